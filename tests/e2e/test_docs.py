"""The examples in the docs run, and print what the docs say."""

import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from ncpemu.config import loader
from tests import generated_docs
from tests.e2e.renode_bench import with_renode
from tests.support import ROOT, Server, cli, micropython, run, tool, uno

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SESSION_PAGES = [
    pytest.param(page, id=page.stem, marks=[pytest.mark.system] * (page.parent != ROOT))
    for page in PAGES
    if "```console" in page.read_text("utf-8")
]
FILE_NAME = r"(?:#|//) ([\w.]+)\n"
"""A block that begins with this is a file for the commands further down its page."""
PATH = f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"
TOOLS = {"i2cset": "i2c-tools", "gcc": "gcc", "g++": "g++"}


def examples(language):
    pattern = rf"(?ms)^```{language}\n(?!{FILE_NAME})(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    return [
        pytest.param(code, output, id=page.stem)
        for page in PAGES
        for _, code, output in re.findall(pattern, page.read_text("utf-8"))
    ]


@pytest.mark.parametrize(("code", "output"), examples("python"))
def test_python(code, output, server, pytester):
    if "def test_" in code:
        tool("g++")
        (pytester.path / "examples").symlink_to(ROOT / "examples")
        test_file = pytester.makepyfile(code)
        pytester.runpytest_subprocess(test_file).assert_outcomes(passed=code.count("def test_"))
    else:
        env = os.environ | {"NCPEMU_ADDRESS": server.address}
        assert run(sys.executable, "-c", code, env=env).stdout == output


@pytest.mark.parametrize(("code", "output"), examples("c"))
def test_c(code, output, tmp_path):
    flags = cli("cflags").stdout.split()
    run(tool("gcc"), *flags, "-xc", "-", "-o", tmp_path / "example", input=code)
    assert cli("run", tmp_path / "example").stdout == output


@pytest.mark.parametrize(("code", "_output"), examples("yaml"))
def test_board_files_and_ci_steps(code, _output):
    if code.startswith("- run:"):
        whole_job = yaml.safe_load((ROOT / "deploy/github-actions.yml").read_text("utf-8"))
        commands = [step.get("run") for step in whole_job["jobs"]["firmware"]["steps"]]
        assert all(step.get("run") in commands for step in yaml.safe_load(code))
    else:
        assert loader.read(code.encode(), "example.yaml").devices


@pytest.mark.parametrize("page", SESSION_PAGES)
def test_shell_sessions(page, tmp_path):
    """In the docs, … stands for any text."""
    text = page.read_text("utf-8")
    for name, package in TOOLS.items():
        tool(name, package)
    if "$ ncpemu run --platform uno" in text:
        uno()
    if "$ ncpemu run --platform micropython" in text:
        micropython(PATH)
    if page.stem == "renode":
        tool("arm-none-eabi-gcc", "gcc-arm-none-eabi")
        with_renode()
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with Server() if page.stem == "server" else contextlib.nullcontext() as server:
        env = os.environ | {"PATH": PATH} | ({"NCPEMU_ADDRESS": server.address} if server else {})
        for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```\n", text):
            if named := re.match(FILE_NAME, block):
                (tmp_path / named[1]).write_text(block, "utf-8")
            elif language == "console":
                check_session(block, env=env, cwd=tmp_path)


def check_session(session, **options):
    pipes = {"capture_output": False, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    for command, expected in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", session):
        status = int("\nFailed" in expected)
        printed = run("sh", "-c", command, status=status, **pipes, **options).stdout
        pattern = re.escape(expected).replace("…", ".*")
        assert re.fullmatch(pattern, printed, re.DOTALL), printed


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
