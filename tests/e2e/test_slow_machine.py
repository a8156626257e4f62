"""A slow machine may make a run time out, and changes its verdict in no other way."""

import json
import os
import signal
import subprocess
import time
from types import SimpleNamespace

import pytest

from ncpemu.run.process import progress
from ncpemu.run.process.idle_clock import IdleClock
from tests.firmware import WIRE, Ran, board_with, saved
from tests.support import NCPEMU, PATIENCE_S, Server, cli, eventually, run, tool

LATE_ERROR = (
    WIRE
    + """void setup() {
  Serial.begin(2000000); Wire.begin(); pinMode(9, OUTPUT);
  for (long i = 0; i < 30000; i++) {
    digitalWrite(9, i % 2); delayMicroseconds(500);
    if (i % 8 == 0) Serial.println("0123456789012345678901234567890123456789");
  }
  Wire.setClock(1000000); cmd(0x3F);
}
void loop() { delay(100); }
"""
)
LONGER_THAN_ANY_PATIENCE_S = 11


def c_program(folder, body):
    source = f"#include <ncpemu.h>\nint main(void) {{ ncpemu b; ncpemu_connect(&b, NULL); {body} }}"
    flags = cli("cflags").stdout.split()
    run(tool("gcc"), *flags, "-xc", "-", "-o", folder / "program", input=source)
    return folder / "program"


def report_of(folder, arguments, disturb=lambda process: None):
    command = [*NCPEMU, "run", "--json=report.json", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, start_new_session=True, **pipes) as process:
        try:
            disturb(process)
            process.communicate(timeout=3 * PATIENCE_S)
        finally:
            process.kill()
    return process.returncode, (folder / "report.json").read_text()


def stop_at_several_points(process):
    for pause_s, lines in ((1, 0), (LONGER_THAN_ANY_PATIENCE_S, 1), (1, 1000), (6, 2000)):
        for _ in range(lines):
            process.stdout.readline()
        os.killpg(process.pid, signal.SIGSTOP)
        time.sleep(pause_s)
        os.killpg(process.pid, signal.SIGCONT)


@pytest.mark.system
@pytest.mark.parametrize("limit", ["--for=20s", "--scenario=steps.yaml"])
def test_a_stopped_job_and_a_starved_output_give_the_same_report(tmp_path, limit):
    (tmp_path / "steps.yaml").write_text("steps: [{wait: 20 s}]")
    arguments = [limit, saved(tmp_path, LATE_ERROR, "arduino")]
    undisturbed = report_of(tmp_path, arguments)
    assert undisturbed[0] == 1
    assert [each["code"] for each in json.loads(undisturbed[1])["findings"]] == ["i2c-too-fast"]
    assert report_of(tmp_path, arguments, stop_at_several_points) == undisturbed
    assert report_of(tmp_path, arguments, lambda _: time.sleep(8)) == undisturbed


@pytest.mark.system
def test_time_that_a_c_program_spends_stopped_or_blocked_does_not_count(tmp_path):
    body = 'ncpemu_gpio_set(&b, 9, 1); for (int i = 0; i < 9000; i++) puts("0123456789012345");'
    stop = 'system("kill -STOP $PPID; sleep 6; kill -CONT $PPID");'
    program = c_program(tmp_path, body + stop + "ncpemu_delay_ms(&b, 2000);")
    status, report = report_of(tmp_path, ["--strict", "--for=1s", program], lambda _: time.sleep(8))
    assert (status, json.loads(report)["findings"]) == (0, [])


@pytest.mark.system
def test_a_slow_start_is_waited_for():
    script = f"sleep 6; {tool('i2cset', 'i2c-tools')} -y 0 0x38 0x3f 0x5f i"
    assert "i2c-byte-dropped" in cli("run", "--for=2s", "sh", "-c", script).stderr


@pytest.mark.parametrize("hang", ["for (;;);", "pause();"])
@pytest.mark.parametrize("stepped", [False, True])
def test_a_c_program_that_leaves_its_clock_alone_has_halted(tmp_path, monkeypatch, hang, stepped):
    monkeypatch.setattr(progress, "HALTED_AFTER_S", 0.3)
    program, board = c_program(tmp_path, f"ncpemu_gpio_set(&b, 9, 1); {hang}"), board_with()
    if stepped:
        with board.start(program), pytest.raises(AssertionError, match="halted"):
            board.sleep(2)
    else:
        assert board.run(program, seconds=2).returncode == 0
        assert board.time_ns == 2 * 10**9
    assert list(Ran(board, "", 0).findings) == ["firmware-halted"]


def test_a_program_that_makes_no_request_times_out(monkeypatch):
    monkeypatch.setattr(progress, "START_S", 0.3)
    with pytest.raises(subprocess.TimeoutExpired):
        board_with().run(["sleep", "30"], seconds=1, timeout=None)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sleep", "60"], "timed out after 1 s of real time"),
        (["--for=1s", "sleep", "60"], "before the program had made a request"),
        (["--scenario=steps.yaml", "yes"], "timed out after 1 s"),
    ],
)
def test_a_time_out_has_its_reports_and_its_status(tmp_path, arguments, words):
    (tmp_path / "steps.yaml").write_text("steps: [{wait: 20 s}]")
    status, text = report_of(
        tmp_path, ["--timeout=1s", *arguments], lambda process: process.wait(PATIENCE_S)
    )
    report = json.loads(text)
    assert (status, report["passed"], report["program"]["status"]) == (124, False, 124)
    assert words in report["program"]["timed_out"]


def test_a_time_out_bounds_the_build_and_spares_a_quick_run(tmp_path):
    (tmp_path / "slow").write_text("#!/bin/sh\nexec sleep 60\n")
    (tmp_path / "slow").chmod(0o755)
    program, env = saved(tmp_path, "", "arduino"), os.environ | {"CXX": str(tmp_path / "slow")}
    assert "being built" in cli("run", "--timeout=1s", program, env=env, status=124).stderr
    assert "Passed" in cli("run", "--timeout=5min", "true").stderr


@pytest.mark.parametrize("closed", ["<&-", ">&-", "<&- >&- 2>&-"])
def test_a_closed_stream(tmp_path, closed):
    script = f'exec "$@" run --json report.json sh -c "echo hello" {closed}'
    run("sh", "-c", script, "sh", *NCPEMU, cwd=tmp_path)
    assert json.loads((tmp_path / "report.json").read_text())["passed"]


def test_a_scenario_on_a_shared_virtual_board_is_refused(tmp_path):
    (tmp_path / "steps.yaml").write_text("steps: [{wait: 1 s}]")
    with Server("--clock", "virtual") as server:
        options = ["--address", server.address, "--attach=demo", "--scenario=steps.yaml"]
        assert "is shared" in cli("run", *options, "true", cwd=tmp_path, status=1).stderr


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}/", "{}", ":{}"])
def test_each_form_of_address_reaches_the_program(server, tmp_path, form):
    program = c_program(tmp_path, "return ncpemu_gpio_set(&b, 9, 1);")
    assert "No findings" in cli("run", "--address", form.format(server.port), program).stderr
    with server.client() as client:
        variables = {
            "NCPEMU_ADDRESS": form.format(server.port),
            "NCPEMU_BOARD": client.create()["board"],
        }
        run(program, env=variables)


def test_the_time_that_a_program_took_to_start_is_not_held_against_it():
    sleeper = subprocess.Popen(["sleep", "600"])
    try:
        idle = IdleClock(SimpleNamespace(pids=lambda: [sleeper.pid], shared_outputs=[]))
        eventually(lambda: idle.sample(0, standing=True) or idle.idle_s > 0)
        idle.sample(0, standing=False)  # its first request, still at time 0
        assert idle.idle_s == 0
    finally:
        sleeper.kill()
        sleeper.wait()
