"""The operations on the other chips of a bus."""

from ncpemu.circuit.circuit import Circuit
from ncpemu.devices.neighbor import REGISTER_COUNT
from ncpemu.protocols.captures.vcd_writer import Setting
from ncpemu.protocols.errors import invalid
from ncpemu.protocols.results import Done, NeighborState


def neighbor_get(circuit: Circuit, neighbor: str) -> NeighborState:
    found, now_ns = circuit.neighbor(neighbor), circuit.timeline.now_ns
    return {"time_ns": now_ns, "registers": list(found.registers), "pointer": found.pointer}


def neighbor_set(circuit: Circuit, neighbor: str, register: int, data: list[int]) -> Done:
    found, now_ns = circuit.neighbor(neighbor), circuit.timeline.now_ns
    if register + len(data) > REGISTER_COUNT:
        raise invalid(f"{len(data)} bytes from register 0x{register:02X} go past 0xFF")
    found.registers[register : register + len(data)] = data
    params = {"neighbor": neighbor, "register": register, "data": data}
    circuit.history.note_setting(Setting(now_ns, "neighbor.set", params))
    return {"time_ns": now_ns}
