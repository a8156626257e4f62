"""Which column of a CSV capture is its time, and in what unit."""

import math
import re
from collections.abc import Callable
from datetime import datetime
from itertools import pairwise

from ncpemu.protocols.captures.capture import CaptureError
from ncpemu.protocols.captures.csv_table import (
    ISO_TIME,
    LEVELS,
    TIME_WITH_UNIT,
    CsvTable,
    as_number,
    is_value,
    time_heading,
)

_UNITS_NS = {"s": 1e9, "ms": 1e6, "us": 1e3, "µs": 1e3, "μs": 1e3, "ns": 1.0, "ps": 1e-3}
_UNIT_WORDS = {
    "sec": "s",
    "second": "s",
    "millisecond": "ms",
    "microsecond": "us",
    "nanosecond": "ns",
    "picosecond": "ps",
}
_SINCE_1970_NS = 10**15
"""A first time beyond this is one of the calendar."""


class TimeColumn:
    """Reads one column's cells as nanoseconds since the capture began."""

    def __init__(
        self,
        table: CsvTable,
        index: int,
        sample_ns: float = 0.0,
        *,
        by_sigrok: bool = False,
        usually_seconds: bool = False,
    ) -> None:
        self.index = index
        self.is_assumed = False
        """Whether nothing gives the unit, so that seconds are taken."""
        self._from_first = by_sigrok
        self._zero_ns: int | None = None
        self._latest_ns = 0
        self._read: Callable[[str], int]
        first = next(filter(is_value, table.column(index)), "")
        if ISO_TIME.fullmatch(first):
            self._read = _iso_ns
        elif TIME_WITH_UNIT.fullmatch(first):
            self._read = _with_unit_ns
        else:
            scale = self._scale_ns(table, sample_ns, by_sigrok, usually_seconds)
            self._read = lambda cell: round(as_number(cell) * scale)

    def time_ns(self, cell: str, line: int) -> int:
        """Give the cells in their order."""
        try:
            at_ns = self._read(cell)
        except (ValueError, OverflowError):
            raise CaptureError(f"{cell[:40]!r} is no time", line) from None
        if self._zero_ns is None:  # before its trigger, a capture has negative times
            self._zero_ns = at_ns if self._from_first or not 0 <= at_ns < _SINCE_1970_NS else 0
        if at_ns - self._zero_ns < self._latest_ns:
            raise CaptureError(f"time goes back to {cell[:40]}", line)
        self._latest_ns = at_ns - self._zero_ns
        return self._latest_ns

    def _scale_ns(
        self, table: CsvTable, sample_ns: float, by_sigrok: bool, usually_seconds: bool
    ) -> float:
        head = "".join(table.heads[self.index :][:1])
        unit_ns = _unit_ns(head) or _unit_ns("".join(table.units[self.index :][:1]))
        cells = table.column(self.index)
        if table.is_counted:
            return _step_ns(table.units[-1])
        if head.lower().startswith("sample") and not unit_ns:
            if not sample_ns:
                raise CaptureError("the times are sample numbers; give --sample-rate")
            return sample_ns
        if by_sigrok and sample_ns and head.isalpha():
            # sigrok counts in whole units of the first prefix that is finer than a sample.
            grain_ns = next((each for each in _UNITS_NS.values() if each <= sample_ns), 1e-3)
            return sample_ns / max(1, math.floor(sample_ns / grain_ns + 1e-9))
        if unit_ns:
            return unit_ns
        if usually_seconds and not all(each.lstrip("-").isdigit() for each in cells):
            self.is_assumed = True
            return _UNITS_NS["s"]
        if sample_ns and time_heading([head]) is None and _counts_rows(cells):
            return sample_ns
        raise CaptureError(
            f"the column {head[:40] or self.index + 1!r} looks like time, but has no known unit; "
            "give it the heading Time [s], Time [ms], Time [us], Time [ns] or Sample"
        )


def time_index(table: CsvTable, in_volts: set[int]) -> int | None:
    """By its heading or its unit, or else by its values, so that none is passed over."""
    for heads in (table.heads, table.units):
        if (index := time_heading(heads[: table.width])) is not None:
            return index
    others = (index for index in range(table.width) if index not in in_volts)
    return next((index for index in others if _looks_like_time(table.column(index))), None)


def _looks_like_time(cells: list[str]) -> bool:
    if cells and (ISO_TIME.fullmatch(cells[0]) or TIME_WITH_UNIT.fullmatch(cells[0])):
        return True
    if all(each.lower() in LEVELS for each in cells):
        return False
    numbers = []
    for cell in cells:
        try:
            numbers.append(as_number(cell))
        except ValueError:
            continue  # it is named when its row is read
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    rises, falls = sum(each > 0 for each in steps), sum(each < 0 for each in steps)
    return 2 * rises > len(cells) - 1 and 10 * falls < rises


def _counts_rows(cells: list[str]) -> bool:
    if not all(each.isdecimal() and len(each) < 20 for each in cells):
        return False
    return all(int(later) == int(earlier) + 1 for earlier, later in pairwise(cells))


def _unit_ns(heading: str) -> float | None:
    """As in `Time [ms]`, `t/s`, `time_us` or `nanoseconds`."""
    if heading.lower() == "start_time":  # Saleae's
        return _UNITS_NS["s"]
    word = re.split(r"[\[(/_ ]", heading.lower().rstrip("]) "))[-1]
    return _UNITS_NS.get(_UNIT_WORDS.get(word.removesuffix("s"), word))


def _step_ns(cell: str) -> float:
    try:
        step_ns = as_number(cell) * 1e9
    except ValueError:
        step_ns = 0.0
    if not 0 < step_ns < math.inf:
        raise CaptureError(f"the increment {cell[:40]!r} is no time")
    return step_ns


def _with_unit_ns(cell: str) -> int:
    if not (found := TIME_WITH_UNIT.fullmatch(cell)) or found[2].lower() not in _UNITS_NS:
        raise ValueError(cell)
    return round(as_number("".join(found[1].split())) * _UNITS_NS[found[2].lower()])


def _iso_ns(cell: str) -> int:
    if not (found := ISO_TIME.fullmatch(cell)):
        raise ValueError(cell)
    seconds = datetime.fromisoformat(found[1] + (found[3] or "Z")).timestamp()
    return int(seconds) * 10**9 + int((found[2] or "")[:9].ljust(9, "0"))
