"""The wheel in a new virtual environment, beside old versions of what it needs."""

import os
import re
import shutil
import sys
import tomllib

import pytest

from tests.e2e.renode_bench import EXAMPLE, built, with_renode
from tests.support import ROOT, run, uno

pytestmark = pytest.mark.system
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """With the lowest version that each dependency's range allows."""
    folder = tmp_path_factory.mktemp("lowest")
    for name in ("config", "devices", "emulator", "protocols"):
        shutil.copytree(ROOT / name, folder / "source" / name)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder / "source")
    lowest = [re.sub(r">=([\d.]+),<\d+", r"==\1", each) for each in PROJECT["dependencies"]]
    run(sys.executable, "-m", "venv", folder)
    tools = ["pytest==8.0.0", "hypothesis", "jsonschema", "playwright"]
    run(folder / "bin/pip", "install", folder / "source", *lowest, *tools, timeout=600)
    return folder / "bin"


def test_the_lowest_versions_pass_the_tests_of_what_uses_them(installed):
    files = ["config", "protocols/test_vcd.py", "protocols/test_jsonrpc.py", "e2e/test_replay.py"]
    files += [f"emulator/test_{name}.py" for name in ("cli", "access", "metrics", "mqtt")]
    chosen = [f"tests/{each}" for each in files]
    options = ["-q", "-p", "no:cacheprovider", "-W", "ignore::pytest.PytestConfigWarning"]
    result = run(installed / "python", "-m", "pytest", *options, *chosen, cwd=ROOT, timeout=900)
    assert " passed" in result.stdout


def test_each_platform_has_its_files_in_the_wheel(installed, tmp_path):
    (tmp_path / "a.ino").write_text(
        "void setup() { Serial.begin(9600); Serial.print(7); } void loop() {}"
    )
    (tmp_path / "a.py").write_text("import machine; print(end='7')")
    (tmp_path / "b.py").write_text(
        "from pyftdi.i2c import I2cController as C; c = C(); c.configure('ftdi://ftdi:232h/1')\n"
        "c.get_port(0x38).write([0x25]); open('/dev/i2c-1'); print(end='7')"
    )
    env = os.environ | {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
    del env["NCPEMU_AVR8JS"]
    for platform, *program in (
        ("arduino", "a.ino"),
        (uno(), "a.ino"),
        ("micropython", "a.py"),
        ("raspberry-pi", installed / "python", "b.py"),
    ):
        options = ["--platform", platform, "--for=10s", "--html=r.html", "--"]
        result = run(installed / "ncpemu", "run", *options, *program, cwd=tmp_path, env=env)
        assert result.stdout == "7"


def test_the_bridge_to_renode_is_in_the_wheel(installed, tmp_path):
    lamp = built("nrf52840", tmp_path / "lamp.elf")
    options = ["--board", EXAMPLE / "nrf52840.yaml", "--for=20ms"]
    assert run(installed / "ncpemu", "run", *options, lamp, env=with_renode()).stdout == "ready\n"


@pytest.mark.parametrize("version", ["6.2.5", "7.2.0"])
def test_an_old_pytest_is_unharmed_until_it_asks_for_a_board(installed, tmp_path, version):
    old = [f"pytest=={version}", "pluggy==1.0.0"]
    run(installed / "pip", "install", "--target", tmp_path / "old", *old)
    (tmp_path / "test_it.py").write_text(
        "def test_other(): pass\ndef test_ours(ncpemu_board): pass"
    )
    command = [installed / "python", "-m", "pytest", "-p", "no:hypothesispytest", "test_it.py"]
    env = os.environ | {"PYTHONPATH": str(tmp_path / "old")}
    printed = run(*command, cwd=tmp_path, env=env, status=1).stdout
    assert "1 passed, 1 error" in printed
    assert f"need pytest 8 or later, and this is {version}" in printed
