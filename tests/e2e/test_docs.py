"""The examples in the docs run, and print what the docs say."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ncpemu.config import loader
from tests import generated_docs
from tests.support import ROOT, Server, cli, run, tool

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(language):
    pattern = rf"(?ms)^```{language}\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    return [
        pytest.param(code, output, id=page.stem)
        for page in PAGES
        for code, output in re.findall(pattern, page.read_text("utf-8"))
    ]


@pytest.mark.parametrize(("code", "output"), examples("python"))
def test_python(code, output, server, pytester):
    if "def test_" in code:
        pytester.makepyfile(code)
        pytester.runpytest_subprocess().assert_outcomes(passed=code.count("def test_"))
    else:
        env = os.environ | {"NCPEMU_ADDRESS": server.address}
        assert run(sys.executable, "-c", code, env=env).stdout == output


@pytest.mark.parametrize(("code", "output"), examples("c"))
def test_c(code, output, tmp_path):
    flags = cli("cflags").stdout.split()
    run(tool("gcc"), *flags, "-xc", "-", "-o", tmp_path / "example", input=code)
    assert cli("run", tmp_path / "example").stdout == output


@pytest.mark.parametrize(("code", "_output"), examples("yaml"))
def test_board_files(code, _output):
    assert loader.read(code.encode(), "example.yaml").devices


@pytest.mark.parametrize(("session", "_output"), examples("console"))
def test_shell_sessions(session, _output, tmp_path):
    """In the docs, … stands for any text."""
    for name, package in (("i2cset", "i2c-tools"), ("g++", "g++")):
        if name in session:
            tool(name, package)
    with Server() as server:
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"
        env = os.environ | {"PATH": path, "TMPDIR": str(tmp_path), "NCPEMU_ADDRESS": server.address}
        for command, expected in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", session):
            pipes = {
                "capture_output": False,
                "stdout": subprocess.PIPE,
                "stderr": subprocess.STDOUT,
            }
            printed = run("sh", "-c", command, env=env, cwd=ROOT, **pipes).stdout
            assert re.fullmatch(re.escape(expected).replace("…", ".*"), printed, re.DOTALL), printed


def test_generated_parts_are_current():
    for path, text in generated_docs.current().items():
        assert path.read_text("utf-8") == text, "run: make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert anchor in [
                re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings
            ]
