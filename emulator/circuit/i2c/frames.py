"""Takes the bytes that are decoded from a bus's edges, and judges their timing."""

from collections.abc import Callable

from ncpemu.circuit.attempts import Attempts
from ncpemu.circuit.i2c.targets import Targets
from ncpemu.devices.rules import Violation
from ncpemu.devices.units import duration
from ncpemu.history.history import BusHistory
from ncpemu.protocols.i2c_wire import FAST_MODE_NS, Transfer, WireMessage, WireTarget
from ncpemu.protocols.limits import MAX_DATA_BYTES

_JITTER_NS = 50
"""Of a sampled clock, 2 % at 400 kHz is let pass if the samples are that far apart."""


class Frames:
    """Listens to the decoder of one bus's wires."""

    def __init__(
        self, history: BusHistory, targets: Targets, attempts: Attempts, results: dict[str, int]
    ) -> None:
        self.wire = WireTarget(self)
        self.ack_on_wire: Callable[[], bool] | None = None
        """In a replay, looks ahead for the ACK that the capture has."""
        self._history, self._targets = history, targets
        self._attempts, self._results = attempts, results
        self._resolution_ns = self._start_ns = 0
        self._address_byte: int | None = None
        self._data = bytearray()
        self._ack = self._was_too_fast = False
        self._told: set[str] = set()

    @property
    def in_progress(self) -> bool:
        return self.wire.listening or self._address_byte is not None

    def allow_for(self, resolution_ns: int) -> None:
        self._resolution_ns = resolution_ns
        self.wire.allow_for(resolution_ns)

    def on_address(self, time_ns: int, byte: int) -> bool:
        # Nothing shows whether data would have followed a NACK.
        has_data, on_wire = self._attempts.read_from_wires, self.ack_on_wire and self.ack_on_wire()
        self._ack = self._targets.select(time_ns, byte, has_data, on_wire)
        self._address_byte, self._was_too_fast = byte, False
        self._data.clear()
        self._told.clear()
        return self._ack

    def on_data(self, time_ns: int, byte: int) -> bool:
        self._ack = self._targets.deliver(time_ns, byte, self.ack_on_wire and self.ack_on_wire())
        self.on_read(time_ns, byte)
        return self._ack

    def next_byte(self) -> int:
        return self._targets.fetch()

    def on_read(self, time_ns: int, byte: int) -> None:
        self._data[MAX_DATA_BYTES - 1 :] = [byte]

    def on_clock(self, time_ns: int, shortest_ns: int, mean_ns: float) -> None:
        if (chip := self._targets.addressed) is None or self._was_too_fast:
            return
        period_ns, slack_ns = float(shortest_ns), 0.0
        if sampled_ns := self._resolution_ns:  # one period may be a sample short, but not a byte
            period_ns, slack_ns = mean_ns, max(sampled_ns / 7, min(sampled_ns, _JITTER_NS))
        if period_ns + slack_ns < chip.least_period_ns:
            self._was_too_fast = True  # once for a message, as in a whole transfer
            chip.clocked_too_fast(time_ns, max(1, round(period_ns)))
        else:
            self._judge_timing(time_ns)

    def on_end(self, time_ns: int, stop: bool) -> None:
        if self._address_byte is not None:
            if not self._was_too_fast:
                self._judge_timing(time_ns)
            message = WireMessage(self._address_byte, bytes(self._data), self._ack)
            self._history.add(self._start_ns, Transfer(0, (message,)), len(self._data))
            if stop or not self._ack:
                self._results["ack" if self._ack else "nack"] += 1
        self._targets.deselect()
        self._address_byte, self._start_ns = None, time_ns

    def _judge_timing(self, time_ns: int) -> None:
        for what, length_ns in self.wire.too_short.items():
            if what not in self._told:
                self._told.add(what)
                least = duration(FAST_MODE_NS[what])
                message = f"{what} is {duration(length_ns)}; Fast-mode needs {least}."
                violation = Violation("i2c-timing", what, message, "I²C-bus specification, timing")
                self._targets.report(time_ns, violation)
