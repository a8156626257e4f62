"""Reading the CSV exports of sigrok and of Saleae Logic, also as a spreadsheet saves them."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain

from ncpemu.protocols.captures.capture import (
    END,
    Capture,
    CapturedSignal,
    CaptureError,
    Change,
    channels,
    sample_period_ns,
)

MAX_HEADER_LINES = 100
MAX_COLUMNS = 256

_LEVELS = {"0": 0, "1": 1, "0.0": 0, "1.0": 1, "0,0": 0, "1,0": 1, "false": 0, "true": 1}
_UNITS_NS = {"s": 1e9, "ms": 1e6, "us": 1e3, "µs": 1e3, "μs": 1e3, "ns": 1.0, "ps": 1e-3}
_UNIT_WORDS = {"seconds": "s", "milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"}
_TIME_HEAD = re.compile(r"(?i)(?:time(?:stamp)?|samples?|\w*seconds)\s*(?:[\[(].*[\])])?")
_UNIT = re.compile(r"(?i)[\[(]?(logic|m?V|[mµμunp]?s|-|)[\])]?")
_COMMENT = re.compile(r'[ "]*(;|#(?![A-ZÀ-Ý/0]+[!?]|N/A|##))')
"""A spreadsheet's errors, such as #REF!, are values."""
_NUMBER = re.compile(r"[-+−]?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?|(?i:true|false)")
_ISO_TIME = re.compile(r"([0-9]{4}-.*:[0-9]{2})(?:[.,]([0-9]{1,12}))?(Z|[-+][0-9:]+)?")


class CsvCapture(Capture):
    """A table with a column for each signal, read as a stream."""

    def __init__(self, lines: Iterable[str], sample_ns: float = 0.0) -> None:
        super().__init__()
        self.sample_ns, self._by_sigrok = sample_ns, False
        self._lines: Iterator[tuple[int, str]] = enumerate(lines, 1)
        self._separator, self._listed = ",", list[str]()
        heads, first = self._read_header()
        self._width = len(heads or first)
        self._time_column = _time_column(heads)
        self._time_ns = None
        if (at := self._time_column) is not None:
            self._time_ns = self._time_reader(heads[at].lower(), "".join(first[at : at + 1]))
        columns = [column for column in range(self._width) if column != self._time_column]
        names = [*self._listed, *(f"D{index}" for index in range(len(self._listed), len(columns)))]
        for index, column in enumerate(columns if heads else ()):
            if heads[column].lower() not in ("logic", "v", "mv", ""):  # sigrok's usual headings
                names[index] = heads[column]
        self.signals = channels(zip(columns, names, strict=False))
        if not (self._time_ns or self.sample_ns):
            raise CaptureError("the file has no times and no sample rate; give --sample-rate")

    def changes(self, wanted: Sequence[CapturedSignal]) -> Iterator[Change]:
        columns = list(enumerate(signal.bit for signal in wanted))
        seen, previous, rows, time_ns, zero_ns = [""] * len(wanted), None, 0, 0, None
        needed = 1 + max([self._time_column or 0, *(column for _, column in columns)])
        for number, line in self._lines:
            if line == previous:  # most rows of a file with no times
                rows += 1
                continue
            if len(cells := self._cells(line, number)) != self._width:
                if not cells or _COMMENT.match(line):
                    continue
                if not needed <= len(cells) < self._width:
                    cause = f"{len(cells)} values, where the table has {self._width} columns"
                    raise CaptureError(cause, number)
            if self._time_ns is None:
                time_ns = round(rows * self.sample_ns)
            else:
                time = cells[self._time_column or 0]
                at_ns = self._read_time(self._time_ns, time, number)
                if zero_ns is None:  # before its trigger, a capture has negative times
                    zero_ns = at_ns if self._by_sigrok or not 0 <= at_ns < 10**15 else 0
                if at_ns - zero_ns < time_ns:
                    raise CaptureError(f"time goes back to {time}", number)
                time_ns = at_ns - zero_ns
            for place, column in columns:
                if cells[column] != seen[place]:
                    seen[place] = cell = cells[column]
                    if cell.lower() not in _LEVELS:
                        raise CaptureError(
                            f"{wanted[place].name} is {cell[:20]!r}, not 0 or 1", number
                        )
                    yield time_ns, place, _LEVELS[cell.lower()]
            previous, rows = line, rows + 1
        yield time_ns if self._time_ns else round(rows * self.sample_ns), END, None

    def _read_header(self) -> tuple[list[str], list[str]]:
        """The names of the columns, if there are any, and the first row of values."""
        above = ""
        for number, line in self._lines:
            if number > MAX_HEADER_LINES:
                break
            self._separator = next((each for each in "\t;|," if each in line.strip(" ;")), ",")
            if _COMMENT.match(line):
                self._read_comment(line.strip('";,\t #'))
                continue
            cells, heads = self._cells(line, number), self._cells(above, number)
            if cells and _are_values(cells, heads):
                self._lines = chain([(number, line)], self._lines)
                return self._fitting(heads, cells, number), cells
            is_a_row_of_units = _time_column(heads) is not None and all(map(_UNIT.fullmatch, cells))
            if cells and not is_a_row_of_units:
                above = line
        raise CaptureError("this is no VCD, no sigrok session and no CSV of logic levels")

    @staticmethod
    def _fitting(heads: list[str], cells: list[str], number: int) -> list[str]:
        """The row above the first values may be their headings, or only a title."""
        if max(len(heads), len(cells)) > MAX_COLUMNS:
            raise CaptureError(f"more than the limit of {MAX_COLUMNS} columns", number)
        if _time_column(heads) is None:
            return heads if len(heads) == len(cells) else []
        if len(cells) > len(heads):
            cause = f"{len(cells)} values under {len(heads)} headings"
            raise CaptureError(f"{cause}; a decimal comma needs ; between them", number)
        return heads

    def _read_comment(self, text: str) -> None:
        key, _, value = text.partition(":")
        self._by_sigrok |= "libsigrok" in text.lower()
        if key.lower().startswith("channels"):
            self._listed = [each.strip(' "') for each in re.split("[,;\t]", value)]
        elif key.lower() == "samplerate":
            self.sample_ns = self.sample_ns or sample_period_ns(value)

    def _cells(self, line: str, number: int) -> list[str]:
        if '"' not in line:
            cells = line.split(self._separator)
        else:
            try:
                cells = next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))
            except csv.Error as error:
                raise CaptureError(f"not valid CSV: {error}", number) from None
        cells = [each.strip() for each in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _time_reader(self, name: str, first: str) -> Callable[[str], int]:
        if _ISO_TIME.fullmatch(first):
            return _iso_ns
        word = re.split(r"[\[(]", name)[-1].strip("]) ")
        unit = _UNIT_WORDS.get(word, word)
        if self._by_sigrok and self.sample_ns and not name.startswith("sample"):
            # sigrok counts in whole units of the first prefix that is finer than a sample.
            grain_ns = next((each for each in _UNITS_NS.values() if each <= self.sample_ns), 1e-3)
            scale = self.sample_ns / max(1, math.floor(self.sample_ns / grain_ns + 1e-9))
        elif name.startswith("sample"):
            if not (scale := self.sample_ns):
                raise CaptureError("the times are sample numbers; give --sample-rate")
        elif unit in _UNITS_NS:
            scale = _UNITS_NS[unit]
        else:
            raise CaptureError(f"the column {name[:40]!r} has no known unit; call it Time [s]")
        self.unit_ns = 1.0
        return lambda cell: round(float(cell.replace(",", ".").replace("−", "-")) * scale)

    @staticmethod
    def _read_time(read: Callable[[str], int], cell: str, number: int) -> int:
        try:
            return read(cell)
        except (ValueError, OverflowError):
            raise CaptureError(f"{cell[:40]!r} is no time", number) from None


def _time_column(heads: Sequence[str]) -> int | None:
    return next((at for at, head in enumerate(heads) if _TIME_HEAD.fullmatch(head)), None)


def _are_values(cells: Sequence[str], heads: Sequence[str]) -> bool:
    """Under headings, a row with a level is one, whatever notes or mistakes are beside it."""
    if all(_NUMBER.fullmatch(each) or _ISO_TIME.fullmatch(each) for each in cells):
        return True
    has_a_level = any(each.lower() in _LEVELS for each in cells)
    return has_a_level and len(cells) <= len(heads) and _time_column(cells) is None


def _iso_ns(cell: str) -> int:
    if not (found := _ISO_TIME.fullmatch(cell)):
        raise ValueError(cell)
    seconds = datetime.fromisoformat(found[1] + (found[3] or "Z")).timestamp()
    return int(seconds) * 10**9 + int((found[2] or "")[:9].ljust(9, "0"))
