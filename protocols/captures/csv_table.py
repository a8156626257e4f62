"""A CSV file as instruments and spreadsheets save it: its headings, its units and its rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from ncpemu.protocols.captures.capture import CaptureError
from ncpemu.protocols.captures.csv_layouts import as_plain_table, separator_of, split_cells

MAX_HEADER_LINES = 100
MAX_COLUMNS = 256

LEVELS = {"0": 0, "1": 1, "0.0": 0, "1.0": 1, "0,0": 0, "1,0": 1, "false": 0, "true": 1}
ISO_TIME = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2}.[0-9]{2}:[0-9]{2}:[0-9]{2})(?:[.,]([0-9]{1,12}))?"
    r" ?(Z|[-+][0-9:]{2,5})?"
)
TIME_WITH_UNIT = re.compile(r"(?i)([-+−]?[0-9][0-9.,\s]{0,40}(?:e[-+]?[0-9]+\s?)?)([mµμunp]?s)")
"""Some tools group the digits, as in `0.105 000 ms`."""
OVER_RANGE = re.compile(r"([-+−]?)(?:∞|Infinity)")
"""PicoScope's sample beyond its input range."""

_TIME_HEAD = re.compile(
    r"(?i)(?:(?:start_)?time(?: ?stamp)?s?|samples?|\w*seconds?|x-axis)"
    r"(?:\s*[\[(].*[\])]|[ _/]{1,3}[mµμunp]?s)?"
)
_UNIT = re.compile(r"(?i)[\[(]?(logic|value|m?V|volts?|[mµμunp]?s|\w*seconds?|-|)[\])]?")
_COUNTED = ("sequence", "counter")
"""Rigol's row of units begins with one of these, and ends in the first time and the step."""
_COMMENT = re.compile(r'[ "]*(;|META |#(?![A-ZÀ-Ý/0]+[!?]|N/A|##))')
"""sigrok-cli prints META lines. A spreadsheet's errors, such as #REF!, are values."""
_NUMBER = re.compile(r"[-+−]?\.?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?|(?i:true|false)")
_PREVIEW_LINES = 1000


class _Row(NamedTuple):
    number: int
    line: str
    cells: list[str]
    separator: str


class CsvTable:
    """Reads the header at once, and the rest as a stream."""

    def __init__(self, lines: Iterable[str]) -> None:
        self.comments: list[str] = []
        self.heads: list[str] = []
        self.units: list[str] = []
        """From a row of their own, if there is one."""
        self.lines: Iterator[tuple[int, str]] = as_plain_table(enumerate(lines, 1))
        """With their numbers, from the first row of values on."""
        self._separator = ","
        self._read_header()
        ahead = list(islice(self.lines, _PREVIEW_LINES))
        self.preview = [cells for _, cells in self._filled(ahead)]
        """The first rows, of which there is at least one."""
        self.lines = chain(ahead, self.lines)
        self.width = len(self.heads or self.preview[0])

    @property
    def is_counted(self) -> bool:
        return _is_counted(self.units)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each with its line's number, and with a cell for every column."""
        for number, cells in self._filled(self.lines):
            if len(cells) > self.width:
                raise self.wrong_width(cells, number)
            yield number, cells + [""] * (self.width - len(cells))

    def column(self, index: int) -> list[str]:
        """Its first cells that are not empty."""
        return [row[index] for row in self.preview if index < len(row) and row[index]]

    def cells(self, line: str, number: int) -> list[str]:
        return split_cells(line, self._separator, number)

    def wrong_width(self, cells: Sequence[str], number: int) -> CaptureError:
        cause = f"{len(cells)} values, where the table has {self.width} columns"
        return CaptureError(cause, number)

    def _filled(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        for number, line in lines:
            if not is_comment(line) and (cells := self.cells(line, number)):
                yield number, cells

    def _read_header(self) -> None:
        rows = self._rows_up_to_values()
        first = _first_values([each.cells for each in rows])
        if first is None:
            cause = "this is no VCD, no sigrok session and no CSV with rows of values"
            if next(self.lines, None):
                cause += f", or its header is longer than the limit of {MAX_HEADER_LINES} lines"
            raise CaptureError(cause)
        self._separator = rows[first].separator
        self.lines = chain([each[:2] for each in rows[first:]], self.lines)
        above = [self.cells(each.line, each.number) for each in rows[:first]]
        self._take_headings(above, rows[first])

    def _rows_up_to_values(self) -> list[_Row]:
        """The last is the first that is surely one of values, if any is."""
        rows: list[_Row] = []
        time_at = None
        for number, line in islice(self.lines, MAX_HEADER_LINES + 1):
            if is_comment(line):
                self.comments.append(line.strip('";,\t #'))
                continue
            if time_at is None or self._separator not in line:  # a note may hold another
                self._separator = separator_of(line)
            if not (cells := self.cells(line, number)):
                continue
            rows.append(_Row(number, line, cells, self._separator))
            has_a_time = time_at is not None and any(map(is_value, cells[time_at:][:1]))
            if has_a_time or all(map(is_value, cells)):
                break
            if (heading_at := time_heading(cells)) is not None:
                time_at = heading_at
        return rows

    def _take_headings(self, above: list[list[str]], first: _Row) -> None:
        """The row above the first values may be their headings, or only a title."""
        if above and _are_units(above[-1]):
            self.units = above.pop()
        heads = above[-1] if above else []
        if max(len(heads), len(self.units), len(first.cells)) > MAX_COLUMNS:
            raise CaptureError(f"more than the limit of {MAX_COLUMNS} columns", first.number)
        if self.is_counted:
            heads = heads[:-2]
        if time_heading(heads) is None and len(heads) not in (len(first.cells), len(self.units)):
            heads = self.units[:-2] if self.is_counted else self.units
        if time_heading(heads) is not None and len(first.cells) > len(heads):
            cause = f"{len(first.cells)} values under {len(heads)} headings"
            raise CaptureError(f"{cause}; a decimal comma needs ; between them", first.number)
        self.heads = heads if len(heads) >= len(first.cells) else []


def time_heading(heads: Sequence[str]) -> int | None:
    """The place of one that can only mean time. A count of samples comes second."""
    found = [at for at, head in enumerate(heads) if _TIME_HEAD.fullmatch(head)]
    return min(found, key=lambda at: heads[at].lower().startswith("sample"), default=None)


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_value(cell: str) -> bool:
    is_no_data = cell in ("X", "x")
    kinds = _NUMBER, ISO_TIME, TIME_WITH_UNIT, OVER_RANGE
    return is_no_data or any(each.fullmatch(cell) for each in kinds)


def as_number(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-"))


def _is_counted(cells: Sequence[str]) -> bool:
    return len(cells) > 3 and cells[0].lower() in _COUNTED


def _are_units(cells: Sequence[str]) -> bool:
    return _is_counted(cells) or all(map(_UNIT.fullmatch, cells))


def _first_values(rows: Sequence[list[str]]) -> int | None:
    """Under headings, a row with a number is one of values, whatever mistakes are beside it.

    An oscilloscope's settings have numbers too, but they stand above the headings.
    """
    headed = [
        at
        for at, cells in enumerate(rows[:-1])
        if time_heading(cells) is not None or _are_units(cells)
    ]
    if headed:
        below = range(headed[-1] + 1, len(rows))
        return next((at for at in below if any(map(is_value, rows[at]))), None)
    if rows and all(map(is_value, rows[-1])):
        above = rows[-2] if rows[1:] else []
        if len(above) == len(rows[-1]) and not any(map(is_value, above)):
            return len(rows) - 1
    for at, cells in enumerate(rows):
        has_a_level = any(each.lower() in LEVELS for each in cells)
        fits = at > 0 and len(cells) <= len(rows[at - 1]) and time_heading(cells) is None
        if all(map(is_value, cells)) or (has_a_level and fits):
            return at
    return None
