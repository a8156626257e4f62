"""Sketches as people have them, built and run with one command."""

import json

import pytest
from pytest import approx

from tests.support import KEYPAD_A, PROGRAMS, amps, cli, sketch, tool, uno

BOARD = {
    "devices": {
        "rgb": {"chip": "NCP5623B"},
        "read": {"chip": "NCP5006", "pins": {"en": 9}},
        "dimmed": {"chip": "NCP5006", "pins": {"en": 3}},
        "on_spi": {"chip": "NCP5008", "pins": {"cs": 10, "clock": 11}},
    }
}


@pytest.fixture(params=["arduino", "uno"])
def platform(request):
    tool("g++")
    return uno() if request.param == "uno" else request.param


def outcome(folder, *arguments, **options):
    result = cli("run", "--json", folder / "report.json", *arguments, **options)
    return result, json.loads((folder / "report.json").read_text())


def found(report):
    return [each["code"] for each in report["findings"]]


@pytest.mark.system
def test_the_host_core_does_what_the_avr_core_does(tmp_path):
    (tmp_path / "board.json").write_text(json.dumps(BOARD))
    seen = []
    for name in ("arduino", uno()):
        options = ["--platform", name, "--board", tmp_path / "board.json", "--for=2s"]
        result, report = outcome(tmp_path, *options, PROGRAMS / "both_cores.ino", input="")
        devices = report["devices"]
        assert devices["on_spi"]["registers"]["level"] == 3
        assert devices["rgb"]["registers"]["pwm"] == [0, 15, 0]
        assert amps(devices["read"]) == 0
        assert report["summary"]["dimmed"]["leds"]["string"]["mean_a"] == approx(
            KEYPAD_A / 5, rel=0.05
        )
        seen.append((result.stdout.splitlines(), found(report)))
    assert seen[0][0][-1] == "EEPROM.read(8) is 63"
    assert seen[0] == seen[1]


@pytest.mark.system
def test_a_folder_with_tabs_sources_and_libraries_in_both_layouts(tmp_path, platform):
    files = {
        "app/app.ino": '#include <Old.h>\n#include <New.h>\n#include "src/part.h"\n'
        "void setup() { Serial.begin(9600); Serial.println(sum()); }\nvoid loop() {}\n",
        "app/tab.ino": "int sum() { return old() + recent() + part() + EXTRA; }\n",
        "app/src/part.h": "int part();\n",
        "app/src/part.cpp": "int part() { return 100; }\n",
        "Old/Old.h": "int old();\n",
        "Old/Old.cpp": "int old() { return 1; }\n",
        "New/library.properties": "name=New\n",
        "New/src/New.h": "int recent();\n",
        "New/src/deep/New.cpp": "int recent() { return 20; }\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    command = ["run", "--platform", platform, "--for=1s", "--library=Old", "--library=New"]
    assert cli(*command, "-DEXTRA=4000", "app", cwd=tmp_path).stdout == "4121\n"
    (tmp_path / "app/tab.ino").write_text("int sum() {\n  return missing;\n}\n")
    assert "tab.ino:2" in cli(*command, "app", cwd=tmp_path, status=1).stderr


def test_a_missing_compiler_is_one_line(tmp_path):
    program = sketch(tmp_path, "void setup() {} void loop() {}")
    result = cli("run", program, env={"PATH": str(tmp_path)}, status=None)
    assert result.returncode
    (line,) = result.stderr.splitlines()
    assert "install" in line


@pytest.mark.ncpemu(expect=["i2c-bus-stuck"])
def test_a_stuck_bus_blocks_an_uno(ncpemu_board, tmp_path):
    program = sketch(
        tmp_path,
        '#include <Wire.h>\nvoid setup() { Serial.begin(115200); Wire.begin(); Serial.print("go ");'
        "Wire.beginTransmission(0x38); Serial.print(Wire.endTransmission()); } void loop() {}",
    )
    ncpemu_board.fault_set("sda_stuck_low")
    with ncpemu_board.start(program, platform=uno()) as firmware:
        ncpemu_board.sleep(0.1)
        assert firmware.output == "go "
        ncpemu_board.fault_clear()
        firmware.wait_for_output("go 0", timeout=0.1)


def test_the_watchdog_wakes_an_uno_and_what_is_not_modelled_is_reported(tmp_path):
    program = sketch(
        tmp_path,
        "#include <avr/sleep.h>\nISR(WDT_vect) {}\nvoid loop() {}\n"
        "void setup() { pinMode(9, OUTPUT); ACSR = _BV(ACIE);\n"
        "  WDTCSR = _BV(WDCE) | _BV(WDE); WDTCSR = _BV(WDIE);\n"
        "  set_sleep_mode(SLEEP_MODE_PWR_DOWN); sleep_mode(); digitalWrite(9, HIGH); }",
    )
    _, report = outcome(tmp_path, "--platform", uno(), "--for=32ms", program)
    assert report["summary"]["keypad"]["leds"]["string"]["lit_ratio"] == approx(0.5, abs=0.02)
    assert found(report) == ["not-modelled"]


@pytest.mark.parametrize(
    ("setup", "code"),
    [
        ("Wire.begin(21, 22);", "wrong-pins"),
        ("Wire.begin(2, 3);", None),
        ("delay(4295000); Serial.println(micros());", "not-modelled"),
    ],
)
def test_warnings_of_the_host_core(tmp_path, setup, code):
    text = f"#include <Wire.h>\nvoid setup() {{ {setup} exit(0); }} void loop() {{}}"
    _, report = outcome(tmp_path, "--board=ncp5623b", sketch(tmp_path, text))
    assert found(report) == [*filter(None, [code]), "nothing-reached"]


def test_esp32_pwm_and_tone(tmp_path):
    text = "void setup() { ledcAttach(9, 5000, 10); ledcWrite(9, 256); tone(6, 500); }"
    _, report = outcome(tmp_path, "--for=1s", sketch(tmp_path, text + "void loop() { delay(9); }"))
    assert amps(report["devices"]["keypad"]) == approx(KEYPAD_A / 4, rel=0.01)
    assert "empty-frame" in found(report)


@pytest.mark.parametrize(("mode", "found_"), [("", ["chip-not-reached"]), ("pinMode(9, 1);", [])])
def test_a_pin_that_was_never_made_an_output(tmp_path, platform, mode, found_):
    program = sketch(tmp_path, f"void setup() {{ digitalWrite(9, 1); {mode} }} void loop() {{}}")
    assert found(outcome(tmp_path, "--platform", platform, "--for=9ms", program)[1]) == found_


@pytest.mark.system
def test_a_folder_that_is_named_like_a_tool(tmp_path):
    (tmp_path / "echo").mkdir()
    sketch(tmp_path / "echo", 'void setup() { Serial.print("the sketch"); } void loop() {}')
    assert cli("run", "--for=1ms", "echo", cwd=tmp_path).stdout == "the sketch"
    assert cli("run", "echo", "the tool", cwd=tmp_path).stdout == "the tool\n"
