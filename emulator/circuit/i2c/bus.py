"""An I²C bus: its two wires, and whole transfers on it."""

from collections.abc import Sequence
from functools import lru_cache

from ncpemu.circuit.attempts import Attempts
from ncpemu.circuit.i2c.frames import Frames
from ncpemu.circuit.i2c.targets import Targets
from ncpemu.circuit.line import Wire
from ncpemu.circuit.timeline import Timed, Timeline
from ncpemu.devices.rules import Violation
from ncpemu.history.history import History
from ncpemu.protocols.i2c_wire import BITS_PER_BYTE, FLIP_PERCENT, Transfer, WireMessage

# Firmware sends the same few frames again and again, so the trace holds each of them once.
_shared_message = lru_cache(maxsize=512)(WireMessage)
_shared_transfer = lru_cache(maxsize=512)(Transfer)


@lru_cache(maxsize=512)
def _acked_write(period_ns: int, address: int, data: bytes) -> Transfer:
    return Transfer(period_ns, (WireMessage(address << 1, data, True),))


class Bus:
    """Carries whole transfers, and the edges of firmware that drives the wires."""

    def __init__(
        self,
        name: str,
        frequency_hz: float,
        timeline: Timeline,
        history: History,
        attempts: Attempts,
    ) -> None:
        self.name = name
        self.period_ns = int(1e9 / frequency_hz)
        self.history = history.buses[name]
        self.results = {"ack": 0, "nack": 0, "stuck": 0}
        self.targets = Targets(name, timeline, history, attempts)
        self.faults = self.targets.faults
        self.frames = Frames(self.history, self.targets, attempts, self.results)
        self.sda = Wire(self.history.sda, self._settle_sda)
        self.scl = Wire(self.history.scl, self._settle_scl)
        self._timeline, self._findings = timeline, history.findings
        self._sda_is_stuck = False

    def transfer(
        self, period_ns: int, messages: Sequence[tuple[int, bytes]], stop: bool = True
    ) -> Timed[tuple[WireMessage, ...]]:
        """Send (address byte, data) up to the first NACK. Nothing is sent on a stuck bus.

        The data of a read only gives its length.
        """
        timeline, targets = self._timeline, self.targets
        start_ns = time_ns = timeline.now_ns
        if not (self.sda.level and self.scl.level):
            self._report_stuck()
            yield start_ns + self.period_ns
            return ()
        if self.frames.in_progress:
            self.frames.on_end(start_ns, True)
            self.frames.wire.abort()
        byte_ns = BITS_PER_BYTE * period_ns
        sent: tuple[WireMessage, ...] = ()
        size, ack = 0, True
        for address_byte, data in messages:
            if (time_ns := time_ns + byte_ns) >= timeline.due_ns or timeline.may_pause:
                yield time_ns  # START and eight bits
                time_ns = timeline.now_ns
            ack = targets.select(time_ns, address_byte, bool(data))
            if targets.addressed and period_ns < targets.addressed.least_period_ns:
                targets.addressed.clocked_too_fast(time_ns, period_ns)
            carried = bytearray()
            for byte in data if ack else ():
                if address_byte & 1:
                    carried.append(targets.fetch())
                if (time_ns := time_ns + byte_ns) >= timeline.due_ns or timeline.may_pause:
                    yield time_ns
                    time_ns = timeline.now_ns
                if not address_byte & 1:
                    carried.append(byte)
                    if not (ack := targets.deliver(time_ns, byte)):
                        break
            time_ns += period_ns  # the last ACK bit
            sent += (_shared_message(address_byte, bytes(carried), ack),)
            size += len(carried)
            if not ack:
                break
        if stop := stop or not ack:
            self.frames.wire.stopped_at(time_ns + period_ns * FLIP_PERCENT // 100)
            self.results["ack" if ack else "nack"] += 1
        yield time_ns + period_ns if stop else time_ns
        self.history.add(start_ns, _shared_transfer(period_ns, sent, stop), size)
        return sent

    def write_at_once(self, period_ns: int, address: int, data: bytes) -> bool:
        """As `transfer`, for the usual frame: a write that a chip is sure to take, with no pause.

        For any other it does nothing, and gives False.
        """
        timeline, targets, chip = self._timeline, self.targets, self.history.targets.get(address)
        if timeline.may_pause or self.faults or self.frames.in_progress:
            return False
        if not (chip and chip.powered and self.sda.level and self.scl.level):
            return False
        if period_ns < chip.least_period_ns or not chip.acks_every_write:
            return False
        start_ns, byte_ns = timeline.now_ns, BITS_PER_BYTE * period_ns
        if (time_ns := start_ns + byte_ns) >= timeline.due_ns:
            timeline.run_until(time_ns)
        targets.select(time_ns, address << 1, bool(data))
        for byte in data:
            if (time_ns := time_ns + byte_ns) >= timeline.due_ns:
                timeline.run_until(time_ns)
            targets.deliver(time_ns, byte)
        self.frames.wire.stopped_at(time_ns + period_ns + period_ns * FLIP_PERCENT // 100)
        self.results["ack"] += 1
        timeline.run_until(time_ns + 2 * period_ns)
        self.history.add(start_ns, _acked_write(period_ns, address, data), len(data))
        return True

    def abandon(self) -> None:
        """The controller has reset, perhaps in the middle of a frame."""
        if self.frames.in_progress:
            self.frames.on_end(self._timeline.now_ns, True)
            self.frames.wire.abort()
        self.targets.deselect()
        self._settle_sda()

    def settle(self) -> None:
        """Call it when the faults or a chip's supply may have changed."""
        target = self.targets.addressed
        if target and not target.powered:
            self.targets.deselect()
            self.frames.wire.abort()
        self._sda_is_stuck = any(each["kind"] == "sda_stuck_low" for each in self.faults)
        self._settle_sda()

    def sure_addresses(self) -> list[int]:
        """Those at which any write will be ACKed, until something else changes the board."""
        if self.faults or not (self.sda.level and self.scl.level):
            return []
        targets = self.history.targets.items()
        return [address for address, each in targets if each.powered and each.acks_every_write]

    def _settle_scl(self) -> None:
        """The target answers an edge of SCL on SDA at once."""
        time_ns, wire = self._timeline.now_ns, self.frames.wire
        pulled = wire.pulls_sda_low
        wire.scl_changed(time_ns, self.scl.resolve(time_ns, False))
        if wire.pulls_sda_low != pulled:
            self._settle_sda()

    def _settle_sda(self) -> None:
        time_ns, wire = self._timeline.now_ns, self.frames.wire
        pulled = wire.pulls_sda_low and not self.frames.ack_on_wire  # a capture has the real ones
        wire.sda_changed(time_ns, self.sda.resolve(time_ns, pulled or self._sda_is_stuck))

    def _report_stuck(self) -> None:
        wire = "SCL" if self.sda.level else "SDA"
        message = f"{wire} of {self.name} is low; a START needs both lines high."
        violation = Violation("i2c-bus-stuck", self.name, message, "I²C-bus specification, START")
        self._findings.report(self._timeline.now_ns, None, violation)
        self.results["stuck"] += 1
