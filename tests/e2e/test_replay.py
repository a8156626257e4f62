import json
import os
import pty
import subprocess

import pytest
from click.testing import CliRunner
from hypothesis import given, settings

from ncpemu import Board
from ncpemu.cli import main
from tests.scripts import BOARD, SCRIPTS, outcome
from tests.support import MS, NCPEMU, ROOT, US, banged, codes, frame, run, send, tool


def replay(folder, text, *options):
    (folder / "in.vcd").write_text(text)
    (folder / "out.json").unlink(missing_ok=True)
    arguments = ["replay", folder / "in.vcd", "--json", folder / "out.json", *options]
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    if not (folder / "out.json").exists():
        return result, None
    report = json.loads((folder / "out.json").read_text())
    return result, (report["devices"], report["findings"])


def capture(steps, names, timescale="1ns", comment=""):
    """As a logic analyser saves it: `names` gives each line of the steps a channel."""
    codes = {line: chr(33 + index) for index, line in enumerate(names)}
    lines = [f"$comment {comment} $end $timescale {timescale} $end $scope module logic $end"]
    lines += [f"$var wire 1 {codes[line]} {name} $end" for line, name in names.items()]
    lines += ["$upscope $end $enddefinitions $end"]
    now = 0
    for delay, line, level in steps:
        now += delay
        lines.append(f"#{now} {level}{codes[line]}")
    return "\n".join(lines) + "\n"


@pytest.fixture
def busy(board):
    send(board, 0x5F, 0x25, 0xAF, 0xE2)
    board.i2c_write(0x38, [0x70, 0x9F])
    board.i2c_write(0x39, [0])
    board.i2c_transfer([{"address": 0x38, "write": [0x61]}, {"address": 0x38, "read": 1}])
    board.i2c_write(0x38, [0x82], frequency_hz=500e3)
    board.gpio_set(4, 1)
    frame(board, 9)
    frame(board, 4)
    board.gpio_set(8, 0)
    board.gpio_set(8, None)
    board.gpio_pwm(6, 1000, 0.25)
    for duty in (0.5, 0.2):
        board.gpio_pwm(9, 100_000, duty)
        board.clock_advance(30 * MS + 3 * US)
    return board


def test_an_exported_trace_replays_to_the_same_end(busy, tmp_path):
    result, end = replay(tmp_path, busy.trace_vcd()["vcd"])
    assert end == outcome(busy)
    assert result.exit_code == 1
    for line in (
        "0x38 W AF: fade up to step 15",
        "backlight: level=4",
        "2.667 mA, PWM at 100 kHz and 20 %",
    ):
        assert line in result.stdout


def test_also_after_sigrok_has_rewritten_it(busy, tmp_path):
    (tmp_path / "ours.vcd").write_text(busy.trace_vcd()["vcd"])
    rewritten = run(
        tool("sigrok-cli"), "-I", "vcd", "-i", tmp_path / "ours.vcd", "-O", "vcd"
    ).stdout
    assert "ncpemu-settings" not in rewritten
    devices, findings = replay(tmp_path, rewritten)[1]
    assert devices == outcome(busy)[0]
    assert {each["code"] for each in findings} == codes(busy)


@given(script=SCRIPTS)
@settings(max_examples=60)
def test_any_trace_replays_to_the_same_end(tmp_path, script):
    (tmp_path / "board.json").write_text(json.dumps(BOARD))
    board = Board(BOARD)
    board.pipeline(script)
    _, end = replay(tmp_path, board.trace_vcd()["vcd"], "--board", tmp_path / "board.json")
    assert end == outcome(board)


def test_files_stored_in_format_1_still_open(tmp_path):
    """Never regenerate these. The trace has a supply change, a fault, a frame and PWM."""
    stored = ROOT / "tests/stored"
    text = (stored / "trace-1.vcd").read_text()
    _, (devices, findings) = replay(tmp_path, text, "--board", stored / "board-1.yaml")
    assert devices["rgb"]["leds"]["led1"]["current_a"] == pytest.approx(0.6 / 47.5e3 * 2400 / 2)
    assert devices["keypad"]["leds"]["string"]["current_a"] == pytest.approx(0.2 / 22 / 4)
    assert [each["code"] for each in findings] == [*["supply-out-of-range"] * 2, "open-load"]


RED = banged([0x70, 0x3F, 0x00, 0x5F], sda="d", scl="c", ack=0)


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ({"d": "SDA", "c": "scl"}, []),
        ({"d": "D0", "c": "D1"}, ["--map", "d0=SDA,D1=i2c0_scl"]),
        ({"d": "my data (1)", "c": "CLK#"}, ["--map", "my data (1)=SDA,SCL=clk#"]),
        ({"d": "SCL", "c": "SDA"}, ["--map", "logic.SCL=sda", "--map", "SDA=scl"]),
    ],
)
def test_signals_are_matched_by_name_or_map(tmp_path, names, options):
    result, (devices, findings) = replay(tmp_path, capture(RED, names), *options)
    assert (result.exit_code, findings, devices["status"]["dark_because"]) == (0, [], None)
    assert "led1 23.23 mA" in result.stdout


def test_a_pins_name_serves_when_one_line_has_it(tmp_path):
    _, (devices, _) = replay(tmp_path, capture([(5, 1, 1)], {1: "En"}, "1 us"))
    assert devices["keypad"]["dark_because"] is None


def test_the_jitter_of_sampling_is_no_finding(tmp_path):
    text = capture(
        banged([0x70, 0x3F], sda="d", scl="c", half_ns=1248, ack=0),
        {"d": "SDA", "c": "SCL"},
        comment="Acquisition with 2/8 channels at 24 MHz",
    )
    assert replay(tmp_path, text)[0].exit_code == 0
    assert replay(tmp_path, text.replace("24 MHz", "1 GHz"))[0].exit_code == 1


@pytest.mark.parametrize(
    ("names", "options", "tail", "message"),
    [
        ({"d": "D0", "c": "D1"}, [], "", "The capture has D0, D1"),
        ({"d": "SDA", "c": "D1"}, [], "", "no signal is the SCL of i2c0"),
        ({"d": "D0", "c": "D1"}, ["--map=D7=SDA"], "", "no signal 'D7'"),
        ({"d": "D0", "c": "D1"}, ["--map=D0=SDAA"], "", "did you mean 'sda'"),
        ({"d": "SDA", "c": "SCL"}, [], "#1 0!", f"in.vcd, line {len(RED) + 5}: time goes back"),
    ],
)
def test_a_capture_that_cannot_be_played(tmp_path, names, options, tail, message):
    result, end = replay(tmp_path, capture(RED, names) + tail, *options)
    assert (result.exit_code, end) == (1, None)
    assert message in result.output


@pytest.mark.system
def test_a_long_file_shows_progress_on_a_terminal(tmp_path):
    (tmp_path / "long.vcd").write_text(
        capture([(500 * US, 9, 1), (500 * US, 9, 0)] * 40_000, {9: "EN"})
    )
    terminal, its_end = pty.openpty()
    command, shown = [*NCPEMU, "replay", tmp_path / "long.vcd"], b""
    env = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=its_end, env=env) as process:
        while b"No findings" not in shown:
            shown += os.read(terminal, 4096)
        output = process.stdout.read().decode()
    for fd in (terminal, its_end):
        os.close(fd)
    assert b"Replaying" in shown
    assert "6.667 mA, PWM at 1 kHz and 50 %" in output
