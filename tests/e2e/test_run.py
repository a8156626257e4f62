import json
import os
import pty
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support import NCPEMU, Server, cli, eventually, fetch, run, tool

ERROR = "import ncpemu; ncpemu.Client().i2c_write(0x38, [0x3F], frequency_hz=1e6)"
WARNING = "import ncpemu; ncpemu.Client().i2c_write(0x38, [0x3F, 0x5F])"


@pytest.mark.parametrize(
    ("options", "program", "status"),
    [
        ([], ERROR, 1),
        ([], ERROR.replace("Client()", "Client(board='')") + "; exit(6)", 6),  # with no attach
        ([], ERROR + "; exit(7)", 7),
        (["--allow=i2c-too-fast"], ERROR, 0),
        ([], WARNING, 0),
        (["--strict"], WARNING, 1),
        ([], "import os; os.kill(os.getpid(), 9)", 137),
        (["--for=100ms"], WARNING + "; import time; time.sleep(1000)", 0),
    ],
)
def test_exit_status(options, program, status):
    result = cli("run", *options, "--", sys.executable, "-c", program, status=status)
    assert result.stdout == ""
    assert "keypad (NCP5006, off)" in result.stderr


def test_a_program_that_is_not_there():
    assert "cannot run" in cli("run", "--", "no-such-program", status=127).stderr


def test_reports(tmp_path):
    files = ["--json=out/r.json", "--junit=r.xml", "--vcd=r.vcd"]
    cli("run", "--board=ncp5623b", *files, sys.executable, "-c", ERROR, cwd=tmp_path, status=1)
    report = json.loads((tmp_path / "out/r.json").read_text())
    assert (report["version"], report["devices"]["rgb"]["registers"]["iled"]) == (1, 31)
    assert report["findings"][0]["code"] == "i2c-too-fast"
    (failure,) = ElementTree.parse(tmp_path / "r.xml").findall(
        ".//testcase[@name='device rgb']/failure"
    )
    assert "400 kHz" in failure.text
    assert "i2c0_sda" in (tmp_path / "r.vcd").read_text()
    assert "cannot be a file" in cli("run", "--json=r.xml/x", "true", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_streams_and_signals_pass_through_while_the_dashboard_is_served(user, number):
    script = f"trap 'exit 5' {int(number)}; read line; echo $line; while :; do sleep 0.05; done"
    with user.start("--dashboard", "--http-port=0", "sh", "-c", script) as process:
        url = process.stderr.readline().split()[-1]
        print("hello", file=process.stdin, flush=True)
        assert process.stdout.readline() == "hello\n"
        assert "<title>ncpemu" in fetch(url)[1]
        process.send_signal(number)
        assert "No findings" in process.communicate(timeout=60)[1]
    assert process.returncode == 5


def test_ctrl_c_reaches_the_program_once():
    program = (
        "import signal; signal.pthread_sigmask(signal.SIG_BLOCK, [2]); print(flush=True)\n"
        "signal.sigwait([2]); exit(4 if signal.sigtimedwait([2], 0.5) else 3)"
    )
    terminal, its_end = pty.openpty()
    command = ["setsid", "--ctty", "--wait", *NCPEMU, "run", sys.executable, "-c", program]
    with subprocess.Popen(command, stdin=its_end, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        os.write(terminal, b"\x03")
    for fd in (terminal, its_end):
        os.close(fd)
    assert process.returncode == 3


def test_a_named_server_with_a_token_and_its_death(user):
    program = (
        "import smbus2, pyftdi.i2c\n"
        "bus, cable = smbus2.SMBus(0), pyftdi.i2c.I2cController()\n"
        "cable.configure('ftdi://ftdi:232h/1'); bus.write_byte(0x38, 0x25); input()\n"
        "for write in (lambda: bus.write_byte(0x38, 0), lambda: cable.write(0x38, [0])):\n"
        "    try: write()\n"
        "    except OSError as error: print(error)"
    )
    with Server("--token=t") as server, server.client(token="t") as client:
        there = ["--address", server.address, "--token=t", "--attach=demo"]
        with user.start(*there, user.python, "-c", program) as process:
            eventually(lambda: client.device_get("status")["registers"]["iled"] == 5)
            server.process.kill()
            output, errors = process.communicate("\n", timeout=60)
    assert output.count("[Errno 5]") == 2
    assert "there is no report" in errors
    assert process.returncode == 1


def test_it_says_what_it_cannot_reach(tmp_path):
    run(tool("gcc"), "-static", "-xc", "-", "-o", tmp_path / "static", input="int main(){}")
    assert "statically linked" in cli("run", tmp_path / "static").stderr
    bare = os.environ | {"PATH": str(tmp_path), "CC": "", "XDG_CACHE_HOME": str(tmp_path)}
    assert "no C compiler" in cli("run", "/bin/true", env=bare).stderr


def test_a_shadowed_sitecustomize_still_runs_in_a_python_with_no_ncpemu(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('mine')")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert cli("run", sys._base_executable, "-c", "pass", env=env).stdout == "mine\nmine\n"
