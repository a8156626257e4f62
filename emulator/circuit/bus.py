"""An I²C bus. Whole transfers and single edges reach the chips through the same two methods."""

from collections.abc import Sequence
from functools import lru_cache

from ncpemu.circuit.attempts import Attempts
from ncpemu.circuit.line import Wire
from ncpemu.circuit.slips import explain_silence
from ncpemu.circuit.timeline import Timed, Timeline
from ncpemu.devices.chip import I2cChip
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import NEVER
from ncpemu.history.history import History
from ncpemu.protocols.i2c_wire import BITS_PER_BYTE, Transfer, WireMessage, WireTarget
from ncpemu.protocols.limits import MAX_DATA_BYTES
from ncpemu.protocols.results import Fault

_BYTES_PER_ENTRY = 16
# Firmware sends the same few frames again and again, so the trace holds each of them once.
_shared_message = lru_cache(maxsize=512)(WireMessage)
_shared_transfer = lru_cache(maxsize=512)(Transfer)


class Bus:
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
        self.chips, self.names = self.history.chips, self.history.names
        self.results = {"ack": 0, "nack": 0, "stuck": 0}
        self.faults: list[Fault] = []
        self.resolution_ns = 0
        """How far off an edge's time may be, because a logic analyser sampled it."""
        self.sda, self.scl = (
            Wire(self.history.sda, self.settle),
            Wire(self.history.scl, self.settle),
        )
        self.target = WireTarget(self)
        self._timeline = timeline
        self._findings = history.findings
        self._attempts = attempts
        self._earlier_addresses = (-9, -9)
        """The two before the present one, by which a scan shows."""
        self._all_buses = history.buses.values()
        self._chip: I2cChip | None = None
        self._address = self._position = 0
        self._banged: WireMessage | None = None
        self._banged_ns = 0
        self._was_too_fast = False

    def transfer(
        self, period_ns: int, messages: Sequence[tuple[int, bytes]]
    ) -> Timed[tuple[WireMessage, ...]]:
        """Send (address byte, data) up to the first NACK. Nothing is sent on a stuck bus."""
        timeline = self._timeline
        start_ns = time_ns = timeline.now_ns
        if not (self.sda.level and self.scl.level):
            self._report_stuck()
            yield start_ns + self.period_ns
            return ()
        if self.target.listening or self._banged:
            self.on_end(start_ns, True)
            self.target.abort()
        byte_ns = BITS_PER_BYTE * period_ns
        sent: tuple[WireMessage, ...] = ()
        weight, ack = 0, True
        for address_byte, data in messages:
            if (time_ns := time_ns + byte_ns) >= timeline.due_ns or timeline.may_pause:
                yield time_ns  # START and eight bits
                time_ns = timeline.now_ns
            ack = self._select(time_ns, address_byte, has_data=bool(data))
            if self._chip is not None and period_ns < self._chip.least_period_ns:
                self._chip.clocked_too_fast(time_ns, period_ns)
            for byte in data if ack else ():
                if (time_ns := time_ns + byte_ns) >= timeline.due_ns or timeline.may_pause:
                    yield time_ns
                    time_ns = timeline.now_ns
                if not (ack := self._deliver(time_ns, byte)):
                    break
            time_ns += period_ns  # the last ACK bit
            sent += (_shared_message(address_byte, data[: self._position], ack),)
            weight += 1 + self._position // _BYTES_PER_ENTRY
            if not ack:
                break
        yield time_ns + period_ns  # STOP
        self.results["ack" if ack else "nack"] += 1
        self.history.transfers.add(start_ns, _shared_transfer(period_ns, sent), weight)
        return sent

    def settle(self) -> None:
        """Work out both wires' levels. The target answers an edge of SCL on SDA at once."""
        time_ns, target = self._timeline.now_ns, self.target
        if self._chip and not self._chip.powered:
            self._chip = None
            target.abort()
        target.scl_changed(time_ns, self.scl.resolve(time_ns, False))
        stuck = bool(self.faults) and any(each["kind"] == "sda_stuck_low" for each in self.faults)
        target.sda_changed(time_ns, self.sda.resolve(time_ns, stuck or target.pulls_sda_low))

    def on_address(self, time_ns: int, byte: int) -> bool:
        # Nothing shows whether data would have followed a NACK.
        ack = self._select(time_ns, byte, has_data=self._attempts.read_from_wires)
        self._banged, self._was_too_fast = WireMessage(byte, b"", ack), False
        return ack

    def on_data(self, time_ns: int, byte: int) -> bool:
        ack = self._deliver(time_ns, byte)
        if self._banged:
            data = self._banged.data[: MAX_DATA_BYTES - 1] + bytes([byte])
            self._banged = WireMessage(self._banged.address_byte, data, ack)
        return ack

    def on_clock(self, time_ns: int, shortest_period_ns: int) -> None:
        chip, period_ns = self._chip, shortest_period_ns + self.resolution_ns
        if chip and period_ns < chip.least_period_ns and not self._was_too_fast:
            self._was_too_fast = True  # once for a message, as in a whole transfer
            chip.clocked_too_fast(time_ns, shortest_period_ns)

    def on_end(self, time_ns: int, stop: bool) -> None:
        if self._banged:
            _, data, ack = self._banged
            weight = 1 + len(data) // _BYTES_PER_ENTRY
            self.history.transfers.add(self._banged_ns, Transfer(0, (self._banged,)), weight)
            if stop or not ack:
                self.results["ack" if ack else "nack"] += 1
        self._chip, self._banged, self._banged_ns = None, None, time_ns

    def _select(self, time_ns: int, address_byte: int, has_data: bool) -> bool:
        if address_byte >> 1 != self._address:
            self._earlier_addresses = self._earlier_addresses[1], self._address
        self._address, self._position = address_byte >> 1, 0
        self._chip = chip = self.chips.get(self._address)
        if chip is None or not chip.powered:
            violation = explain_silence(self._all_buses, self.history, self._address)
            self._findings.report(time_ns, None, violation)
            if has_data and not address_byte & 1 and not self._is_scanning():
                self._attempts.at_address(time_ns, self.history, self._address)
            return False
        if self.names[self._address] not in self._attempts.reached:
            self._attempts.answered = True
            if not self._is_scanning():
                self._attempts.reached.add(self.names[self._address])
        return not (self.faults and self._forces_nack()) and chip.select(
            time_ns, address_byte & 1 == 1
        )

    def sure_addresses(self) -> list[int]:
        """Those at which any write will be ACKed, until something else changes the board."""
        if self.faults or not (self.sda.level and self.scl.level):
            return []
        return [address for address, chip in self.chips.items() if chip.powered]

    def _is_scanning(self) -> bool:
        first, second = self._earlier_addresses
        return second - first == self._address - second in (1, -1)

    def _deliver(self, time_ns: int, byte: int) -> bool:
        self._position += 1
        chip = self._chip
        if chip is None or (self.faults and self._forces_nack()):
            return False
        self._attempts.reached.add(self.names[self._address])
        chip.receive(time_ns, byte)
        if chip.next_change_ns != NEVER:
            self._timeline.expect(chip)
        return True

    def _forces_nack(self) -> bool:
        device = self.names[self._address]
        for fault in self.faults:
            if fault.get("byte") == self._position and fault.get("device", device) == device:
                if "count" in fault:
                    fault["count"] -= 1
                    if not fault["count"]:
                        self.faults.remove(fault)
                return True
        return False

    def _report_stuck(self) -> None:
        wire = "SCL" if self.sda.level else "SDA"
        message = f"{wire} of {self.name} is low; a START needs both lines high."
        violation = Violation("i2c-bus-stuck", self.name, message, "I²C-bus specification, START")
        self._findings.report(self._timeline.now_ns, None, violation)
        self.results["stuck"] += 1
