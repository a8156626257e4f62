"""I²C traffic in words: what was sent, and what it meant to the chip."""

from collections.abc import Iterable

from ncpemu.devices.units import counted
from ncpemu.history.history import BusHistory
from ncpemu.protocols.i2c_wire import WireMessage, transfer_periods
from ncpemu.protocols.results import Frame

MAX_FRAMES = 1000
_BYTES_SHOWN = 32


def latest_frames(counts: Iterable[tuple[BusHistory, int]], most: int) -> list[Frame]:
    """The frames of each bus's last so many transfers, oldest first."""
    found = []
    for bus, count in counts:
        for time_ns, (period_ns, messages, _) in bus.transfers.latest(min(count, most)):
            for message in messages:
                found.append((time_ns, bus, message))
                time_ns += (transfer_periods(1, len(message.data)) - 1) * period_ns
    found.sort(key=lambda each: each[0])
    return [_frame(*each) for each in found[-most:]]


def _frame(time_ns: int, bus: BusHistory, message: WireMessage) -> Frame:
    address_byte, data, ack = message
    address, read = divmod(address_byte, 2)
    taken = message.taken
    target = bus.targets.get(address)
    if target is None:
        words = ["another device"] if ack or data else []
    elif read:
        words = [f"read {counted(len(data), 'byte')}"] if data else []
    else:
        words = target.describe(taken[:_BYTES_SHOWN]) if taken else []
    if words and target and address not in bus.chips:
        words[0] = f"{bus.names[address]}: {words[0]}"
    if len(taken) > _BYTES_SHOWN and target and not read:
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
