"""Runs a few lines of firmware on a board of their own."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

from ncpemu import Board
from ncpemu.testing import BoardUnderTest
from tests.support import micropython, tool, uno

WIRE = """#include <Wire.h>
void cmd(byte b) { Wire.beginTransmission(0x38); Wire.write(b); Wire.endTransmission(); }
"""
"""Two lines."""
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def board_with(mcu=None, en=9, bus=None):
    devices = {"status": {"chip": "NCP5623B"}, "keypad": {"chip": "NCP5006", "pins": {"en": en}}}
    wiring = {"buses": {"i2c0": dict(zip(("sda", "scl"), bus, strict=True))}} if bus else {}
    return BoardUnderTest(Board({"devices": devices, **wiring, **({"mcu": mcu} if mcu else {})}))


def saved(folder, text, platform):
    if platform == "micropython":
        micropython(PATH)
    elif platform == "uno":
        uno()
    else:
        tool("g++")
    path = folder / ("lamp.py" if platform == "micropython" else "lamp.ino")
    path.write_text(text)
    return path


class Ran(NamedTuple):
    board: BoardUnderTest
    output: str
    status: int

    @property
    def findings(self):
        found = self.board.findings_list()["findings"]
        return {each["code"]: each for each in reversed(found) if each["severity"] != "info"}

    def line_of(self, code):
        return self.findings[code]["source"][0]["line"]

    @property
    def keypad(self):
        """The last span of its timeline."""
        spans = self.board.trace_summary()["timeline"]
        return [each for each in spans if each["device"] == "keypad"][-1]

    @property
    def keypad_duty(self):
        return self.board.device_get("keypad")["leds"]["string"]["duty"]

    @property
    def pwm(self):
        return self.board.device_get("status")["registers"]["pwm"]


def ran(folder, text, platform="arduino", seconds=1.0, board=None, **wiring):
    board = board or board_with(**wiring)
    program = saved(folder, text, platform)
    result = board.run(program, platform=platform, seconds=seconds, check=False, timeout=120)
    return Ran(board, result.stdout + result.stderr, result.returncode)
