"""Firmware that is stepped while it runs, by a scenario and from pytest."""

import json
import sys
import xml.etree.ElementTree as ET

import jsonschema
import pytest
import yaml
from pytest import approx

from tests.support import KEYPAD_A, MS, ROOT, S, cli, sketch, tool, uno

EXAMPLE = ROOT / "examples/scenario"
PLATFORMS = ["arduino", "uno"]


def play(folder, steps, *program, status=0, platform=None, board="demo"):
    scenario = folder / "steps.yaml"
    scenario.write_text(f"board: {board}\nsteps:\n" + "".join(f"  - {each}\n" for each in steps))
    options = ["--platform", uno() if platform == "uno" else platform] if platform else []
    options += ["--scenario", scenario, "--json", folder / "report.json"]
    result = cli("run", *options, "--", *program, status=status)
    return result, json.loads((folder / "report.json").read_text())


def test_the_example_repeats_byte_for_byte_and_fills_each_report(tmp_path):
    tool("g++")
    outputs = {kind: tmp_path / f"out.{kind}" for kind in ("json", "junit", "html", "vcd")}
    options = [word for kind, path in outputs.items() for word in (f"--{kind}", path)]
    traces = []
    for _ in range(2):
        cli("run", "--scenario", EXAMPLE / "keypad.yaml", *options, EXAMPLE / "keypad.ino")
        traces.append(outputs["vcd"].read_bytes())
    assert traces[0] == traces[1]
    steps = json.loads(outputs["json"].read_text())["steps"]
    assert [each["passed"] for each in steps] == [True] * 9
    assert steps[6]["time_ns"] - steps[0]["time_ns"] == 29_950 * MS
    cases = [each.get("name") for each in ET.parse(outputs["junit"]).iter("testcase")]
    assert sum(each.startswith("step ") for each in cases) == 9
    assert "keypad.yaml:12" in outputs["html"].read_text()


@pytest.mark.system
def test_the_example_on_the_avr_core(pytester):
    options = ["--platform", uno(), "--scenario", EXAMPLE / "keypad.yaml"]
    assert "Passed" in cli("run", *options, EXAMPLE / "keypad.ino").stderr
    pytester.runpytest_subprocess(EXAMPLE, "-k", "uno").assert_outcomes(passed=1)


@pytest.mark.system
def test_the_example_in_process_and_on_a_server(server, pytester):
    tool("g++")
    for options in ([], ["--ncpemu-address", server.address]):
        pytester.runpytest_subprocess(EXAMPLE, "-k", "arduino", *options).assert_outcomes(passed=1)


def test_the_example_fits_the_published_schema():
    schema = json.loads((ROOT / "docs/scenario.schema.json").read_text())
    jsonschema.validate(yaml.safe_load((EXAMPLE / "keypad.yaml").read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"steps": [{"wiat": "1 s"}]}, schema)


SENSES = """
volatile int edges;
void count() { edges++; }
void setup() {
  Serial.begin(115200); pinMode(2, INPUT_PULLUP); pinMode(9, OUTPUT);
  attachInterrupt(digitalPinToInterrupt(2), count, CHANGE); Serial.println("ready");
}
void loop() {
  int key = Serial.read();
  if (key == '?') {
    Serial.print(digitalRead(2)); Serial.print(' '); Serial.print(edges); Serial.print(' ');
    Serial.println(analogRead(A0));
  }
  if (key == 'l') digitalWrite(9, HIGH);
  delay(1);
}
"""


@pytest.mark.parametrize("platform", PLATFORMS)
def test_every_kind_of_step(tmp_path, platform):
    steps = [
        "wait_for: {output: ready}",
        "force: {line: 2, level: low}",
        "force: {line: 14, voltage: 1.25 V}",
        "send: '?'",
        "wait_for: {output: 0 1 256, within: 20 ms}",
        "force: {line: 2, level: null}",
        "send: l?",
        "wait_for: {output: 1 2 256, within: 20 ms}",
        "set: {vbat: 3.0 V}",
        "fault: {kind: led_open, device: keypad}",
        "wait_for: {device: keypad, dark: ovp_latched, within: 10 ms}",
        "force: {line: 9, level: 0}",
        "expect: {finding: [open-load, ovp-tripped, line-conflict]}",
        "clear: {}",
    ]
    _, report = play(tmp_path, steps, sketch(tmp_path, SENSES), platform=platform)
    assert report["passed"]
    assert len(report["steps"]) == len(steps)


COUNTS_STARTS = """
#include <EEPROM.h>
#include <Wire.h>
void cmd(byte b) { Wire.beginTransmission(0x38); Wire.write(b); Wire.endTransmission(); }
void setup() {
  byte starts = EEPROM.read(0) + 1;
  EEPROM.write(0, starts);
  Serial.begin(115200); Serial.print("start "); Serial.println(starts);
  if (starts == 0) { Wire.begin(); cmd(0x34); cmd(0x7F); pinMode(9, OUTPUT); digitalWrite(9, 1); }
}
void loop() { delay(10); }
"""


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_reset_keeps_the_chips_and_the_eeprom(tmp_path, platform):
    steps = [
        "wait_for: {output: start 0, device: keypad, dark: false}",
        "never: {device: status, dark: true}",
        "wait: 100 ms",
        "reset: {}",
        "wait_for: {output: start 1, within: 50 ms}",
        "hold: {device: status, color: green, for: 1 s}",
    ]
    _, report = play(tmp_path, steps, sketch(tmp_path, COUNTS_STARTS), platform=platform)
    assert "firmware-reset" not in [each["code"] for each in report["findings"]]


def test_a_reset_from_pytest(ncpemu_board, tmp_path):
    with ncpemu_board.start(sketch(tmp_path, COUNTS_STARTS)) as firmware:
        ncpemu_board.assert_soon(1, device="status", color="green")
        firmware.reset()
        ncpemu_board.assert_soon(1, matches="^start 1$")
        ncpemu_board.assert_holds(1, device="status", color="green")


def test_a_failed_step_says_what_was_expected_and_seen_and_where(tmp_path):
    steps = ["wait: 1 s", "expect: {device: keypad, current: 5 mA}", "wait: 1 s"]
    lit = sketch(tmp_path, "void setup() { pinMode(9, OUTPUT); digitalWrite(9, 1); } void loop(){}")
    _, report = play(tmp_path, steps, lit, status=1)
    assert [(each["passed"], each["time_ns"]) for each in report["steps"]] == [
        (True, S),
        (False, S),
    ]
    for part in ("steps.yaml:4", "5 mA", "13.33 mA"):
        assert part in report["steps"][1]["message"]


@pytest.mark.parametrize(
    ("ending", "said"),
    [
        ("exit(3);", "exited with status 3 at 500"),
        ("*(volatile int *)0 = 1;", "killed by SIGSEGV at 500"),
        ("for (volatile int i;;) i = 1;", "halted at 500"),
        ("exit(0);", "and ended"),
    ],
)
@pytest.mark.system
def test_a_program_that_stops_in_mid_scenario(tmp_path, ending, said):
    program = sketch(tmp_path, f"void setup() {{ delay(500); {ending} }} void loop() {{}}")
    result, report = play(tmp_path, ["wait_for: {output: never}"], program, status=None)
    assert result.returncode
    assert said in report["steps"][0]["message"]


@pytest.mark.parametrize(
    ("step", "said"),
    [
        ("expect: {device: keypda, dark: true}", "keypad"),
        ("wiat: 1 s", "did you mean 'wait'"),
        ("force: {line: 64, level: 0}", "63"),
        ("expect: {device: status, current: 1 mA}", "give led"),
    ],
)
def test_a_file_is_checked_whole_before_the_run(tmp_path, step, said):
    (tmp_path / "s.yaml").write_text(f"steps:\n  - wait: 1 s\n  - {step}\n")
    result = cli("run", "--scenario", tmp_path / "s.yaml", "touch", tmp_path / "ran", status=None)
    assert result.returncode
    assert "s.yaml:3" in result.stderr
    assert said in result.stderr
    assert not (tmp_path / "ran").exists()


WATCHES_EDGES = """
import gpiod
from gpiod.line import Bias, Direction, Edge, Value
key = gpiod.LineSettings(edge_detection=Edge.BOTH, bias=Bias.PULL_UP)
lamp = gpiod.LineSettings(direction=Direction.OUTPUT)
with gpiod.request_lines("/dev/gpiochip0", {12: key, 9: lamp}) as lines:
    print("ready")
    while True:
        for event in lines.read_edge_events():
            lines.set_value(9, Value.ACTIVE)
            print(event.event_type.name, lines.get_value(12).value)
"""


def test_a_program_in_real_time_gets_edge_events(tmp_path):
    steps = [
        "wait_for: {output: ready, within: 60 s}",
        "force: {line: 12, level: 0}",
        "wait_for: {output: FALLING_EDGE 0, within: 60 s}",
        "expect: {device: keypad, current: 13.3 mA}",
        "force: {line: 12, level: null}",
        "wait_for: {output: RISING_EDGE 1, within: 60 s}",
    ]
    assert play(tmp_path, steps, sys.executable, "-c", WATCHES_EDGES)[1]["passed"]


FLASHES = """
import smbus2, time
bus = smbus2.SMBus(0)
for command in (0x34, 0x5F, 0x40): bus.write_byte(0x38, command); time.sleep(0.1)
time.sleep(60)
"""


def test_in_real_time_too_a_step_has_the_time_when_its_state_began(tmp_path):
    steps = ["wait_for: {device: status, flashes: 1, within: 60 s}"]
    _, report = play(tmp_path, steps, sys.executable, "-c", FLASHES)
    flash = next(each for each in report["timeline"] if each["color"])
    assert report["steps"][0]["time_ns"] == flash["from_ns"]


def test_a_forced_line_reaches_the_ft232h(ncpemu_board, ncpemu_ftdi):
    from pyftdi.gpio import GpioMpsseController

    cable = GpioMpsseController()
    cable.configure(ncpemu_ftdi, direction=0, frequency=1e6)
    for level in (1, 0):
        ncpemu_board.gpio_force(12, level)
        assert cable.read()[0] >> 12 & 1 == level
    cable.close()


def test_firmware_stands_still_between_waits(ncpemu_board, tmp_path):
    program = sketch(
        tmp_path,
        "void setup() { pinMode(9, OUTPUT); }\n"
        "void loop() { digitalWrite(9, 1); delay(100); digitalWrite(9, 0); delay(100); }",
    )
    with ncpemu_board.start(program):
        ncpemu_board.sleep(0.05)
        assert (ncpemu_board.time_ns, ncpemu_board.current("keypad")) == (50 * MS, approx(KEYPAD_A))
        ncpemu_board.sleep(2.1)
        assert (ncpemu_board.time_ns, ncpemu_board.current("keypad")) == (2150 * MS, 0)
        ncpemu_board.assert_blinking("keypad", 5)
