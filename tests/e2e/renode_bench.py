"""Builds the firmware in renode/, and runs its cases on a board."""

import contextlib
import os
import shutil

from ncpemu import Board
from ncpemu.testing import BoardUnderTest
from tests.firmware import PATH
from tests.support import MS, ROOT, missing, run, tool

EXAMPLE = ROOT / "examples/renode"
SOURCES = ROOT / "tests/e2e/renode"
SENSOR, ABSENT, REGISTERS = 0x48, 0x20, {0x10: 0xA1, 0x11: 0x52, 0x12: 0x03, 0x13: 0xF4}
_PINS = {
    "nrf52840": ("P0.26", "P0.27", "P0.11", "P0.13", "P0.9", "P1.4", "P1.5"),
    "stm32f407": ("PB7", "PB6", "PC13", "PA6", "PE9", "PD0", "PD1"),
}
_PINS["stm32f746"] = _PINS["stm32f407"]


def with_renode():
    """The environment for a run."""
    if not shutil.which("renode", path=PATH):
        missing("renode: conda install -c conda-forge renode-cli")
    return os.environ | {"PATH": PATH}


def built(mcu, output, *arguments):
    tool("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    run(EXAMPLE / "build.sh", mcu, output, *arguments)
    return output


def shell_for(mcu, folder, *flags):
    cases = SOURCES / ("nrf52840.c" if mcu == "nrf52840" else "stm32.c")
    flags += ("-DF746", "-mcpu=cortex-m7") * (mcu == "stm32f746")
    flags += ("-Wl,--section-start=.ccm=0x10000000",) * (mcu == "stm32f407")
    return built(mcu, folder / "shell.elf", SOURCES / "shell.c", cases, "-Werror", *flags)


def board_for(mcu, **more):
    sda, scl, key, keypad, lcd, cs, clock = _PINS[mcu]
    neighbors = {"sensor": {"address": SENSOR, "registers": REGISTERS}}
    return {
        "mcu": mcu,
        "crystal": "8 MHz",
        "buses": {"i2c0": {"sda": sda, "scl": scl, "neighbors": neighbors}},
        "lines": {"KEY": key, "EN": keypad},
        "devices": {
            "status": {"chip": "NCP5623B"},
            "keypad": {"chip": "NCP5006", "pins": {"en": keypad}},
            "lcd": {"chip": "NCP5006", "pins": {"en": lcd}},
            "panel": {"chip": "NCP5008", "pins": {"cs": cs, "clock": clock, "local": "open"}},
        },
    } | more


def line_with(text, name):
    """As a finding's source has it."""
    lines = (SOURCES / name).read_text().splitlines()
    (number,) = (index for index, line in enumerate(lines, 1) if text in line)
    return os.path.basename(name), number


class Bench:
    """The shell of renode/shell.h, on its board."""

    def __init__(self, mcu, board, firmware):
        self.mcu, self.board, self.firmware = mcu, board, firmware
        self._began = 0
        firmware.wait_for_output("done\n")

    def begin(self, case, word="-", *numbers):
        self._began = len(self.firmware.output)
        self.firmware.send(" ".join([case, word, *(f"{each:x}" for each in numbers)]) + "\n")

    def finish(self):
        """What the case printed."""
        self.firmware.wait_for_output("done\n", timeout=1)
        return self.firmware.output[self._began :].removesuffix("done\n")

    def run(self, case, word="-", *numbers):
        """The numbers that the case printed."""
        self.begin(case, word, *numbers)
        return [int(each, 16) for each in self.finish().split()]

    def afresh(self):
        self.board.fault_clear()
        self.board.gpio_force("KEY")
        self.run("restart")
        self.board.findings_clear()
        return self

    def wait(self, length_ms):
        self.board.clock_advance(length_ms * MS)

    def measured(self, device="keypad", length_ms=40):
        """Its duty and its frequency from now on."""
        self.wait(10)
        from_ns = self.board.time_ns
        self.wait(length_ms)
        led = self.board.device_measure(device, from_ns)["leds"]["string"]
        return led["duty"], led["frequency_hz"]

    def scl_period_ns(self):
        """Of the last byte."""
        changes = self.board.gpio_changes("i2c0_scl", 0)["changes"]
        first, *_, last = [time_ns for time_ns, level in changes if level == 0][-9:]
        return (last - first) / 8

    def press(self, times):
        for level in (0, None) * times:
            self.board.gpio_force("KEY", level)
            self.wait(1)

    def findings(self):
        return [
            each for each in self.board.findings_list()["findings"] if each["severity"] != "info"
        ]

    def finding(self, code, *words):
        """One that has all the words in its message or its hint."""
        for each in (found := self.board.findings_list()["findings"]):
            text = f"{each['message']} {each['hint']}"
            if each["code"] == code and all(word in text for word in words):
                return each
        raise AssertionError(found)

    def places(self, code, *words):
        source = self.finding(code, *words)["source"]
        return [(os.path.basename(each["file"]), each["line"]) for each in source]


@contextlib.contextmanager
def bench_for(mcu, binary, **more):
    board = BoardUnderTest(Board(board_for(mcu, **more)))
    board.allow("firmware-halted")
    with board.start(binary, env=with_renode()) as firmware:
        yield Bench(mcu, board, firmware)
