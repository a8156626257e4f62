"""What a user waits for under `ncpemu run`: python -m benchmarks.firmware"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path

from benchmarks.figures import WIRE_S, Round, Row, interleaved, quietly, show, wall_s
from ncpemu import Board

ROUNDS = 9
SKETCHES = Path(__file__).with_name("sketches")
RUN = (sys.executable, "-m", "ncpemu", "run")
PIN_CALL_NS = 3000
"""The host core takes 4 µs for a pin, of which a request takes 1 µs by itself."""

# simavr ends when the core sleeps with interrupts off.
_ENDING = """#define loop endless
#include "{}"
#undef loop
void loop() {{ endless(); if (millis() >= {}) {{ cli(); SMCR = 1; asm("sleep"); }} }}
"""
_LOOP = """import time
{}
began = time.perf_counter()
for count in range({}): write(0x40 | count & 31)
print(time.perf_counter() - began)
"""
_SMBUS = "import smbus2; bus = smbus2.SMBus(0); write = lambda byte: bus.write_byte(0x38, byte)"
_FTDI = (
    "from pyftdi.i2c import I2cController; bus = I2cController()\n"
    "bus.configure('ftdi://ftdi:232h/1', frequency=400_000); port = bus.get_port(0x38)\n"
    "write = lambda byte: port.write([byte])"
)
_LOOP_WRITES = 2000


def software_pwm(board: Board, _: int) -> int:
    for level, length_ns in ((1, 250_000), (0, 750_000)):
        board.gpio_set(9, level)
        time_ns = board.clock_advance(length_ns + PIN_CALL_NS)["time_ns"]
    return time_ns


def full_bus(board: Board, turn: int) -> int:
    for led in range(3):
        time_ns = board.i2c_write(0x38, [0x40 + 0x20 * led + (turn >> led & 31)])["time_ns"]
    return time_ns


def bit_banged(board: Board, turn: int) -> int:
    def drive(line: int, level: int) -> int:
        return board.gpio_sequence([(PIN_CALL_NS, line, level)])["time_ns"]

    drive(2, 0), drive(3, 0)
    for value in (0x38 << 1, 0x40 | turn & 31):
        for bit in range(7, -2, -1):
            drive(2, 1 if bit < 0 else value >> bit & 1), drive(3, 1)
            if bit < 0:
                board.gpio_get(2)
            drive(3, 0)
    drive(2, 0), drive(3, 1)
    return drive(2, 1)


WORKS: dict[str, tuple[Callable[[Board, int], int], str, float]] = {
    "software_pwm": (software_pwm, "demo", 20),
    "full_bus": (full_bus, "demo", 3),
    "bit_banged": (bit_banged, "ncp5623b", 0.5),
}
"""For each sketch: the same traffic in Python, the board, and the board's seconds."""


def in_process(name: str) -> None:
    loop, template, length_s = WORKS[name]
    board = Board(template)
    board.i2c_write(0x38, [0x3A])
    for turn in count():
        if loop(board, turn) >= length_s * 1e9:
            return


def sketch(name: str, board: str, length_s: float) -> None:
    quietly(*RUN, "--board", board, f"--for={length_s}s", SKETCHES / f"{name}.ino")


def simavr(name: str, folder: Path) -> Callable[[], object]:
    """It runs the real binary, with no chip on its pins."""
    (folder / name).mkdir()
    source = folder / name / f"{name}.ino"
    source.write_text(_ENDING.format(SKETCHES / f"{name}.ino", round(1000 * WORKS[name][2])))
    quietly(*RUN, "--platform=uno", "--for=1ms", source)
    firmware = max(folder.rglob("*.elf"), key=os.path.getmtime)
    return partial(quietly, "simavr", "-m", "atmega328p", "-f", "16000000", firmware)


def python_loop(opening: str) -> float:
    command = [*RUN, "--", sys.executable, "-c", _LOOP.format(opening, _LOOP_WRITES)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def rows_of(name: str, title: str, rate_target: str, target: str) -> list[Row]:
    def running_s(each: Round) -> float:
        return each[name] - each["start"]

    length_s = WORKS[name][2]
    return [
        (title, rate_target, lambda each: length_s / running_s(each), "{:.2f}"),
        (
            "… its wall time against in-process",
            target,
            lambda each: running_s(each) / each[f"{name} in-process"],
            "{:.1f}×",
        ),
    ]


def loop_rows(name: str) -> list[Row]:
    full_bus_s = WORKS["full_bus"][2]
    wire_s = _LOOP_WRITES * WIRE_S
    return [
        (f"A loop of {name} writes", "", lambda each: _LOOP_WRITES / each[name], "{:,.0f}/s"),
        (
            "… its wall time against in-process",
            "",
            lambda each: each[name] / wire_s / (each["full_bus in-process"] / full_bus_s),
            "{:.0f}×",
        ),
    ]


ROWS: list[Row] = [
    *rows_of("software_pwm", "Software PWM at 1 kHz", "", "≤ 4×"),
    (
        "… its speed against simavr",
        "≥ 2×",
        lambda each: each["simavr"] / (each["software_pwm"] - each["start"]),
        "{:.1f}×",
    ),
    *rows_of("full_bus", "A full 400 kHz bus", "> 1", "≤ 4×"),
    *rows_of("bit_banged", "Bit-banged I²C that reads each ACK", "", "≤ 8×"),
    *loop_rows("smbus2"),
    *loop_rows("pyftdi"),
    (
        "An hour of blinking at 1 Hz, against `ncpemu run -- true`",
        "< 2×",
        lambda each: each["blink"] / each["true"],
        "{:.1f}×",
    ),
]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["XDG_CACHE_HOME"] = scratch
        works = {
            "true": partial(quietly, *RUN, "--", "true"),
            "blink": partial(sketch, "blink", "demo", 3600),
            "start": partial(sketch, "blink", "demo", 0.001),
            "simavr": simavr("software_pwm", Path(scratch)),
        }
        for name, (_, board, length_s) in WORKS.items():
            sketch(name, board, 0.001)  # builds it
            works[name] = partial(sketch, name, board, length_s)
            works[f"{name} in-process"] = partial(in_process, name)
        works["start"]()
        measures = {name: partial(wall_s, work) for name, work in works.items()}
        measures |= {"smbus2": partial(python_loop, _SMBUS), "pyftdi": partial(python_loop, _FTDI)}
        show(ROWS, interleaved(measures, int(sys.argv[1]) if sys.argv[1:] else ROUNDS))


if __name__ == "__main__":
    main()
