"""Why nobody answered at an address."""

from collections.abc import Iterable
from typing import NamedTuple

from ncpemu.devices.rules import Violation
from ncpemu.history.history import BusHistory

I2C_REFERENCE = "The datasheet's I²C Protocol"


class AddressHint(NamedTuple):
    device: str
    """The one that was probably meant."""
    hint: str


def explain_silence(buses: Iterable[BusHistory], bus: BusHistory, address: int) -> Violation:
    if switch := hint_for_switch(bus, address):
        hint: str | None = switch.hint
    elif address in bus.names:
        hint = f"{bus.names[address]} has this address, but no power."
    else:
        meant = hint_for_address(buses, bus, address)
        hint = meant.hint if meant else None
    message = f"No chip answers at 0x{address:02X} on {bus.name}."
    return Violation("i2c-no-ack", f"{bus.name} {address}", message, I2C_REFERENCE, hint)


def hint_for_switch(bus: BusHistory, address: int) -> AddressHint | None:
    """If the chip at this address has its supply switched off."""
    if address in bus.enable_hints and bus.chips[address].conditions.switched_off:
        return AddressHint(bus.names[address], bus.enable_hints[address])
    return None


def hint_for_address(
    buses: Iterable[BusHistory], bus: BusHistory, address: int
) -> AddressHint | None:
    for its, chip in bus.chips.items():
        name = bus.names[its]
        if address >> 1 == its:
            hint = f"That is the address of {name} with its R/W bit. Use the 7-bit 0x{its:02X}."
        elif address == its >> 1:
            hint = f"The address of {name}, 0x{its:02X}, has 7 bits already. Do not shift it."
        elif sibling := chip.mistaken_for(address):
            hint = f"That is the address of an {sibling}. {name} is an {chip.part}, at 0x{its:02X}."
        else:
            continue
        return AddressHint(name, hint)
    for other in buses:
        if address in other.chips:
            name = other.names[address]
            return AddressHint(name, f"{name} has this address, but on {other.name}.")
    return None
