"""What watching costs under software PWM: python -m benchmarks.conditions"""

import os
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.figures import Round, Row, interleaved, show

ROUNDS = 7
LENGTH = "20s"
"""Of the board's time."""
SKETCH = Path(__file__).with_name("sketches") / "software_pwm.ino"
STEPS = {
    "wait_for": f"{{wait_for: {{device: keypad, color: red, within: {LENGTH}}}}}",
    "hold": f"{{hold: {{device: keypad, dark: false, for: {LENGTH}}}}}",
    "never": f"{{never: {{device: keypad, color: red}}}}, {{wait: {LENGTH}}}",
    "wait_for: output": f"{{wait_for: {{output: ready, within: {LENGTH}}}}}",
}


def cpu_s(ending: str, *options: str) -> float:
    """Of ncpemu and the sketch together. `ending` shows that the run lasted its whole time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "ncpemu", "run", *options, str(SKETCH)]
    report = subprocess.run(command, capture_output=True, text=True).stderr
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if ending not in report:
        raise RuntimeError(report)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def against_plain(kind: str, each: Round) -> float:
    """Starting is left out of both, since it would hide the difference."""
    return (each[kind] - each["start"]) / (each["plain"] - each["start"])


def main() -> None:
    measures = {
        "start": partial(cpu_s, "Passed", "--for=1ms"),
        "plain": partial(cpu_s, "Passed", f"--for={LENGTH}"),
    }
    rows: list[Row] = [
        ("A plain run, CPU time", "", lambda each: each["plain"] - each["start"], "{:.2f} s")
    ]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["XDG_CACHE_HOME"] = scratch
        measures["start"]()  # builds the sketch
        for number, (kind, steps) in enumerate(STEPS.items()):
            path = Path(scratch, f"{number}.yaml")
            path.write_text(f"steps: [{steps}]")
            ending = "wait_for: after" if kind.startswith("wait_for") else "Passed"
            measures[kind] = partial(cpu_s, ending, f"--scenario={path}")
            rows.append((f"… under `{kind}`", "≤ 1.5×", partial(against_plain, kind), "{:.2f}×"))
        show(rows, interleaved(measures, int(sys.argv[1]) if sys.argv[1:] else ROUNDS))


if __name__ == "__main__":
    main()
