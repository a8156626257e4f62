"""The operations that change a board's surroundings: supply, heat, light and faults."""

from typing import Any, cast

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.i2c.bus import Bus
from ncpemu.config.fields import suggest
from ncpemu.protocols.captures.vcd_writer import Setting
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid
from ncpemu.protocols.results import Done, Fault

MAX_BUS_FAULTS = 64

_PARAMETERS = {
    "led_open": ("device", "led"),
    "led_short": ("device", "led"),
    "output_short": ("device",),
    "brown_out": ("device",),
    "nack": ("device", "bus", "byte", "count"),
    "sda_stuck_low": ("device", "bus"),
}


def env_set(
    circuit: Circuit,
    vbat_v: float | None = None,
    ambient_c: float | None = None,
    device: str | None = None,
    photo_a: float | None = None,
) -> Done:
    if (device is None) != (photo_a is None):
        raise invalid("device and photo_a go together; vbat_v and ambient_c are the whole board's")
    if device is not None and photo_a is not None:
        chip = circuit.device(device).chip
        if not chip.has_photo_pin:
            raise invalid(f"{device!r} is an {chip.part}, which has no PHOTO pin")
        circuit.photo_a[device] = photo_a
    circuit.vbat_v = circuit.vbat_v if vbat_v is None else vbat_v
    circuit.ambient_c = circuit.ambient_c if ambient_c is None else ambient_c
    given = {"vbat_v": vbat_v, "ambient_c": ambient_c, "device": device, "photo_a": photo_a}
    return _apply(circuit, "env.set", _present(given))


def fault_set(circuit: Circuit, kind: str, **given: Any) -> Done:
    given = _present(given)
    for key in given:
        if key not in _PARAMETERS[kind]:
            raise invalid(f"{kind} takes {', '.join(_PARAMETERS[kind])}, not {key}")
    _check_names(circuit, given, kind)
    fault = cast(Fault, {"kind": kind, **given})
    if "bus" in _PARAMETERS[kind]:
        _add_to_bus(_bus_of(circuit, fault), fault)
        if kind == "nack":
            circuit.evidence.expect_hit(circuit.timeline.now_ns, fault)
    elif kind != "brown_out" and "device" not in fault:
        raise invalid(f"{kind} needs a device; {suggest('', circuit.devices)}")
    else:
        faults = [fault]
        if "led" in _PARAMETERS[kind] and "led" not in fault:
            faults = [{**fault, "led": led} for led in circuit.device(fault["device"]).chip.leds]
        circuit.faults += [each for each in faults if each not in circuit.faults]
    return _apply(circuit, "fault.set", {"kind": kind, **given})


def fault_clear(circuit: Circuit, **given: Any) -> Done:
    given = _present(given)
    _check_names(circuit, given)
    for faults in circuit.fault_lists():
        faults[:] = [each for each in faults if not given.items() <= each.items()]
    return _apply(circuit, "fault.clear", given)


def _present(given: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if value is not None}


def _check_names(circuit: Circuit, given: dict[str, Any], kind: str | None = None) -> None:
    if "bus" in given:
        circuit.bus(given["bus"])
    if given.get("device") in circuit.neighbors:
        if "led" in given or kind in ("led_open", "led_short", "output_short"):
            raise invalid(f"{given['device']!r} is a neighbor, which has no LED and no output")
        return
    leds = circuit.device(given["device"]).chip.leds if "device" in given else None
    if "led" in given:
        if leds is None:
            raise invalid("led needs a device")
        if given["led"] not in leds:
            raise invalid(f"there is no LED {given['led']!r}; {suggest(given['led'], leds)}")


def _bus_of(circuit: Circuit, fault: Fault) -> Bus:
    if "device" not in fault:
        return circuit.bus(fault.get("bus"))
    for bus in circuit.buses.values():
        if fault["device"] in bus.history.names.values() and fault.get("bus", bus.name) == bus.name:
            return bus
    raise invalid(f"{fault['device']!r} is not on {fault.get('bus', 'an I²C bus')}")


def _add_to_bus(bus: Bus, fault: Fault) -> None:
    fault["bus"] = bus.name
    if fault["kind"] == "nack":
        fault.setdefault("byte", 0)
    keys = ("kind", "device", "byte")
    others = [each for each in bus.faults if any(each.get(key) != fault.get(key) for key in keys)]
    if len(others) >= MAX_BUS_FAULTS:
        raise RequestError(ErrorCode.LIMIT, f"{bus.name} has its limit of {MAX_BUS_FAULTS} faults")
    bus.faults[:] = [*others, fault]


def _apply(circuit: Circuit, method: str, params: dict[str, Any]) -> Done:
    circuit.history.note_setting(Setting(circuit.timeline.now_ns, method, params))
    circuit.apply_conditions()
    return {"time_ns": circuit.timeline.now_ns}
