"""I²C traffic in words: what was sent, and why nobody answered."""

from collections.abc import Iterable

from ncpemu.board.bus import Bus, unpack
from ncpemu.devices.rules import Violation
from ncpemu.protocols.i2c_wire import WireMessage, transfer_periods
from ncpemu.protocols.results import Frame

MAX_FRAMES = 1000
_BYTES_SHOWN = 32


def latest_frames(counts: Iterable[tuple[Bus, int]], most: int) -> list[Frame]:
    """The frames of each bus's last so many transfers, oldest first."""
    found = []
    for bus, count in counts:
        first = max(0, len(bus.track.times) - min(count, most))
        entries = zip(bus.track.times[first:], map(unpack, bus.track.values[first:]), strict=True)
        for time_ns, (period_ns, messages) in entries:
            for message in messages:
                found.append((time_ns, bus, message))
                time_ns += (transfer_periods(1, len(message[1])) - 1) * period_ns
    found.sort(key=lambda each: each[0])
    return [_frame(*each) for each in found[-most:]]


def _frame(time_ns: int, bus: Bus, message: WireMessage) -> Frame:
    address_byte, data, ack = message
    address, read = divmod(address_byte, 2)
    taken = data if ack else data[:-1]
    words = bus.chips[address].describe(taken[:_BYTES_SHOWN]) if taken else []
    if len(taken) > _BYTES_SHOWN:
        words.append("…")
    if not ack:
        refused = "read" if read else "address"
        words.append(f"0x{data[-1]:02X} NACKed" if data else f"{refused} NACKed")
    return {
        "time_ns": time_ns,
        "bus": bus.name,
        "address": address,
        "read": bool(read),
        "data": list(data),
        "ack": ack,
        "device": bus.names.get(address),
        "text": ", ".join(words) or "probe",
    }


def explain_silence(buses: Iterable[Bus], bus: Bus, address: int) -> Violation:
    message = f"No chip answers at 0x{address:02X} on {bus.name}."
    subject, reference = f"{bus.name} {address}", "The datasheet's I²C Protocol"
    return Violation("i2c-no-ack", subject, message, reference, _likely_slip(buses, bus, address))


def _likely_slip(buses: Iterable[Bus], bus: Bus, address: int) -> str | None:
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
