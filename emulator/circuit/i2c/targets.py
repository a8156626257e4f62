"""Who answers on a bus. Whole transfers and single edges reach the chips through here."""

from ncpemu.circuit.attempts import Attempts
from ncpemu.circuit.i2c.address_hints import explain_silence, hint_for_address
from ncpemu.circuit.timeline import Timeline
from ncpemu.devices.i2c_target import I2cTarget
from ncpemu.devices.rules import Violation
from ncpemu.history.history import History
from ncpemu.protocols.results import Fault


class Targets:
    """Knows which target is addressed, and applies the bus's faults."""

    def __init__(self, bus: str, timeline: Timeline, history: History, attempts: Attempts) -> None:
        self.faults: list[Fault] = []
        self.addressed: I2cTarget | None = None
        self.position = 0
        """Of the last data byte in its message."""
        self.knows_every_device = True
        """Not so in a capture of a real bus, where silence at a strange address means nothing."""
        self._bus, self._timeline, self._attempts = history.buses[bus], timeline, attempts
        self._findings, self._all_buses = history.findings, history.buses.values()
        self._address = 0
        self._earlier_addresses = (-9, -9)
        """The two before the present one, by which a scan shows."""

    def select(
        self, time_ns: int, address_byte: int, has_data: bool, on_wire: bool | None = None
    ) -> bool:
        """Whether the address is ACKed. In a capture, that is as `on_wire` says."""
        address, read = address_byte >> 1, address_byte & 1 == 1
        if address != self._address:
            self._earlier_addresses = self._earlier_addresses[1], self._address
        self._address, self.position = address, 0
        target = self.addressed = self._bus.targets.get(address)
        if target is None or not target.powered:
            self.deselect()
            if not on_wire:
                self._note_silence(time_ns, has_data and not read)
            return bool(on_wire)
        if address in self._bus.chips and self._bus.names[address] not in self._attempts.reached:
            self._attempts.answered = True
            if not self._is_scanning():
                self._attempts.reached.add(self._bus.names[address])
        ack = not (self.faults and self._forces_nack()) and target.select(time_ns, read)
        self._timeline.expect(target)
        if ack and address in self._bus.chips:
            self._attempts.evidence.reached = True
        if on_wire is None or on_wire == ack:
            return ack
        if ack:
            self._note_real_nack(time_ns, "its address")
        self.deselect()
        return on_wire

    def deliver(self, time_ns: int, byte: int, on_wire: bool | None = None) -> bool:
        self.position += 1
        target = self.addressed
        if target is None or (self.faults and self._forces_nack()):
            return bool(on_wire)
        if on_wire is False:
            self._note_real_nack(time_ns, f"the byte 0x{byte:02X}")
            return False
        ack = target.receive(time_ns, byte)
        self._timeline.expect(target)
        if self._address in self._bus.chips:
            self._attempts.reached.add(self._bus.names[self._address])
        return ack or bool(on_wire)

    def fetch(self) -> int:
        """A byte of a read. With nobody sending, the bus reads high."""
        return self.addressed.transmit() if self.addressed else 0xFF

    def deselect(self) -> None:
        self.addressed = None

    def report(self, time_ns: int, violation: Violation) -> None:
        """On the chip that is addressed."""
        if self.addressed and self._address in self._bus.chips:
            self._findings.report(time_ns, self._bus.names[self._address], violation)

    def _note_silence(self, time_ns: int, had_data: bool) -> None:
        bus, address = self._bus, self._address
        if self.knows_every_device or hint_for_address(self._all_buses, bus, address):
            self._findings.report(time_ns, None, explain_silence(self._all_buses, bus, address))
        scanning = self._is_scanning()
        self._attempts.evidence.last_nack = None if scanning else f"0x{address:02X} on {bus.name}"
        if had_data and not scanning:
            self._attempts.at_address(time_ns, bus, address)

    def _note_real_nack(self, time_ns: int, what: str) -> None:
        message = f"In the capture, the chip at 0x{self._address:02X} did not ACK {what}."
        self.report(time_ns, Violation("capture-nack", "", message, "I²C-bus specification, ACK"))

    def _is_scanning(self) -> bool:
        first, second = self._earlier_addresses
        return second - first == self._address - second in (1, -1)

    def _forces_nack(self) -> bool:
        device = self._bus.names[self._address]
        for fault in self.faults:
            if fault.get("byte") == self.position and fault.get("device", device) == device:
                self._attempts.evidence.note_hit(fault)
                if "count" in fault:
                    fault["count"] -= 1
                    if not fault["count"]:
                        self.faults.remove(fault)
                return True
        return False
