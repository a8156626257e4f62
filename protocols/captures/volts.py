"""From an oscilloscope's volts to logic levels, with thresholds that the signal itself gives.

The thresholds need the whole signal, so the samples wait in a file, and are then read again.
"""

import math
import struct
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import IO, NamedTuple

from ncpemu.protocols.captures.capture import END, CaptureError, Change

MAX_VOLTS = 100
MAX_SAMPLES = 200_000_000
"""Of the channels that are used, together."""

_BINS_PER_VOLT = 100
_LOW_SHARE, _HIGH_SHARE = 0.3, 0.7
"""Of the swing. The I²C-bus specification has the same shares of the supply."""
_LEAST_SWING_V = 0.5
"""Two levels that are closer than this are one level and its noise."""
_LEAST_HIGH_V, _USUAL_HIGH_V = 1.0, 3.3
_ROWS_AT_ONCE = 4096


class Thresholds(NamedTuple):
    """Between the two, a signal keeps the level that it had."""

    low_v: float
    high_v: float
    in_words: str
    """What follows the signal's name."""


class Waveforms:
    """The samples of some channels."""

    def __init__(self, channels: int, scratch: IO[bytes]) -> None:
        self._file, self._row = scratch, struct.Struct(f"=d{channels}f")
        self._histograms = [Counter[int]() for _ in range(channels)]
        self._is_logic = [True] * channels
        self._rows = self._first_ns = self._last_ns = 0
        self.over_range = False
        """Whether a sample was infinite. It is past any threshold, and moves none."""

    @property
    def sample_ns(self) -> float:
        return (self._last_ns - self._first_ns) / max(1, self._rows - 1)

    def add(self, time_ns: int, volts: Sequence[float | None]) -> None:
        if not self._rows:
            self._first_ns = time_ns
        self._rows, self._last_ns = self._rows + 1, time_ns
        if self._rows * len(volts) > MAX_SAMPLES:
            raise CaptureError(f"more than the limit of {MAX_SAMPLES} samples in volts")
        for place, value in enumerate(volts):
            if value is not None and math.isinf(value):
                self.over_range = True
            elif value is not None:
                self._histograms[place][round(value * _BINS_PER_VOLT)] += 1
                if value != 0 and value != 1:
                    self._is_logic[place] = False
        values = [math.nan if each is None else each for each in volts]
        self._file.write(self._row.pack(min(time_ns, 1 << 63), *values))

    def thresholds(self) -> list[Thresholds]:
        """A mixed-signal oscilloscope has digital channels in the same table."""
        return [
            Thresholds(0.5, 0.5, "is only 0 or 1, and was taken as logic levels.")
            if is_logic
            else thresholds_of(histogram)
            for histogram, is_logic in zip(self._histograms, self._is_logic, strict=True)
        ]

    def changes(self, thresholds: Sequence[Thresholds]) -> Iterator[Change]:
        levels: list[int | None] = [None] * len(thresholds)
        limits = [(place, each.low_v, each.high_v) for place, each in enumerate(thresholds)]
        self._file.seek(0)
        for block in iter(partial(self._file.read, _ROWS_AT_ONCE * self._row.size), b""):
            for time_ns, *volts in self._row.iter_unpack(block):
                for place, low_v, high_v in limits:
                    value = volts[place]
                    if levels[place] is None:  # a capture may begin in the middle of an edge
                        low_v = high_v = (low_v + high_v) / 2
                    level = 1 if value >= high_v else 0 if value <= low_v else levels[place]
                    if level != levels[place]:
                        levels[place] = level
                        yield int(time_ns), place, level
        yield self._last_ns, END, None


def thresholds_of(histogram: Mapping[int, int]) -> Thresholds:
    """The two levels are the medians on each side of the middle, so ringing does not move them."""
    bins = sorted(histogram.items())
    total = sum(histogram.values())
    spikes = min(3 + total // 100_000, total // 50)
    middle = (_ranked(bins, spikes) + _ranked(bins, total - 1 - spikes)) / 2
    below = sum(count for at, count in bins if at < middle)
    low_v, high_v = (
        _ranked(bins, rank) / _BINS_PER_VOLT for rank in (below // 2, (below + total) // 2)
    )
    seen = f"swings between {low_v:.2f} V and {high_v:.2f} V"
    if high_v - low_v < _LEAST_SWING_V:
        level_v = _ranked(bins, total // 2) / _BINS_PER_VOLT
        seen = f"stays near {level_v:.2f} V"
        low_v, high_v = 0.0, level_v if level_v >= _LEAST_HIGH_V else _USUAL_HIGH_V
    falls_v, rises_v = (low_v + share * (high_v - low_v) for share in (_LOW_SHARE, _HIGH_SHARE))
    used = f"low below {falls_v:.2f} V and high above {rises_v:.2f} V"
    return Thresholds(falls_v, rises_v, f"{seen}. Its thresholds are {used}.")


def _ranked(bins: Sequence[tuple[int, int]], rank: int) -> int:
    """The bin of the sample that has so many below it."""
    for at, count in bins:
        if (rank := rank - count) < 0:
            return at
    return bins[-1][0]
