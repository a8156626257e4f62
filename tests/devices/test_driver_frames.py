"""The bytes that public drivers send, and mistakes that their users reported."""

import pytest

from tests.support import MS, codes, settled, single

# Chip, address, frames in hex or waits in ms; then step, PWMs, why dark, warnings and errors.
CASES = {
    # Linux leds-ncp5623
    "linux-red": (
        "NCP5623B",
        0x38,
        ["5F 00", "60 00", "80 00", "E0 00", "3F 00"],
        31,
        [31, 0, 0],
        None,
        [],
    ),
    # Linux leds-ncp5623
    "linux-fade-up-midway": (
        "NCP5623B",
        0x38,
        ["5F 00", "E0 00", "25 00", "AF 00", "E2 00", 72],
        9,
        [31, 0, 0],
        None,
        [],
    ),
    # Linux leds-ncp5623
    "linux-fade-up-done": (
        "NCP5623B",
        0x38,
        ["5F 00", "E0 00", "25 00", "AF 00", "E2 00", 161],
        15,
        [31, 0, 0],
        None,
        [],
    ),
    # Linux leds-ncp5623
    "linux-shutdown": (
        "NCP5623B",
        0x38,
        ["5F 00", "E0 00", "3F 00", "00 00"],
        31,
        [31, 0, 0],
        "shutdown",
        [],
    ),
    # PX4 rgbled_ncp5623c
    "px4-red": ("NCP5623B", 0x38, ["20", "3F 70 5F 70 60 70 80"], 31, [31, 0, 0], None, []),
    # PX4 rgbled_ncp5623c
    "px4-off-on-c": (
        "NCP5623C",
        0x39,
        ["20", "3F 70 5F 70 60 70 80", "3F 70 40 70 60 70 80"],
        31,
        [0, 0, 0],
        "pwm_zero",
        [],
    ),
    # Zephyr ncp5623
    "zephyr-one-channel": (
        "NCP5623B",
        0x38,
        ["3F 70 40 70 60 70 80", "5F 70"],
        31,
        [31, 0, 0],
        None,
        [],
    ),
    # ArduPilot AP_Notify
    "ardupilot-medium-red": (
        "NCP5623B",
        0x38,
        ["3F", "40", "60", "80", "58", "60", "80"],
        31,
        [24, 0, 0],
        None,
        [],
    ),
    # NuttX ncp5623c
    "nuttx-red": ("NCP5623C", 0x39, ["00", "3F", "5F", "60", "80"], 31, [31, 0, 0], None, []),
    # RAK14001 Arduino library
    "rak-fade-after-shutdown": (
        "NCP5623B",
        0x38,
        ["00", "80", "60", "40", "9F", "60", "40", "BE", "EC", 2881],
        30,
        [0, 0, 31],
        None,
        [],
    ),
    # A PX4 user report
    "c-driver-on-b-part": (
        "NCP5623B",
        0x39,
        ["20", "3F 70 5F 70 60 70 80"],
        0,
        [0, 0, 0],
        "never_programmed",
        ["chip-not-reached"],
    ),
    # FMT-Firmware ncp5623c
    "commands-packed-in-one-frame": (
        "NCP5623B",
        0x38,
        ["3F", "40 7F 80"],
        31,
        [0, 0, 0],
        "pwm_zero",
        ["i2c-byte-dropped"],
    ),
    # RAK14001 library, used without setting a current
    "current-never-set": ("NCP5623B", 0x38, ["00", "9F"], 0, [0, 0, 31], "current_step_zero", []),
    # Linux leds-ncp5623, its note on dimming
    "one-step-fade": (
        "NCP5623B",
        0x38,
        ["5F", "34", "B5", "E1", 9],
        21,
        [31, 0, 0],
        None,
        ["fade-unreliable"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_driver(case):
    chip, address, steps, iled, pwm, dark_because, findings = CASES[case]
    board = single(chip)
    for step in steps:
        if isinstance(step, int):
            board.clock_advance(step * MS)
        else:
            board.i2c_write(address, bytes.fromhex(step))
    state = settled(board)
    assert (state["registers"]["iled"], state["registers"]["pwm"]) == (iled, pwm)
    assert state["dark_because"] == dark_because
    assert codes(board, "warning", "error") == set(findings)
