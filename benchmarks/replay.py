"""Replay of a million edges beside sigrok's I²C decoder: python -m benchmarks.replay"""

import subprocess
import sys
import tempfile
from functools import partial
from itertools import pairwise
from operator import itemgetter
from pathlib import Path

from benchmarks.figures import Round, Row, interleaved, quietly, show
from tests.captures import as_session, bus_samples

ROUNDS = 7
EDGES = 1_000_000
_PROBES = "i2c:scl=SCL:sda=SDA"


def capture(path: Path, edges: int) -> Path:
    """Writes that each change a colour, on a 100 kHz bus with four samples a bit."""
    commands = [0x3A, *(0x40 + 0x20 * (step % 3) + step % 31 for step in range(93))]
    turn = bus_samples(*([(0x38 << 1, True), (each, True)] for each in commands))
    edges_a_turn = sum((before ^ after).bit_count() for before, after in pairwise(turn))
    path.write_bytes(as_session(turn * round(edges / edges_a_turn), chunk=1 << 20))
    return path


def usage(*command: str | Path) -> tuple[float, float]:
    """The CPU seconds, and the most memory in MiB."""
    with tempfile.NamedTemporaryFile("r") as figures:
        timed = ["/usr/bin/time", "--output", figures.name, "--format=%U %S %M", *command]
        subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
        user_s, system_s, kib = map(float, figures.read().split())
    return user_s + system_s, kib / 1024


def replay(path: Path) -> tuple[float, float]:
    return usage(sys.executable, "-m", "ncpemu", "replay", "--board=ncp5623b", path)


def sigrok_s(path: Path) -> float:
    return usage("sigrok-cli", "-i", path, "-P", _PROBES, "-A", "i2c=addr-data")[0]


def against_sigrok(form: str, each: Round) -> float:
    return each[form] / each[f"sigrok {form}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        session = capture(Path(scratch, "bus.sr"), EDGES)
        longer = capture(Path(scratch, "longer.sr"), 4 * EDGES)
        files = {"sr": session, "vcd": session.with_suffix(".vcd")}
        quietly("sigrok-cli", "-i", session, "-O", "vcd", "-o", files["vcd"])
        measures = {}
        rows: list[Row] = []
        for form, path in files.items():
            measures[form] = partial(lambda path: replay(path)[0], path)
            measures[f"sigrok {form}"] = partial(sigrok_s, path)
            rows += [
                (f"A million edges as `.{form}`, CPU time", "", itemgetter(form), "{:.1f} s"),
                ("… against sigrok-cli", "≤ 2×", partial(against_sigrok, form), "{:.2f}×"),
            ]
        show(rows, interleaved(measures, int(sys.argv[1]) if sys.argv[1:] else ROUNDS))
        sizes = [replay(each)[1] for each in (session, longer)]
        print("\nMemory: {:.0f} MiB for one million edges, {:.0f} MiB for four.".format(*sizes))


if __name__ == "__main__":
    main()
