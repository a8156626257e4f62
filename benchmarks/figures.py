"""Rounds of measurements, and the table of their medians and spreads."""

import statistics
import subprocess
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

WIRE_S = 50e-6
"""What one command takes on a 400 kHz bus."""

Round = Mapping[str, float]
Row = tuple[str, str, Callable[[Round], float], str]
"""What is measured, its target, the figure that one round gives, and the figure's format."""


def wall_s(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def quietly(*command: str | Path) -> None:
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(f"{command} ended with {result.returncode}: {result.stderr}")


def interleaved(measures: Mapping[str, Callable[[], float]], count: int) -> list[Round]:
    """A machine's speed drifts, so what is compared is measured in the same round."""
    return [{name: measure() for name, measure in measures.items()} for _ in range(count)]


def show(rows: Iterable[Row], rounds: Sequence[Round]) -> None:
    print("| Work | Target | Median | Quartiles |\n|---|---|---|---|")
    for work, target, figure, form in rows:
        quartiles = statistics.quantiles(map(figure, rounds), method="inclusive")
        low, median, high = map(form.format, quartiles)
        print(f"| {work} | {target} | {median} | {low} to {high} |")
