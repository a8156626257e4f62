"""A board's bounded history: one track for each thing that changes."""

from bisect import bisect_right
from collections import deque
from typing import Any, Generic, TypeVar

T = TypeVar("T")

PAGE_ENTRIES = 10_000
PAGES = 10
"""The trace holds this many full pages, and drops the oldest when one more fills."""


class Trace:
    def __init__(self) -> None:
        self.horizon_ns = 0
        """History is complete from here on."""
        self.room = PAGE_ENTRIES
        self._tracks: list[Track[Any]] = []
        self._page_ends: deque[int] = deque()

    def new_track(self) -> "Track[Any]":
        self._tracks.append(Track(self))
        return self._tracks[-1]

    def turn_page(self, time_ns: int) -> None:
        self.room = PAGE_ENTRIES
        self._page_ends.append(time_ns)
        if len(self._page_ends) > PAGES:
            self.horizon_ns = max(self.horizon_ns, self._page_ends.popleft())
            for track in self._tracks:
                track.drop_before(self.horizon_ns)


class Track(Generic[T]):
    """Values in order of time. Each holds until the next."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self.times: list[int] = []
        self.values: list[T] = []
        self._dropped = 0

    @property
    def total(self) -> int:
        """How many entries were ever added."""
        return self._dropped + len(self.times)

    def add(self, time_ns: int, value: T, weight: int = 1) -> None:
        self.times.append(time_ns)
        self.values.append(value)
        trace = self._trace
        trace.room -= weight
        if trace.room <= 0:
            trace.turn_page(time_ns)

    def window(self, from_ns: int, to_ns: int) -> list[tuple[int, T]]:
        """A copy of the entry that holds at `from_ns`, and of those up to `to_ns`."""
        first, end = self._holding_at(from_ns), bisect_right(self.times, to_ns)
        if from_ns == 0:
            first = 0  # with what was set and changed again before any time had passed
        return list(zip(self.times[first:end], self.values[first:end], strict=True))

    def latest(self, count: int) -> list[tuple[int, T]]:
        first = max(0, len(self.times) - count)
        return list(zip(self.times[first:], self.values[first:], strict=True))

    def drop_before(self, time_ns: int) -> None:
        count = self._holding_at(time_ns)
        del self.times[:count], self.values[:count]
        self._dropped += count

    def _holding_at(self, time_ns: int) -> int:
        return max(0, bisect_right(self.times, time_ns) - 1)
