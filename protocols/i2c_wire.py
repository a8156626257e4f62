"""I²C at the level of SDA and SCL: a target that reads edges, and the edges of a transfer."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ncpemu.devices.signals import NEVER

BITS_PER_BYTE = 9
"""With the ACK."""


class ByteHandler(Protocol):
    """Takes each byte as its ACK bit begins, and says whether to ACK it."""

    def on_address(self, time_ns: int, byte: int, /) -> bool: ...

    def on_data(self, time_ns: int, byte: int, /) -> bool: ...

    def on_clock(self, time_ns: int, shortest_period_ns: int, /) -> None: ...

    def on_end(self, time_ns: int, stop: bool, /) -> None:
        """A STOP, or a START that may be a repeated one."""


class WireTarget:
    """Serves bit-banging, the virtual FTDI cable and the replay of captures."""

    def __init__(self, handler: ByteHandler) -> None:
        self._handler = handler
        self._sda = self._scl = 1
        self._rose_ns = -NEVER
        self._shortest_ns = NEVER
        self._byte = self._bits = 0
        self._addressed = False
        self.abort()

    def abort(self) -> None:
        """Let go of SDA, and wait for a START."""
        self.pulls_sda_low = False
        self.listening = False

    def forget_timing(self) -> None:
        """The time from the last edge to the next says nothing about the firmware."""
        self._rose_ns = -NEVER

    def sda_changed(self, time_ns: int, level: int) -> None:
        changed, self._sda = level != self._sda, level
        if changed and self._scl:
            self._handler.on_end(time_ns, bool(level))
            self.listening, self._addressed = not level, False
            self._byte = self._bits = 0
            self._rose_ns, self._shortest_ns = -NEVER, NEVER

    def scl_changed(self, time_ns: int, level: int) -> None:
        changed, self._scl = level != self._scl, level
        if not (changed and self.listening):
            return
        if level:
            # The rise that prepares a STOP or a START is no clock, so judge it with its byte.
            if self._bits < 8:
                self._byte = self._byte << 1 | self._sda
            self._bits += 1
            self._shortest_ns = min(self._shortest_ns, time_ns - self._rose_ns)
            self._rose_ns = time_ns
        elif self._bits == 8:
            take = self._handler.on_data if self._addressed else self._handler.on_address
            self.pulls_sda_low = self.listening = take(time_ns, self._byte)
            self._handler.on_clock(time_ns, max(1, self._shortest_ns))
            self._addressed, self._shortest_ns = True, NEVER
        elif self._bits == BITS_PER_BYTE:
            self.pulls_sda_low = False
            self._byte = self._bits = 0


class WireMessage(NamedTuple):
    """What went over the wire after one START."""

    address_byte: int
    data: bytes
    ack: bool
    """Of the last byte, which is the address if there is no data."""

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

    @property
    def periods(self) -> int:
        size = sum(len(each.data) for each in self.messages)
        return transfer_periods(len(self.messages), size) if self.period_ns else 0


def transfer_periods(messages: int, data_bytes: int) -> int:
    """START, repeated START and STOP each take one period of SCL."""
    return messages * (1 + BITS_PER_BYTE) + data_bytes * BITS_PER_BYTE + 1


def transfer_edges(start_ns: int, transfer: Transfer) -> Iterator[tuple[int, bool, int]]:
    """(time, is SCL, level), in order. A level may repeat the one before."""
    period_ns, messages = transfer
    # At 400 kHz, SCL is low for 1.3 µs, the least that Fast-mode allows.
    set_ns, rise_ns, flip_ns = (period_ns * percent // 100 for percent in (20, 52, 76))
    time_ns = start_ns

    def slot(first: int, second: int, last: bool = False) -> Iterator[tuple[int, bool, int]]:
        yield time_ns + set_ns, False, first
        yield time_ns + rise_ns, True, 1
        if second != first:
            yield time_ns + flip_ns, False, second
        if not last:
            yield time_ns + period_ns, True, 0

    for address_byte, data, ack in messages:
        yield from slot(1, 0)
        time_ns += period_ns
        for index, byte in enumerate((address_byte, *data)):
            nack = index == len(data) and not ack
            for shift in range(BITS_PER_BYTE - 1, -1, -1):
                bit = (byte << 1 | nack) >> shift & 1
                yield from slot(bit, bit)
                time_ns += period_ns
    yield from slot(0, 1, last=True)
