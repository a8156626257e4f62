"""I²C at the level of SDA and SCL: a target that reads edges, and the edges of a transfer."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

from ncpemu.devices.signals import NEVER

BITS_PER_BYTE = 9
"""With the ACK."""
FLIP_PERCENT = 76
"""Where in its period of SCL a START or a STOP happens."""


FAST_MODE_NS = {
    "SCL's low time": 1300,
    "SCL's high time": 600,
    "The data set-up time": 100,
    "The hold time of a START": 600,
    "The set-up time of a repeated START": 600,
    "The set-up time of a STOP": 600,
    "The bus's free time before a START": 1300,
}
"""The least times of the I²C-bus specification."""
_LOW, _HIGH, _DATA_SETUP, _START_HOLD, _START_SETUP, _STOP_SETUP, _BUS_FREE = FAST_MODE_NS
TIMING_SHARE = 0.9
"""(A) Of each, since an AVR at 400 kHz is low for 1.25 µs, and works."""


class ByteHandler(Protocol):
    """Takes each byte as its ACK bit begins, and says whether to ACK it."""

    def on_address(self, time_ns: int, byte: int, /) -> bool: ...

    def on_data(self, time_ns: int, byte: int, /) -> bool: ...

    def next_byte(self) -> int:
        """What the target answers in a read."""

    def on_read(self, time_ns: int, byte: int, /) -> None:
        """That byte, as it was on the wire."""

    def on_clock(self, time_ns: int, shortest_ns: int, mean_ns: float, /) -> None:
        """SCL's periods in the byte that has just been taken."""

    def on_end(self, time_ns: int, stop: bool, /) -> None:
        """A STOP, or a START that may be a repeated one."""


class WireTarget:
    """Serves bit-banging, the virtual FTDI cable and the replay of captures."""

    def __init__(self, handler: ByteHandler) -> None:
        self.too_short: dict[str, int] = {}
        """Since the START. The handler may take them."""
        self._handler = handler
        self._sda = self._scl = 1
        self._byte = self._bits = self._answer = 0
        self._addressed = self._reading = self._bus_is_free = False
        self._shortest_ns = self._first_rise_ns = NEVER
        self.allow_for(0)
        self.forget_timing()
        self.abort()

    def allow_for(self, resolution_ns: int) -> None:
        """How far off an edge's time may be, because a logic analyser sampled it."""
        self._least = {key: TIMING_SHARE * ns - resolution_ns for key, ns in FAST_MODE_NS.items()}

    def abort(self) -> None:
        """Let go of SDA, and wait for a START."""
        self.pulls_sda_low = False
        self.listening = False

    def forget_timing(self) -> None:
        """The time from the last edge to the next says nothing about the firmware."""
        self._rose_ns = self._scl_ns = self._sda_ns = self._first_rise_ns = -NEVER

    def stopped_at(self, time_ns: int) -> None:
        """A whole transfer, whose edges are not played, had its STOP then."""
        self._sda_ns, self._bus_is_free = time_ns, True

    def sda_changed(self, time_ns: int, level: int) -> None:
        if level == self._sda:
            return
        before_ns, self._sda, self._sda_ns = self._sda_ns, level, time_ns
        if not self._scl:
            return
        if level:
            self._judge(_STOP_SETUP, time_ns - self._scl_ns)
        self._handler.on_end(time_ns, bool(level))
        self.too_short.clear()
        if not level and self._bus_is_free:
            self._judge(_BUS_FREE, time_ns - before_ns)
        elif not level:
            self._judge(_START_SETUP, time_ns - self._scl_ns)
        self.listening, self._bus_is_free = not level, bool(level)
        self._addressed = self._reading = self.pulls_sda_low = False
        self._byte = self._bits = 0
        self._rose_ns, self._shortest_ns = -NEVER, NEVER

    def scl_changed(self, time_ns: int, level: int) -> None:
        if level == self._scl:
            return
        lasted_ns, self._scl, self._scl_ns = time_ns - self._scl_ns, level, time_ns
        if not self.listening:
            return
        if level:
            self._scl_rose(time_ns, lasted_ns)
            return
        if not (self._bits or self._addressed):
            self._judge(_START_HOLD, time_ns - self._sda_ns)
        elif lasted_ns < self._least[_HIGH]:
            self._judge(_HIGH, lasted_ns)
        if self._bits == 8:
            self._take_byte(time_ns)
            return
        if self._bits == BITS_PER_BYTE:
            self._byte = self._bits = 0
            self._answer = self._handler.next_byte() if self._reading else 0xFF
        self.pulls_sda_low = self._reading and not self._answer << self._bits & 0x80

    def _scl_rose(self, time_ns: int, low_ns: int) -> None:
        if low_ns < self._least[_LOW] or time_ns - self._sda_ns < self._least[_DATA_SETUP]:
            self._judge(_LOW, low_ns)
            self._judge(_DATA_SETUP, time_ns - self._sda_ns)
        # The rise that prepares a STOP or a START is no clock, so judge it with its byte.
        if time_ns - self._rose_ns < self._shortest_ns:
            self._shortest_ns = time_ns - self._rose_ns
        self._rose_ns = time_ns
        if self._bits == 0:
            self._first_rise_ns = time_ns
        if self._bits < 8:
            self._byte = self._byte << 1 | self._sda
        elif self._reading and self._sda and not self.pulls_sda_low:  # the controller has enough
            self.listening = False
        self._bits += 1

    def _take_byte(self, time_ns: int) -> None:
        handler = self._handler
        if self._reading:
            self.pulls_sda_low = False
            handler.on_read(time_ns, self._byte)
        else:
            take = handler.on_data if self._addressed else handler.on_address
            self.pulls_sda_low = self.listening = take(time_ns, self._byte)
            self._reading = not self._addressed and self._byte & 1 == 1
        mean_ns = (self._rose_ns - self._first_rise_ns) / 7
        handler.on_clock(time_ns, max(1, self._shortest_ns), mean_ns)
        self._addressed, self._shortest_ns = True, NEVER

    def _judge(self, what: str, length_ns: int) -> None:
        if length_ns < min(self._least[what], self.too_short.get(what, NEVER)):
            self.too_short[what] = length_ns


class WireMessage(NamedTuple):
    """What went over the wire after one START."""

    address_byte: int
    data: bytes
    ack: bool
    """Of a read's address, or of a write's last byte, which is the address if there is no data."""

    @property
    def address(self) -> int:
        return self.address_byte >> 1

    @property
    def taken(self) -> bytes:
        """The data that was ACKed."""
        return self.data if self.ack else self.data[:-1]


class Transfer(NamedTuple):
    period_ns: int
    """Of SCL, or 0 if the transfer was bit-banged and its edges are in the trace."""
    messages: tuple[WireMessage, ...]
    stop: bool = True

    @property
    def periods(self) -> int:
        size = sum(len(each.data) for each in self.messages)
        return transfer_periods(len(self.messages), size, self.stop) if self.period_ns else 0


def transfer_periods(messages: int, data_bytes: int, stop: bool = True) -> int:
    """START, repeated START and STOP each take one period of SCL."""
    return messages * (1 + BITS_PER_BYTE) + data_bytes * BITS_PER_BYTE + stop


class Slot(NamedTuple):
    """One period of SCL: SDA's level as SCL rises, and then while SCL is high."""

    first: int
    second: int
    last: bool = False
    """SCL stays high after it."""


START, STOP, BITS = Slot(1, 0), Slot(0, 1, last=True), (Slot(0, 0), Slot(1, 1))


def transfer_edges(start_ns: int, transfer: Transfer) -> Iterator[tuple[int, bool, int]]:
    return slot_edges(start_ns, transfer.period_ns, _slots(transfer))


def slot_edges(
    time_ns: int, period_ns: int, slots: Iterable[Slot]
) -> Iterator[tuple[int, bool, int]]:
    """(time, is SCL, level), in order. A level may repeat the one before."""
    # At 400 kHz, SCL is low for 1.3 µs, the least that Fast-mode allows.
    set_ns, rise_ns, flip_ns = (period_ns * percent // 100 for percent in (20, 52, FLIP_PERCENT))
    for first, second, last in slots:
        yield time_ns + set_ns, False, first
        yield time_ns + rise_ns, True, 1
        if second != first:
            yield time_ns + flip_ns, False, second
        time_ns += period_ns
        if not last:
            yield time_ns, True, 0


def _slots(transfer: Transfer) -> Iterator[Slot]:
    for address_byte, data, ack in transfer.messages:
        yield START
        for index, byte in enumerate((address_byte, *data)):
            nack = index == len(data) and (not ack or bool(address_byte & 1 and data))
            for shift in range(BITS_PER_BYTE - 1, -1, -1):
                yield BITS[(byte << 1 | nack) >> shift & 1]
    if transfer.stop:
        yield STOP
