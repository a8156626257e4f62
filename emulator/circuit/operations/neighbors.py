"""The operations on the other chips of a bus."""

from ncpemu.circuit.circuit import Circuit
from ncpemu.devices.neighbor import REGISTER_COUNT
from ncpemu.protocols.captures.vcd_writer import Setting
from ncpemu.protocols.errors import invalid
from ncpemu.protocols.results import Done, NeighborState


def neighbor_get(circuit: Circuit, neighbor: str) -> NeighborState:
    found, now_ns = circuit.neighbor(neighbor), circuit.timeline.now_ns
    state: NeighborState = {
        "time_ns": now_ns,
        "registers": found.registers,
        "pointer": found.pointer,
    }
    if found.reply:
        state["reply"] = list(found.reply)
    if found.register_bytes > 1:
        state["register_bytes"] = found.register_bytes
    return state


def neighbor_set(
    circuit: Circuit,
    neighbor: str,
    register: int | None = None,
    data: list[int] | None = None,
    reply: list[int] | None = None,
) -> Done:
    found, now_ns = circuit.neighbor(neighbor), circuit.timeline.now_ns
    params: dict[str, object] = {"neighbor": neighbor}
    if found.reply:
        # Its reply may also be given as the data at its only place, 0.
        new = reply if data is None and register is None else None if register else data
        if not new or len(new) > REGISTER_COUNT or (reply and data):
            raise invalid(f"{neighbor!r} has no registers; give reply, of 1 to 256 bytes")
        found.reply, params["reply"] = bytes(new), new
    else:
        if register is None or data is None or reply is not None:
            raise invalid(f"{neighbor!r} has registers and no fixed reply; give register and data")
        first = register * found.register_bytes
        if first + len(data) > len(found.memory):
            raise invalid(f"{len(data)} bytes from register 0x{register:02X} go past 0xFF")
        found.memory[first : first + len(data)] = data
        params |= {"register": register, "data": data}
    circuit.history.note_setting(Setting(now_ns, "neighbor.set", params))
    return {"time_ns": now_ns}
