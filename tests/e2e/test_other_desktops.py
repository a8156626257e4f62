"""With the names that macOS or Windows lack taken away, all but running a program still works."""

import os
import sys

import pytest

from tests.captures import as_saleae, bus_samples
from tests.support import ROOT, Server, fetch, run

SCRIPT = ROOT / "tests/e2e/other_desktops.py"
TESTS = """
import asyncio, pytest
from ncpemu import AsyncClient, Client, NcpemuError

def test_fixture(ncpemu_board):
    ncpemu_board.i2c_write(0x38, [0x3F, 0, 0x5F])
    ncpemu_board.assert_holds(1, device="status", color="red")

def test_clients():
    with Client("ADDRESS") as client:
        client.create("demo")
        assert all([client.i2c_write(0x38, [0])["ack"] for _ in range(200)])
    async def ask():
        async with AsyncClient("ADDRESS") as client:
            return await client.hello()
    assert asyncio.run(ask())

def test_programs(ncpemu_board):
    for begin in (ncpemu_board.run, lambda program: ncpemu_board.start(program).__enter__()):
        with pytest.raises(NcpemuError, match="needs Linux.*container"):
            begin("true")

def test_a_failure_is_reported(ncpemu_board):
    ncpemu_board.assert_lit("status")
"""


def as_on(system, module="ncpemu"):
    return [sys.executable, "-P", SCRIPT, system, module]


@pytest.mark.parametrize("system", ["macos", "windows"])
def test_run_says_in_one_line_what_it_needs(system):
    assert "replay" in run(*as_on(system), "--help").stdout
    (line,) = run(*as_on(system), "run", "--for=1s", "--", "true", status=1).stderr.splitlines()
    assert "needs Linux" in line
    assert "container" in line


def test_check_and_replay(tmp_path):
    assert "valid" in run(*as_on("windows"), "check", "demo").stdout
    (tmp_path / "red.csv").write_text(
        as_saleae(bus_samples([(0x70, 1), (0x3F, 1), (0, 1), (0x5F, 1)]))
    )
    options = ["--html", tmp_path / "red.html", "--junit", tmp_path / "red.xml"]
    assert "red, steady" in run(*as_on("windows"), "replay", tmp_path / "red.csv", *options).stdout


def test_the_server_the_clients_and_the_fixture(tmp_path):
    with Server(command=[*as_on("windows"), "demo"]) as server:
        assert "ncpemu_" in fetch(f"{server.url}/metrics")[1]
        assert "keypad" in run(*as_on("windows"), "status", "--address", server.address).stdout
        (tmp_path / "test_it.py").write_text(TESTS.replace("ADDRESS", server.address))
        only_ours = {
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "PYTEST_PLUGINS": "ncpemu.testing.plugin",
        }
        printed = run(
            *as_on("windows", "pytest"), env=os.environ | only_ours, cwd=tmp_path, status=1
        ).stdout
    assert "1 failed, 3 passed" in printed
    assert list(tmp_path.glob("ncpemu-traces/test_a_failure*.html"))
    assert server.process.returncode == 0


@pytest.mark.parametrize(
    "words", [("serve", "--port=0", "--no-http", "--unix=here"), ("status", "--address=unix:here")]
)
def test_a_unix_socket_is_refused_in_one_line(words, tmp_path):
    (line,) = run(*as_on("windows"), *words, status=1, cwd=tmp_path).stderr.splitlines()
    assert "no Unix sockets" in line
