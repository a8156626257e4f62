"""Scenarios that name their program: the handset and its bugs, pytest, and those of release 1.1."""

import shutil

import pytest

from tests.support import ROOT, cli, tool

HANDSET = ROOT / "examples/handset"
STORED = ROOT / "tests/stored/scenario-1.1"
BUGS = {
    "red and green are swapped": ("boot", "{0x40, 0x60, 0x80}", "{0x60, 0x40, 0x80}"),
    "the boot pattern has no blue": ("boot", "color <= BLUE", "color < BLUE"),
    "the boot pattern is too quick": ("boot", "BOOT_STEP_MS = 300", "BOOT_STEP_MS = 250"),
    "the old colour stays lit": ("boot", "if (shown != DARK) command(CHANNELS[shown]);", ""),
    "the current is a step too high": ("boot", "CURRENT_STEP = 20", "CURRENT_STEP = 21"),
    "the keypad is lit at power-on": ("boot", "wasPressed && !isLow", "!isLow"),
    "the time-out is short": ("keypad", "TIME_OUT_MS = 10000", "TIME_OUT_MS = 9000"),
    "a second press does not extend it": (
        "keypad",
        "digitalRead(KEY) == LOW",
        "!wasPressed && digitalRead(KEY) == LOW",
    ),
    "the fade is too quick": ("keypad", "FADE_MS = 1000", "FADE_MS = 700"),
    "the keypad only dims": ("keypad", "FADE_MS) return 0;", "FADE_MS) return 1;"),
    "the code has a flash too many": ("low_battery", "slot < 2 * CODE", "slot <= 2 * CODE"),
    "the code is too slow": ("low_battery", "CODE_PERIOD_MS = 2000", "CODE_PERIOD_MS = 2500"),
    "the threshold is too high": ("low_battery", "LOW_MV = 3300", "LOW_MV = 3400"),
    "the keypad lights on a low battery": ("low_battery", "wasPressed && !isLow", "wasPressed"),
    "the chip is not set again": ("brown_out", "isConfigured = false;", "shown = DARK;"),
}


@pytest.mark.system
def test_the_handset_passes_its_scenarios_under_xdist(pytester):
    tool("g++")
    pytester.runpytest_subprocess(HANDSET, "-n2", "--ncpemu-strict").assert_outcomes(passed=4)


@pytest.mark.system
@pytest.mark.parametrize("bug", BUGS)
def test_each_planted_bug_fails_a_scenario(tmp_path, bug):
    tool("g++")
    name, right, wrong = BUGS[bug]
    source = (HANDSET / "handset.ino").read_text()
    assert source.count(right) == 1
    (tmp_path / "handset.ino").write_text(source.replace(right, wrong))
    path = shutil.copy(HANDSET / f"{name}.ncpemu.yaml", tmp_path)
    assert f"Failed: {path}:" in cli("run", "--scenario", path, status=1).stderr


SKETCH = "#include <Level.h>\nvoid setup() { analogWrite(PIN, LEVEL); }\nvoid loop() { delay(9); }"
SCENARIO = """program: ../lamp.ino
board: lamp.yaml
libraries: ../Level
defines: {PIN: 3}
steps:
  - wait: 10 ms
  - hold: {device: lamp, duty: %s, for: 1 s}
"""


def test_a_scenario_needs_nothing_else_and_is_a_pytest_test(pytester):
    tool("g++")
    for name, text in {
        "lamp.ino": SKETCH,
        "Level/Level.h": "#define LEVEL 51",
        "suite/lamp.yaml": "devices: {lamp: {chip: NCP5006, pins: {en: 3}}}",
        "suite/right.ncpemu.yaml": SCENARIO % "20 %",
        "suite/wrong.ncpemu.yaml": SCENARIO % "30 %",
        "suite/no_program.ncpemu.yaml": "steps: [{wait: 1 s}]",
    }.items():
        (pytester.path / name).parent.mkdir(exist_ok=True)
        (pytester.path / name).write_text(text)
    result = pytester.runpytest_subprocess()
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["*wrong.ncpemu.yaml:7: hold: at 10 ms, lamp should have a duty*"])
    assert len(list(pytester.path.glob("ncpemu-traces/wrong-*.html"))) == 1
    cli("run", "--scenario", "suite/right.ncpemu.yaml")
    cli("run", "-D", "PIN=4", "--scenario", "suite/right.ncpemu.yaml", status=1)
    assert (
        "give a PROGRAM"
        in cli("run", "--scenario", "suite/no_program.ncpemu.yaml", status=2).stderr
    )


def test_a_scenario_and_a_report_of_release_1_1_still_pass():
    tool("g++")
    result = cli("run", "--scenario", STORED / "lamp.yaml", STORED / "lamp.ino")
    assert "Passed 18 steps" in result.stderr
    cli("run", "--for=5s", "--baseline", STORED / "report.json", STORED / "lamp.ino")
