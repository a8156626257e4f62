"""Reading the tables of Saleae's I²C analyzer, which have bytes and no edges.

The bytes are put back on two wires at their times, so that the rest of a replay is the same.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

from ncpemu.protocols.captures.capture import (
    END,
    Capture,
    CapturedSignal,
    CaptureError,
    Change,
    channels,
)
from ncpemu.protocols.captures.csv_table import CsvTable, as_number, time_heading
from ncpemu.protocols.captures.csv_times import TimeColumn
from ncpemu.protocols.i2c_wire import BITS, BITS_PER_BYTE, START, STOP, Slot, slot_edges

MAX_ROWS_AHEAD = 100_000
"""Of a table with one row for each data byte, these decide how its addresses are written."""

_BY_EVENT = ("name", "address", "read", "ack")
_BY_BYTE = ("address", "data", "read/write", "ack/nak")
_ACKS = {"true": True, "ack": True, "false": False, "nak": False, "": None, "missing ack/nak": None}
_READS = {"true": True, "read": True, "false": False, "write": False}
_BYTE = re.compile(r"(?i)(?:.*\()?0x([0-9a-f]{1,2})\)?|0b([01 ]{1,12})|([0-9]{1,3})")
_PERIOD_NS, _LEAST_PERIOD_NS = 2500, 10
_BYTE_NS = BITS_PER_BYTE * _PERIOD_NS
_NEW_FRAME_GAP = 1.75
"""Times the shortest gap between two bytes. An address between them at least doubles it."""
_LONGEST_BYTE_NS = 1_000_000
_LEAST_PERIODS, _USUAL_PERIODS = 8, 8.5
"""A row's duration runs from SCL's first rise to its ninth, and then to its fall if it has one."""
_LONGEST_SAMPLE_NS = 500
"""The analyzer asks for 2 MHz or more."""


class _Part(NamedTuple):
    """A START with its address, a data byte, or a STOP."""

    time_ns: int
    slots: Sequence[Slot]


class _ByteRow(NamedTuple):
    """It has no data if the address was not ACKed."""

    line: int
    time_ns: int
    packet: str
    address: int
    read: bool
    data: int | None
    ack: bool | None


def is_decoded_table(table: CsvTable) -> bool:
    """Those of Saleae's other analyzers count too, so that they are refused for what they are."""
    heads = {each.lower() for each in table.heads}
    return "packet id" in heads or heads >= {"type", "start_time"}


class I2cTableCapture(Capture):
    """Logic 2's table of events, or the export with a row for each byte that both versions have."""

    def __init__(self, table: CsvTable, addresses: Collection[int]) -> None:
        """`addresses` are those on the board. They settle what the table leaves open."""
        super().__init__()
        self._table, self._addresses = table, addresses
        self._heads = [each.lower() for each in table.heads]
        self._by_event = "packet id" not in self._heads
        lacking = [
            each for each in (_BY_EVENT if self._by_event else _BY_BYTE) if each not in self._heads
        ]
        time_at = time_heading(table.heads)
        if lacking or time_at is None:
            cause = f"this table of Saleae's has no column {(lacking or ['time'])[0]!r}"
            raise CaptureError(f"{cause}; export the I²C analyzer with all its columns")
        self._times = TimeColumn(table, time_at)
        self.signals, self.has_wire_timing = channels(enumerate(("SDA", "SCL"))), False
        but = " but SCL's frequency" if self._by_event and "duration" in self._heads else ""
        self.notes.append(f"This is a table of decoded bytes, so no wire timing is judged{but}.")

    def changes(self, wanted: Sequence[CapturedSignal]) -> Iterator[Change]:
        places = {bool(signal.bit): place for place, signal in enumerate(wanted)}
        levels, now_ns = dict.fromkeys(places, 1), 0
        yield from ((0, place, 1) for place in places.values())
        parts = self._parts_of_events() if self._by_event else self._parts_of_bytes()
        for part, following in pairwise(chain(parts, [None])):
            assert part
            now_ns, period_ns = max(now_ns, part.time_ns), _PERIOD_NS
            if following:  # a quicker bus must not fall behind its table
                room_ns = (following.time_ns - now_ns) // len(part.slots)
                period_ns = max(_LEAST_PERIOD_NS, min(period_ns, room_ns))
            for time_ns, is_scl, level in slot_edges(now_ns, period_ns, part.slots):
                if levels.get(is_scl, level) != level:
                    levels[is_scl] = level
                    yield time_ns, places[is_scl], level
            now_ns += period_ns * len(part.slots)
        yield now_ns, END, None

    def _rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        for line, cells in self._table.rows():
            yield line, dict(zip(self._heads, cells, strict=True))

    def _time_ns(self, row: dict[str, str], line: int) -> int:
        return self._times.time_ns(row[self._heads[self._times.index]], line)

    def _parts_of_events(self) -> Iterator[_Part]:
        """The rows of other analyzers, and those before the first address, are passed over."""
        analyzer, in_frame, address = None, False, 0
        for line, row in self._rows():
            kind = row["type"].lower()
            if kind == "address":
                if analyzer not in (None, row["name"]):
                    raise CaptureError("the table has two I²C analyzers; export one of them", line)
                analyzer, in_frame = row["name"], True
                address = _address(row["address"], line, 0x7F) << 1 | _is_read(row["read"], line)
                self._measure(address >> 1, row, line)
                yield _start(self._time_ns(row, line), address, _ack(row["ack"], line))
            elif row["name"] != analyzer:
                continue
            elif kind == "data" and (row.get("data") or not row.get("error")):
                if not in_frame and not row.get("error"):
                    raise CaptureError("this byte has no address; export every row", line)
                if in_frame:
                    bits = _bits(_byte(row.get("data", ""), line), _ack(row["ack"], line))
                    self._measure(address >> 1, row, line)
                    yield _Part(self._time_ns(row, line), bits)
            elif kind not in ("start", "stop", "data", "error"):
                raise CaptureError(f"{kind[:20]!r} is no start, address, data or stop", line)
            elif kind in ("start", "stop") and in_frame:
                in_frame = False
                if kind == "stop":
                    yield _Part(self._time_ns(row, line), [STOP])

    def _measure(self, address: int, row: dict[str, str], line: int) -> None:
        """Only a whole byte counts, and only if it is too quick at the least that it can span."""
        if not row.get("duration") or row.get("error") or _ack(row["ack"], line) is None:
            return
        try:
            duration_ns = as_number(row["duration"]) * 1e9
        except ValueError:
            raise CaptureError(f"{row['duration'][:20]!r} is no duration", line) from None
        if 0 < duration_ns < _LEAST_PERIODS * _PERIOD_NS - _LONGEST_SAMPLE_NS:
            found = max(1, round(duration_ns / _USUAL_PERIODS)), self._time_ns(row, line)
            self.quickest[address] = min(found, self.quickest.get(address, found))

    def _parts_of_bytes(self) -> Iterator[_Part]:
        """An address has no row of its own, and goes just before its first byte."""
        rows = self._byte_rows()
        ahead = list(islice(rows, MAX_ROWS_AHEAD))
        shift, longest_gap_ns = self._address_shift(ahead), self._longest_gap_ns(ahead)
        before = None
        for row in chain(ahead, rows):
            if row.address >> shift > 0x7F or (shift and row.address & 1 and not row.read):
                raise CaptureError(
                    f"the addresses above have {7 + shift} bits, and this one has not", row.line
                )
            if before is None or not _is_one_frame(before, row, longest_gap_ns):
                start_ns = row.time_ns - (0 if row.data is None else _BYTE_NS + _PERIOD_NS)
                if before:
                    start_ns = max(start_ns, (before.time_ns + row.time_ns) // 2)
                    yield _Part(min(before.time_ns + _BYTE_NS, start_ns - _PERIOD_NS // 10), [STOP])
                address = row.address >> shift << 1 | row.read
                yield _start(start_ns, address, row.ack if row.data is None else True)
            if row.data is not None:
                yield _Part(row.time_ns, _bits(row.data, row.ack))
            before = row
        if before:
            yield _Part(before.time_ns + _BYTE_NS, [STOP])

    def _byte_rows(self) -> Iterator[_ByteRow]:
        has_begun = False
        for line, row in self._rows():
            if has_begun := has_begun or bool(row["address"]):
                yield _ByteRow(
                    line,
                    self._time_ns(row, line),
                    row["packet id"],
                    _address(row["address"], line, 0xFF),
                    _is_read(row["read/write"], line),
                    _byte(row["data"], line) if row["data"] else None,
                    _ack(row["ack/nak"], line),
                )

    def _address_shift(self, rows: Sequence[_ByteRow]) -> int:
        """The analyzer writes addresses with 7 bits or with 8, and the table does not say which."""
        on_board = self._addresses
        if any(row.address > 0x7F for row in rows):
            shift, reason = 1, "one is above 0x7F"
        elif any(row.address & 1 and not row.read for row in rows):
            shift, reason = 0, "a write has an odd one"
        elif any(row.address in on_board for row in rows):
            shift, reason = 0, "one is then on the board"
        elif any(row.address >> 1 in on_board for row in rows):
            shift, reason = 1, "only then is one on the board"
        else:
            shift, reason = 0, "nothing speaks for 8"
        self.notes.append(f"Its addresses were taken to have {7 + shift} bits, since {reason}.")
        return shift

    def _longest_gap_ns(self, rows: Sequence[_ByteRow]) -> float:
        """Within one frame. It matters only where the packet numbers do not tell frames apart."""
        sent = [row for row in rows if row.data is not None]
        if len(sent) < 2 or len({row.packet for row in sent}) > 1:
            return float("inf")
        self.notes.append("Its Packet ID never changes, so the pauses tell its frames apart.")
        least_ns = min(later.time_ns - earlier.time_ns for earlier, later in pairwise(sent))
        return min(_NEW_FRAME_GAP * least_ns, _LONGEST_BYTE_NS)


def _is_one_frame(before: _ByteRow, row: _ByteRow, longest_gap_ns: float) -> bool:
    if before.data is None or row.data is None or (before.read and not before.ack):
        return False
    is_alike = (before.packet, before.address, before.read) == (row.packet, row.address, row.read)
    return is_alike and row.time_ns - before.time_ns <= longest_gap_ns


def _start(time_ns: int, address_byte: int, ack: bool | None) -> _Part:
    return _Part(time_ns, (START, *_bits(address_byte, ack)))


def _bits(byte: int, ack: bool | None) -> list[Slot]:
    """A byte that was cut off before its ACK has only eight."""
    bits: Iterable[int] = map(int, f"{byte:08b}{'' if ack is None else int(not ack)}")
    return [BITS[bit] for bit in bits]


def _byte(cell: str, line: int) -> int:
    if found := _BYTE.fullmatch(cell):
        base = (16, 2, 10)[(found.lastindex or 1) - 1]
        if (digits := found[found.lastindex or 1].replace(" ", "")) and int(digits, base) <= 0xFF:
            return int(digits, base)
    raise _no_byte(cell, line)


def _address(cell: str, line: int, most: int) -> int:
    """As ASCII, the address 0x38 is `8`, which must not pass for a number."""
    if len(cell) == 1 and cell != "0":
        raise _no_byte(cell, line)
    if (address := _byte(cell, line)) > most:
        raise CaptureError(f"the address {cell[:20]} has more than 7 bits", line)
    return address


def _no_byte(cell: str, line: int) -> CaptureError:
    return CaptureError(f"{cell[:20]!r} is no byte; export the table in hexadecimal", line)


def _ack(cell: str, line: int) -> bool | None:
    if cell.lower() not in _ACKS:
        raise CaptureError(f"{cell[:20]!r} is no ACK or NAK", line)
    return _ACKS[cell.lower()]


def _is_read(cell: str, line: int) -> bool:
    if cell.lower() not in _READS:
        raise CaptureError(f"{cell[:20]!r} is no read or write", line)
    return _READS[cell.lower()]
