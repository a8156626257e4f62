"""What firmware did to reach a chip in vain. It is a finding until the chip is reached."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ncpemu.circuit.enable_hints import enable_hint, enable_in_words
from ncpemu.circuit.evidence import Evidence
from ncpemu.circuit.i2c.address_hints import I2C_REFERENCE, hint_for_address, hint_for_switch
from ncpemu.circuit.line import Line
from ncpemu.devices.rules import Violation
from ncpemu.history.history import BusHistory, History
from ncpemu.protocols.captures.vcd_writer import Setting
from ncpemu.protocols.results import Finding

_CODE = "chip-not-reached"


class _Attempt(NamedTuple):
    time_ns: int
    device: str | None
    violation: Violation
    made_good: Callable[[], bool]
    site: str | None = None


class Attempts:
    """Keeps the first vain attempt of each kind, and which chips were reached."""

    def __init__(self, history: History) -> None:
        self.reached: set[str] = set()
        """The I²C devices that firmware has addressed on purpose."""
        self.answered = False
        """Whether any has ACKed, be it only in a scan."""
        self.read_from_wires = True
        """Off while a trace is replayed that lists its own attempts."""
        self.evidence = Evidence()
        self._history = history
        self._first: dict[tuple[str | None, str], _Attempt] = {}

    def at_address(self, time_ns: int, bus: BusHistory, address: int) -> None:
        if (switch := hint_for_switch(bus, address)) and switch.device not in self.reached:
            name = switch.device
            attempt = _Attempt(
                time_ns, name, self._switched_off(name), lambda: name in self.reached
            )
            self._note(attempt, address=address, bus=bus.name)
        meant = hint_for_address(self._history.buses.values(), bus, address)
        if meant and address not in bus.names and meant.device not in self.reached:
            message = (
                f"Firmware wrote to 0x{address:02X} on {bus.name}, where nothing answers, "
                f"and never to {meant.device}."
            )
            violation = Violation(_CODE, "address", message, I2C_REFERENCE, meant.hint)
            attempt = _Attempt(
                time_ns, meant.device, violation, lambda: meant.device in self.reached
            )
            self._note(attempt, address=address, bus=bus.name)

    def on_switched_off_pin(self, time_ns: int, device: str, made_good: Callable[[], bool]) -> None:
        """A replay needs no note of it, since the lines show it."""
        attempt = _Attempt(time_ns, device, self._switched_off(device), made_good)
        self._first.setdefault((device, attempt.violation.subject), attempt)

    def on_line(self, time_ns: int, number: int, line: Line, device: str, pin: str) -> None:
        message = (
            f"Firmware wrote to line {number}, {pin.upper()} of {device}, "
            "but never made it an output."
        )
        hint = f"Make it an output first, as a sketch does with pinMode({number}, OUTPUT)."
        violation = Violation(_CODE, f"line {number}", message, "The board file's pins", hint)
        attempt = _Attempt(time_ns, device, violation, lambda: line.was_driven)
        self._note(attempt, line=number, level=1 - line.level)

    def on_node(self, time_ns: int, node: str, nodes: str, lines: list[Line]) -> None:
        is_bus = "i2c" in node
        chips = [bus.names[each] for bus in self._history.buses.values() for each in bus.chips]
        message = f"Firmware opened {node}, which this board does not have. It has {nodes}."
        hint = "Open one of those."
        if is_bus:
            hint = "Open one of those, or name the bus i2cN in the board file for /dev/i2c-N."

        def made_good() -> bool:
            return self.answered if is_bus else any(line.was_driven for line in lines)

        subject, reference = (
            "bus node" if is_bus else "GPIO node",
            "The board file's buses and lines",
        )
        device = chips[0] if is_bus and len(chips) == 1 else None
        violation = Violation(_CODE, subject, message, reference, hint)
        self._note(_Attempt(time_ns, device, violation, made_good), node=node, nodes=nodes)

    def findings(self) -> Iterator[Finding]:
        for time_ns, device, violation, made_good, site in self._first.values():
            if not made_good():
                yield self._history.findings.make(time_ns, device, violation, site)

    def clear(self) -> None:
        self._first.clear()

    def _switched_off(self, device: str) -> Violation:
        config = self._history.config
        message = (
            f"Firmware wrote to {device} only while its supply was switched off "
            f"by {enable_in_words(config, device)}."
        )
        return Violation(
            _CODE, "supply", message, "The board file's supply", enable_hint(config, device)
        )

    def _note(self, attempt: _Attempt, **params: Any) -> None:
        attempt = attempt._replace(site=self._history.findings.site)
        if self._first.setdefault((attempt.device, attempt.violation.subject), attempt) is attempt:
            self._history.note_setting(Setting(attempt.time_ns, "findings.attempt", params))
