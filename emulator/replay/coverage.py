"""Says what a capture left untested: a chip that it never reached, or a pin that it lacks."""

from collections.abc import Collection, Iterator

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.i2c.address_hints import hint_for_address
from ncpemu.circuit.line import Line, Wire
from ncpemu.config.chips import ENABLE_PIN, I2cDeviceConfig
from ncpemu.devices.rules import Violation
from ncpemu.devices.units import duration

REFERENCE = "The manual, Replay"
STUCK_NS = 100_000_000
"""(A) Longer than sensors stretch the clock."""
_FRAMES_LOOKED_AT, _ADDRESSES_LISTED = 1000, 8
_FROM_POWER_ON = ("fade-wraps", "fade-without-target", "fade-unreliable")
"""These depend on registers that may have been written before the capture began."""

_Lines = dict[str, Line | Wire]


def missing_pins(
    circuit: Circuit, captured: Collection[Line | Wire]
) -> Iterator[tuple[str, Violation]]:
    """Of each device that the capture has in part. A line that it shares says nothing about it."""
    needed = {name: _needed_lines(circuit, name) for name in circuit.devices}
    whole = (each.values() for each in needed.values() if set(each.values()) <= set(captured))
    own = set(captured).difference(*whole)
    for name, lines in needed.items():
        there = [pin for pin, line in lines.items() if line in own]
        lacking = [pin for pin, line in lines.items() if line not in captured]
        if there and lacking:
            message = (
                f"The capture has {' and '.join(there)} of {name}, but not "
                f"{' or '.join(lacking)}, which was left released."
            )
            yield name, Violation("capture-incomplete", "", message, REFERENCE)


def _needed_lines(circuit: Circuit, name: str) -> _Lines:
    """LOCAL is often left to its pull-up, and local mode ignores CLOCK."""
    device, lines = circuit.devices[name], _Lines()
    if isinstance(device.config, I2cDeviceConfig):
        bus = circuit.buses[device.config.bus]
        lines |= {"SDA": bus.sda, "SCL": bus.scl}
    local = device.chip.pins.get("local")
    unneeded = ("local", "clock") if local and local.signal == 0 else ("local",)
    for pin, (_, target) in device.config.wiring().items():
        if pin not in unneeded and isinstance(number := circuit.config.resolve(target), int):
            label = "the supply's enable" if pin == ENABLE_PIN else pin.upper()
            lines[label] = circuit.line(number)
    return lines


def nothing_reached(circuit: Circuit) -> Violation | None:
    """For a capture that has frames or edges. It gives way to a finding that says more."""
    if circuit.evidence.reached or any(circuit.attempts.findings()):
        return None
    buses, seen = circuit.history.buses.values(), dict[str, None]()
    hint = (
        "Check that --board is the board that was captured, and that its LEDs were set meanwhile."
    )
    for bus in buses:
        for _, transfer in bus.transfers.latest(min(bus.transfers.total, _FRAMES_LOOKED_AT)):
            for each in transfer.messages:
                seen[f"0x{each.address:02X}{'' if each.ack or each.data else ' (no ACK)'}"] = None
                if meant := hint_for_address(buses, bus, each.address):
                    hint = meant.hint
    message = "The capture reached no chip of the board."
    if seen:
        more = " and others" if len(seen) > _ADDRESSES_LISTED else ""
        message += f" Its frames go to {', '.join(list(seen)[:_ADDRESSES_LISTED])}{more}."
    return Violation("nothing-reached", "", message, REFERENCE, hint)


def stuck_wires(circuit: Circuit) -> Iterator[Violation]:
    """Only at the end, since a bus is also low before its board has power."""
    for name, bus in circuit.buses.items():
        for what, wire in (("SDA", bus.sda), ("SCL", bus.scl)):
            ((since_ns, level),) = wire.track.latest(1)
            if not level and (low_ns := circuit.timeline.now_ns - since_ns) >= STUCK_NS:
                message = f"{what} of {name} is low for the last {duration(low_ns)} of the capture."
                hint = "Unless the board was switched off, a device or the MCU holds the bus."
                yield Violation("i2c-bus-stuck", f"{name} {what}", message, REFERENCE, hint)


def explain_power_on(circuit: Circuit) -> None:
    for finding in circuit.findings.entries.values():
        if finding["code"] in _FROM_POWER_ON:
            finding["hint"] += (
                " A replay starts from power-on, so this may be wrong if the board was already "
                "running when the capture began."
            )
