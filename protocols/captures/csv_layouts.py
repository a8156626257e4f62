"""Rewrites the oscilloscopes' CSVs that are no plain table, and keeps their lines' numbers."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from ncpemu.protocols.captures.capture import CaptureError

Lines = Iterator[tuple[int, str]]

_TEKTRONIX_KEY = "record length"
_TEKTRONIX_SETTINGS_LINES = 30
_TIME_AT, _VOLTS_AT = 3, 4
"""From the column of a channel's settings."""
_RIGOL_SETTINGS = re.compile(
    r'(?i)[,;\t][ "]*t0 ?=[^=]{1,40}tInc ?= ?([0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]+)?)s?[ ",;\t]*$'
)
_RIGOL_CHANNEL = re.compile(r"(?i)^(CH[0-9])V$")


def as_plain_table(lines: Lines) -> Lines:
    """Any other file stays as it is."""
    ahead = list(islice(lines, 1))
    first = ahead[0][1] if ahead else ""
    if settings := _RIGOL_SETTINGS.search(first):
        return _with_counted_times(settings, lines)
    lines = chain(ahead, lines)
    if first.lstrip('" ').lower().startswith(_TEKTRONIX_KEY):
        separator = separator_of(first)
        cells = split_cells(first, separator, 1)
        if len(cells) > _VOLTS_AT and cells[2].lower() in ("", "points") and _is_number(cells[3]):
            starts = [at for at, cell in enumerate(cells) if cell.lower() == _TEKTRONIX_KEY]
            return _without_side_columns(lines, separator, starts or [0])
    return lines


def separator_of(line: str) -> str:
    return next((each for each in "\t;|," if each in line.strip(" ;")), ",")


def split_cells(line: str, separator: str, number: int) -> list[str]:
    """Without the empty ones at the end."""
    if '"' not in line:
        cells = line.split(separator)
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise CaptureError(f"not valid CSV: {error}", number) from None
    cells = [each.strip() for each in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _with_counted_times(settings: re.Match[str], lines: Lines) -> Lines:
    """Rigol's MSO5000 ends its headings in `t0 = …, tInc = …`, and may have no time column."""
    separator = settings[0][0]
    heads = split_cells(settings.string[: settings.start()], separator, 1)
    heads = [_RIGOL_CHANNEL.sub(r"\1 (V)", each) for each in heads]
    has_times = "".join(heads).lower().startswith("time")
    step_s = float(settings[1].replace(",", "."))
    if not 0 < step_s < math.inf:
        raise CaptureError(f"the increment {settings[1][:40]!r} is no time", 1)
    yield 1, "\t".join(heads if has_times else ["Time [s]", *heads])
    rows = ((number, split_cells(line, separator, number)) for number, line in lines)
    for index, (number, cells) in enumerate(row for row in rows if row[1]):
        yield number, "\t".join(cells if has_times else [repr(index * step_s), *cells])


def _without_side_columns(lines: Lines, separator: str, starts: Sequence[int]) -> Lines:
    """Tektronix's TDS and TBS have three columns of settings and one of time for each channel."""
    padding = [""] * (starts[-1] + _VOLTS_AT + 1)
    rows = ((number, split_cells(line, separator, number) + padding) for number, line in lines)
    ahead = list(islice(rows, _TEKTRONIX_SETTINGS_LINES))
    heads = ["Time [s]"]
    for index, start in enumerate(starts, 1):
        settings = {cells[start].lower(): cells[start + 1] for _, cells in ahead}
        is_in_volts = settings.get("vertical units", "").lower() in ("v", "volts")
        heads.append((settings.get("source") or f"CH{index}") + (" (V)" if is_in_volts else ""))
    yield 1, "\t".join(heads)
    for number, cells in chain(ahead, rows):
        times = [cell for start in starts if (cell := cells[start + _TIME_AT])]
        if len(set(times)) > 1 and len(set(map(_comparable, times))) > 1:
            raise CaptureError("the channels have different times; save them together", number)
        if times:
            yield number, "\t".join([times[0], *(cells[start + _VOLTS_AT] for start in starts)])


def _comparable(cell: str) -> float | str:
    """A spreadsheet may write one number in two ways."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return cell


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?", cell))
