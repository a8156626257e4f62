"""What each edit and each test waits for: python -m benchmarks.turnaround [ROUNDS [PYTHON]]

PYTHON is an interpreter with an earlier release installed, to compare the busy sketches with.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path

from benchmarks.figures import Round, Row, interleaved, quietly, show, wall_s
from benchmarks.firmware import RUN, SKETCHES, WORKS

ROUNDS = 9
ROOT = Path(__file__).parent.parent
AVR8JS = ROOT / "examples/avr/node_modules/avr8js"
PWM_S, AVR_S = 10, 3
"""Of the board's time."""
_IMPORTS = "import asyncio, click, yaml; from pydantic import BaseModel"

Works = dict[str, Callable[[], object]]


def long_and_short(name: str, *command: str | Path, length_s: float) -> Works:
    """The short run is the start, which `running_s` takes off the long one."""
    *runner, program = command
    return {
        name: partial(quietly, *runner, f"--for={length_s}s", program),
        f"{name}, short": partial(quietly, *runner, "--for=1ms", program),
    }


def running_s(each: Round, name: str) -> float:
    return each[name] - each[f"{name}, short"]


def building(folder: Path) -> Works:
    text = (ROOT / "examples/handset/handset.ino").read_text()
    sketch, empty, edits = folder / "edited.ino", folder / "empty.cpp", count()
    empty.write_text("int main() {}\n")

    def edit_and_run() -> None:
        sketch.write_text(f"{text}int edit = {next(edits)};\n")
        quietly(*RUN, "--for=1ms", sketch)

    return {
        "edit": edit_and_run,
        "edit, short": partial(quietly, *RUN, "--for=1ms", sketch),
        "g++": partial(quietly, "g++", empty, "-o", folder / "empty"),
    }


def on_the_avr(folder: Path) -> Works:
    quietly(*RUN, "--platform=uno", "--for=1ms", SKETCHES / "software_pwm.ino")
    elf, binary = max(folder.rglob("*.elf"), key=os.path.getmtime), folder / "pwm.bin"
    quietly("avr-objcopy", "-O", "binary", "-R", ".eeprom", elf, binary)
    bare = partial(quietly, "node", ROOT / "benchmarks/bare_avr8js.mjs", AVR8JS, binary)
    return long_and_short("avr", *RUN, "--platform=uno", elf, length_s=AVR_S) | {
        "avr8js": partial(bare, str(AVR_S)),
        "avr8js, short": partial(bare, "0.001"),
    }


def ratio(work: str, target: str, name: str, to: str) -> Row:
    return work, target, lambda each: running_s(each, name) / running_s(each, to), "{:.2f}×"


ROWS: list[Row] = [
    ("`ncpemu run -- true`", "", lambda each: each["true"], "{:.2f} s"),
    ("… against the imports", "≤ 2×", lambda each: each["true"] / each["imports"], "{:.2f}×"),
    ("Building again after an edit", "", lambda each: running_s(each, "edit"), "{:.2f} s"),
    ("… against g++", "≤ 8×", lambda each: running_s(each, "edit") / each["g++"], "{:.1f}×"),
    ratio("Software PWM under MicroPython, against the host", "≤ 4×", "micropython", "host"),
    ratio("The AVR route, against bare avr8js", "≤ 1.4×", "avr", "avr8js"),
]


def main() -> None:
    rounds, earlier = int(sys.argv[1]) if sys.argv[1:] else ROUNDS, sys.argv[2:]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"XDG_CACHE_HOME": scratch, "NCPEMU_AVR8JS": str(AVR8JS)}
        works: Works = {
            "true": partial(quietly, *RUN, "--", "true"),
            "imports": partial(quietly, sys.executable, "-c", _IMPORTS),
            **building(Path(scratch)),
            **on_the_avr(Path(scratch)),
            **long_and_short("host", *RUN, SKETCHES / "software_pwm.ino", length_s=PWM_S),
        }
        script = (*RUN, "--platform=micropython", SKETCHES / "software_pwm.py")
        works |= long_and_short("micropython", *script, length_s=PWM_S)
        rows = list(ROWS)
        for name, (_, board, length_s) in WORKS.items() if earlier else ():
            for label, python in ((name, sys.executable), (f"{name} before", earlier[0])):
                command = (python, *RUN[1:], f"--board={board}", SKETCHES / f"{name}.ino")
                works |= long_and_short(label, *command, length_s=length_s)
            rows.append(ratio(f"{name}, against that release", "≤ 1.1×", name, f"{name} before"))
        for work in works.values():  # builds each
            work()
        show(rows, interleaved({name: partial(wall_s, works[name]) for name in works}, rounds))


if __name__ == "__main__":
    main()
