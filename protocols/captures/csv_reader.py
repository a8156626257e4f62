"""Reading a CSV with a column for each signal, from a logic analyser or an oscilloscope."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import IO

from ncpemu.protocols.captures.capture import (
    END,
    Capture,
    CapturedSignal,
    CaptureError,
    Change,
    channels,
    sample_period_ns,
)
from ncpemu.protocols.captures.csv_table import (
    LEVELS,
    OVER_RANGE,
    CsvTable,
    as_number,
    is_comment,
    is_value,
)
from ncpemu.protocols.captures.csv_times import TimeColumn, time_index
from ncpemu.protocols.captures.volts import MAX_VOLTS, Waveforms

_NO_DATA = "x"
_STATES: dict[str, int | None] = {**LEVELS, "z": None}
_UNNAMED = ("logic", "v", "mv", "volt", "value", "")
_VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3}
_UNIT_IN_HEADING = re.compile(r"(?i) ?[\[(](m?V|volts?)[\])]$")


class CsvCapture(Capture):
    """A table of levels or of volts, read as a stream."""

    def __init__(
        self, table: CsvTable, sample_ns: float, scratch_file: Callable[[], IO[bytes]]
    ) -> None:
        super().__init__()
        self.sample_ns, self._table, self._scratch_file = sample_ns, table, scratch_file
        listed = self._read_comments()
        self._volts = {at: scale for at in range(table.width) if (scale := _volts_in(table, at))}
        """For each column in volts, what one of its units is worth."""
        time_at = time_index(table, set(self._volts))
        columns = [column for column in range(table.width) if column != time_at]
        self._volts |= {
            at: 1.0 for at in columns if at not in self._volts and _has_volts(table.column(at))
        }
        self.has_volts = bool(self._volts)
        names = [*listed, *(f"D{index}" for index in range(len(listed), len(columns)))]
        for index, column in enumerate(columns if table.heads else ()):
            if table.heads[column].lower() not in _UNNAMED:
                names[index] = _UNIT_IN_HEADING.sub("", table.heads[column])
        self.signals = channels(zip(columns, names, strict=False))
        self._times = None if time_at is None else self._time_column(time_at)
        if not (self._times or self.sample_ns):
            raise CaptureError("the file has no times and no sample rate; give --sample-rate")

    def changes(self, wanted: Sequence[CapturedSignal]) -> Iterator[Change]:
        in_volts = any(signal.bit in self._volts for signal in wanted)
        return self._changes_of_volts(wanted) if in_volts else self._changes_of_levels(wanted)

    def _changes_of_levels(self, wanted: Sequence[CapturedSignal]) -> Iterator[Change]:
        table, times = self._table, self._times
        columns = list(enumerate(signal.bit for signal in wanted))
        seen, previous, rows, time_ns = [_NO_DATA] * len(wanted), None, 0, 0
        needed = 1 + max([times.index if times else 0, *(column for _, column in columns)])
        for number, line in table.lines:
            if line == previous:  # most rows of a file with no times
                rows += 1
                continue
            if len(cells := table.cells(line, number)) != table.width:
                if not cells or is_comment(line):
                    continue
                if not needed <= len(cells) < table.width:
                    raise table.wrong_width(cells, number)
            if times:
                time_ns = times.time_ns(cells[times.index], number)
            else:
                time_ns = round(rows * self.sample_ns)
            for place, column in columns:
                if cells[column] != seen[place]:
                    seen[place] = cell = cells[column]
                    if (state := cell.lower()) in _STATES:
                        yield time_ns, place, _STATES[state]
                    elif state != _NO_DATA:
                        cause = f"{wanted[place].name} is {cell[:20]!r}, not 0 or 1"
                        if is_value(cell):
                            cause += "; if these are volts, put [V] after its name"
                        raise CaptureError(cause, number)
            previous, rows = line, rows + 1
        yield time_ns if times else round(rows * self.sample_ns), END, None

    def _changes_of_volts(self, wanted: Sequence[CapturedSignal]) -> Iterator[Change]:
        times = self._times
        with self._scratch_file() as file:
            waveforms = Waveforms(len(wanted), file)
            for row, (number, cells) in enumerate(self._table.rows()):
                if times:
                    time_ns = times.time_ns(cells[times.index], number)
                else:
                    time_ns = round(row * self.sample_ns)
                waveforms.add(time_ns, [self._read_volts(each, cells, number) for each in wanted])
            self.sample_ns = self.sample_ns or waveforms.sample_ns
            thresholds = waveforms.thresholds()
            self.notes += [
                f"{signal.name} {each.in_words}"
                for signal, each in zip(wanted, thresholds, strict=True)
            ]
            if waveforms.over_range:
                self.notes.append(
                    "Samples beyond the input range count as high, or as low if negative."
                )
            yield from waveforms.changes(thresholds)

    def _read_volts(self, signal: CapturedSignal, cells: list[str], line: int) -> float | None:
        """An oscilloscope leaves a cell empty where its channel has no sample."""
        if (cell := cells[signal.bit]).lower() in ("", _NO_DATA):
            return None
        if over_range := OVER_RANGE.fullmatch(cell):
            return math.inf if over_range[1] in ("", "+") else -math.inf
        try:
            volts = as_number(cell) * self._volts.get(signal.bit, 1.0)
        except ValueError:
            raise CaptureError(f"{signal.name} is {cell[:20]!r}, not a voltage", line) from None
        if not abs(volts) <= MAX_VOLTS:
            cause = f"{signal.name} is {cell[:20]!r}, beyond the limit of {MAX_VOLTS} V"
            raise CaptureError(f"{cause}; for millivolts, put [mV] after its name", line)
        return volts

    def _read_comments(self) -> list[str]:
        """Gives the names of the channels, which sigrok has only here."""
        listed = []
        for key, _, value in (each.partition(":") for each in self._table.comments):
            if key.lower().startswith("channels"):
                listed = [each.strip(' "') for each in re.split("[,;\t]", value)]
            elif key.lower().removeprefix("meta ") == "samplerate":
                self.sample_ns = self.sample_ns or sample_period_ns(value)
        return listed

    def _time_column(self, index: int) -> TimeColumn:
        times = TimeColumn(
            self._table,
            index,
            self.sample_ns,
            by_sigrok=any("libsigrok" in each.lower() for each in self._table.comments),
            usually_seconds=self.has_volts,
        )
        if times.is_assumed:
            self.notes.append("The times have no unit, and were taken as seconds.")
        self.unit_ns = 1.0
        return times


def _volts_in(table: CsvTable, column: int) -> float | None:
    """One unit of a column whose heading or unit says that it is a voltage."""
    named = _UNIT_IN_HEADING.search("".join(table.heads[column:][:1]))
    unit = named[1] if named else "".join(table.units[column:][:1]).strip("[]()")
    return _VOLTS.get(unit.lower())


def _has_volts(cells: list[str]) -> bool:
    """A few other numbers among levels are mistakes."""
    others = sum(each.lower() not in (*LEVELS, _NO_DATA) and is_value(each) for each in cells)
    return others > 1 + len(cells) / 10
