import contextlib
import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path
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
        assert "exited with status 5" in process.communicate(timeout=60)[1]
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


def test_a_program_that_cannot_start_gives_the_error_alone(tmp_path):
    for name, text in (("here", "#!/bin/sh\n"), ("lost", "#!/no/such/shell\n"), ("bare", "true\n")):
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    (tmp_path / "plain").touch()
    (tmp_path / "main.py").touch()
    for name, status, words in [
        ("here", 127, "write ./here"),
        ("./lost", 127, "interpreter"),
        ("./bare", 126, "no #! line"),
        ("./plain", 126, "Permission denied"),
        ("main.py", 127, "write python main.py"),
    ]:
        (line,) = cli("run", "--json=r.json", name, cwd=tmp_path, status=status).stderr.splitlines()
        assert words in line
    assert not (tmp_path / "r.json").exists()


@pytest.mark.parametrize(("script", "status"), [("exit 7", 7), ("true", 1)])
def test_each_output_is_tried_and_the_status_is_kept(tmp_path, script, status):
    files = ["--json=/dev/full", "--junit=ok.xml", "--html=/dev/full", "--vcd=ok.vcd"]
    result = cli("run", *files, "sh", "-c", script, cwd=tmp_path, status=status)
    assert result.stderr.count("cannot write /dev/full") == 2
    assert sorted(each.name for each in tmp_path.iterdir()) == ["ok.vcd", "ok.xml"]


@pytest.mark.parametrize(
    "options",
    [["--json=/proc/x"], ["--html=" + "n" * 300], ["--json=a", "--junit=./a"], ["--vcd=b.yaml"]],
)
def test_a_bad_path_is_refused_before_the_run(tmp_path, options):
    (tmp_path / "b.yaml").write_text("devices: {x: {chip: NCP5623B}}")
    cli("run", "--board=b.yaml", *options, "touch", "ran", cwd=tmp_path, status=2)
    assert [each.name for each in tmp_path.iterdir()] == ["b.yaml"]


def test_a_signal_is_named_and_fails(tmp_path):
    program = "import os; os.kill(os.getpid(), 11)"
    result = cli("run", "--json=-", sys.executable, "-c", program, status=139)
    report = json.loads(result.stdout)
    ending = report["program"]
    assert (report["passed"], ending["status"], ending["signal"]) == (False, 139, "SIGSEGV")
    assert result.stderr.splitlines()[-1].startswith("Failed: the program was killed by SIGSEGV")


def alive(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


@pytest.mark.parametrize("end", ["time limit", "exit", "killed"])
@pytest.mark.system
def test_the_whole_process_tree_ends(end):
    """One child ignores SIGTERM, and the other has left its parent and its session."""
    script = f"""
        (trap '' TERM; exec sleep 600) & echo $!
        (setsid sleep 600 & echo $!)
        {sys.executable} -c "{WARNING}"; echo; {"true" if end == "exit" else "sleep 600; true"}
    """
    options = ["--for=200ms"] * (end == "time limit")
    command = [*NCPEMU, "run", *options, "sh", "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        children = [int(process.stdout.readline()) for _ in range(2)]
        if end == "killed":
            process.stdout.readline()
            process.kill()
        process.communicate(timeout=60)
    eventually(lambda: not any(map(alive, children)))
    assert process.returncode == (-9 if end == "killed" else 0)


@pytest.mark.system
def test_the_story_has_a_dozen_lines_at_most(tmp_path):
    devices = {f"d{n}": {"chip": "NCP5006", "pins": {"en": n}} for n in range(30)}
    (tmp_path / "b.json").write_text(json.dumps({"devices": devices}))
    for used in (1, 4, 20):
        program = (
            "import ncpemu; board = ncpemu.Client(); board.clock_claim()\n"
            "for turn in range(40):\n"
            f"    for n in range({used}): board.gpio_pwm(n, 1000, (turn * 17 % 40 + 1) / 80)\n"
            "    board.clock_advance(10**9)"
        )
        text = cli("run", "--board=b.json", sys.executable, "-c", program, cwd=tmp_path).stderr
        *story, _evidence, verdict = text.splitlines()
        assert (len(story), verdict) == (12, "Passed. No findings.")
        assert "39 s to 40 s white, steady, 4 mA, PWM at 1 kHz and 30 %" in text
