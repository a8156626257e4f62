"""The bound of a whole run on the wall clock."""

import math
import time

from ncpemu.devices.units import si

TIMED_OUT_STATUS = 124
"""As from timeout(1)."""


class TimedOut(AssertionError):
    """The message says why. It fails the step that it interrupts."""


class Deadline:
    """Counts from when it is made. With no length, only `expire` ends it."""

    def __init__(self, length_s: float | None = None) -> None:
        self.length_s = length_s
        self.cause: str | None = None
        """Once the run has timed out."""
        self._end_s = math.inf if length_s is None else time.monotonic() + length_s

    def left_s(self) -> float | None:
        return None if self.length_s is None else max(0.0, self._end_s - time.monotonic())

    def check(self, when: str = "") -> None:
        if self.cause or time.monotonic() >= self._end_s:
            length = si(self.length_s or 0, "s")
            raise self.expire(f"the run timed out after {length} of real time{when}")

    def expire(self, cause: str) -> TimedOut:
        self.cause = self.cause or cause
        return TimedOut(self.cause)
