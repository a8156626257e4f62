"""Numbers as an engineer writes them."""

import math

_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}


def si(value: float, unit: str) -> str:
    """`si(0.02323, "A")` is `23.23 mA`."""
    value = float(f"{value:.4g}")
    if value == 0 or unit == "°C" or not math.isfinite(value):
        return f"{value:g} {unit}"
    thousands = max(-4, min(3, math.floor(math.log10(abs(value)) / 3)))
    if unit == "s":
        thousands = min(thousands, 0)
    return f"{value / 1000.0**thousands:.6g} {_PREFIXES[thousands]}{unit}"


def duration(time_ns: float) -> str:
    return si(time_ns / 1e9, "s")


def exceeds(value: float, limit: float) -> bool:
    """Whether `value` is over `limit` by more than rounding, so a value at its limit passes."""
    return value > limit + abs(limit) * 1e-9


def tidy(value: float) -> float:
    """Drop the last digits, which differ between maths libraries and mean nothing."""
    return float(f"{value:.10g}")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
