"""A board's bounded history: one track for each thing that changes."""

from bisect import bisect_right
from collections import deque
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ncpemu.history.store.blocks import Block, seal

T = TypeVar("T")

PAGE_ENTRIES = 1000
PAGES = 100
"""The trace holds this many full pages, and drops the oldest when one more fills."""

_BLOCK_ENTRIES = 600
"""When a page fills, a track packs its loose entries if it has this many."""
_LOOSE_ENTRY_BYTES = 150


@dataclass
class Meter:
    """Adds up the memory of the traces that share it."""

    size_bytes: int = 0


class Trace:
    """A board's tracks under one bound: the oldest entries of all go first."""

    def __init__(self) -> None:
        self.horizon_ns = 0
        """History is complete from here on."""
        self.room = PAGE_ENTRIES
        self.meter = Meter()
        self._size_bytes = 0
        self._tracks: list[Track[Any]] = []
        self._page_ends: deque[int] = deque()

    def new_track(self) -> "Track[Any]":
        self._tracks.append(Track(self))
        return self._tracks[-1]

    def turn_page(self, time_ns: int) -> None:
        while self.room <= 0:
            self.room += PAGE_ENTRIES
            self._page_ends.append(time_ns)
            if len(self._page_ends) > PAGES:
                self.horizon_ns = max(self.horizon_ns, self._page_ends.popleft())
        self._weigh(sum(track.tidy(self.horizon_ns) for track in self._tracks))

    def free(self) -> None:
        """At once, since a board's parts refer to each other and would wait for the collector."""
        for track in self._tracks:
            track.drop_blocks()
        self._weigh(0)
        self.meter = Meter()

    def _weigh(self, size_bytes: int) -> None:
        self.meter.size_bytes += size_bytes - self._size_bytes
        self._size_bytes = size_bytes


class Track(Generic[T]):
    """Values in order of time. Each holds until the next. All but the latest are packed."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._blocks: list[Block] = []
        self._packed_bytes = 0
        self._times: list[int] = []
        self._values: list[T] = []
        self._first_loose = 0

    @property
    def total(self) -> int:
        """How many entries were ever added."""
        return self._first_loose + len(self._times)

    def add(self, time_ns: int, value: T, weight: int = 1) -> None:
        self._times.append(time_ns)
        self._values.append(value)
        trace = self._trace
        trace.room -= weight
        if trace.room <= 0:
            trace.turn_page(time_ns)

    def window(self, from_ns: int, to_ns: int) -> list[tuple[int, T]]:
        """A copy of the entry that holds at `from_ns`, and of those up to `to_ns`."""
        # From time 0, it has what was set and changed again before any time had passed.
        return self._entries(
            self._count_until(from_ns) - 1 if from_ns else 0, self._count_until(to_ns)
        )

    def latest(self, count: int) -> list[tuple[int, T]]:
        return self._entries(self.total - count, self.total)

    def tidy(self, horizon_ns: int) -> int:
        """Drop what has passed the horizon, and pack what is worth it. Gives the size in bytes."""
        blocks, needed = self._blocks, self._count_until(horizon_ns) - 1 if horizon_ns else 0
        while blocks and blocks[0].first + len(blocks[0].times) <= needed:
            self._packed_bytes -= blocks.pop(0).size_bytes
        self._drop_loose(max(0, needed - self._first_loose))
        if len(self._times) > _BLOCK_ENTRIES:
            blocks.append(seal(self._first_loose, self._times[:-1], self._values[:-1]))
            self._packed_bytes += blocks[-1].size_bytes
            self._drop_loose(len(self._times) - 1)
        return self._packed_bytes + len(self._times) * _LOOSE_ENTRY_BYTES

    def drop_blocks(self) -> None:
        self._blocks, self._packed_bytes = [], 0

    def _drop_loose(self, count: int) -> None:
        del self._times[:count], self._values[:count]
        self._first_loose += count

    def _count_until(self, time_ns: int) -> int:
        """How many entries were added up to this time, counting all that were dropped."""
        if not self._blocks or time_ns >= self._times[0]:
            return self._first_loose + bisect_right(self._times, time_ns)
        later = bisect_right(self._blocks, time_ns, key=lambda block: block.times[0])
        block = self._blocks[max(0, later - 1)]
        return block.first + bisect_right(block.times, time_ns)

    def _entries(self, start: int, end: int) -> list[tuple[int, T]]:
        entries: list[tuple[int, T]] = []
        for block in self._blocks if start < self._first_loose else ():
            low, high = max(0, start - block.first), min(len(block.times), end - block.first)
            if low < high:
                entries += zip(block.times[low:high], block.values(low, high), strict=True)
        loose = slice(max(0, start - self._first_loose), max(0, end - self._first_loose))
        entries += zip(self._times[loose], self._values[loose], strict=True)
        return entries
