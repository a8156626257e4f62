"""The one numerical method that the converters need."""

from collections.abc import Callable

_TOLERANCE = 1e-13


def find_root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function crosses zero, or the nearer end if it does not (Illinois method)."""
    at_low, at_high = rising(low), rising(high)
    if at_low >= 0:
        return low
    if at_high <= 0:
        return high
    guess, side = low, 0
    for _ in range(100):
        guess = (low * at_high - high * at_low) / (at_high - at_low)
        value = rising(guess)
        if abs(value) < _TOLERANCE or high - low < _TOLERANCE:
            break
        if value < 0:
            low, at_low = guess, value
            at_high /= 2 if side < 0 else 1
        else:
            high, at_high = guess, value
            at_low /= 2 if side > 0 else 1
        side = -1 if value < 0 else 1
    return guess
