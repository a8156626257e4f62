"""Why nobody answered at an address."""

from collections.abc import Iterable

from ncpemu.devices.rules import Violation
from ncpemu.history.history import BusHistory


def explain_silence(buses: Iterable[BusHistory], bus: BusHistory, address: int) -> Violation:
    message = f"No chip answers at 0x{address:02X} on {bus.name}."
    subject, reference = f"{bus.name} {address}", "The datasheet's I²C Protocol"
    return Violation("i2c-no-ack", subject, message, reference, _likely_slip(buses, bus, address))


def _likely_slip(buses: Iterable[BusHistory], bus: BusHistory, address: int) -> str | None:
    if address in bus.chips:
        return f"{bus.names[address]} has this address, but no power."
    for its, chip in bus.chips.items():
        name = bus.names[its]
        if address >> 1 == its:
            return f"That is the address of {name} with its R/W bit. Use the 7-bit 0x{its:02X}."
        if address == its >> 1:
            return f"The address of {name}, 0x{its:02X}, has 7 bits already. Do not shift it."
        if sibling := chip.mistaken_for(address):
            return f"That is the address of an {sibling}. {name} is an {chip.part}, at 0x{its:02X}."
    for other in buses:
        if address in other.chips:
            return f"{other.names[address]} has this address, but on {other.name}."
    return None
