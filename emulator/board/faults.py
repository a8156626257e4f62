"""The operations that change a board's surroundings: supply, heat, light and faults."""

from typing import Any, cast

from ncpemu.board.bench import Bench
from ncpemu.board.bus import Bus
from ncpemu.config.chips import I2cDeviceConfig
from ncpemu.config.fields import suggest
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
    bench: Bench,
    vbat_v: float | None = None,
    ambient_c: float | None = None,
    device: str | None = None,
    photo_a: float | None = None,
) -> Done:
    if (device is None) != (photo_a is None):
        raise invalid("device and photo_a go together; vbat_v and ambient_c are the whole board's")
    if device is not None and photo_a is not None:
        chip = bench.device(device).chip
        if not chip.has_photo_pin:
            raise invalid(f"{device!r} is an {chip.part}, which has no PHOTO pin")
        bench.photo_a[device] = photo_a
    bench.vbat_v = bench.vbat_v if vbat_v is None else vbat_v
    bench.ambient_c = bench.ambient_c if ambient_c is None else ambient_c
    given = {"vbat_v": vbat_v, "ambient_c": ambient_c, "device": device, "photo_a": photo_a}
    return _apply(bench, "env.set", _present(given))


def fault_set(bench: Bench, kind: str, **given: Any) -> Done:
    given = _present(given)
    for key in given:
        if key not in _PARAMETERS[kind]:
            raise invalid(f"{kind} takes {', '.join(_PARAMETERS[kind])}, not {key}")
    _check_names(bench, given)
    fault = cast(Fault, {"kind": kind, **given})
    if "bus" in _PARAMETERS[kind]:
        _add_to_bus(_bus_of(bench, fault), fault)
    elif kind != "brown_out" and "device" not in fault:
        raise invalid(f"{kind} needs a device; {suggest('', bench.devices)}")
    else:
        faults = [fault]
        if "led" in _PARAMETERS[kind] and "led" not in fault:
            faults = [{**fault, "led": led} for led in bench.device(fault["device"]).chip.leds]
        bench.faults += [each for each in faults if each not in bench.faults]
    return _apply(bench, "fault.set", {"kind": kind, **given})


def fault_clear(bench: Bench, **given: Any) -> Done:
    given = _present(given)
    _check_names(bench, given)
    for faults in bench.fault_lists():
        faults[:] = [each for each in faults if not given.items() <= each.items()]
    return _apply(bench, "fault.clear", given)


def _present(given: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if value is not None}


def _check_names(bench: Bench, given: dict[str, Any]) -> None:
    if "bus" in given:
        bench.bus(given["bus"])
    leds = bench.device(given["device"]).chip.leds if "device" in given else None
    if "led" in given:
        if leds is None:
            raise invalid("led needs a device")
        if given["led"] not in leds:
            raise invalid(f"there is no LED {given['led']!r}; {suggest(given['led'], leds)}")


def _bus_of(bench: Bench, fault: Fault) -> Bus:
    if "device" not in fault:
        return bench.bus(fault.get("bus"))
    section = bench.device(fault["device"]).config
    if not isinstance(section, I2cDeviceConfig) or fault.get("bus", section.bus) != section.bus:
        raise invalid(f"{fault['device']!r} is not on {fault.get('bus', 'an I²C bus')}")
    return bench.bus(section.bus)


def _add_to_bus(bus: Bus, fault: Fault) -> None:
    fault["bus"] = bus.name
    if fault["kind"] == "nack":
        fault.setdefault("byte", 0)
    keys = ("kind", "device", "byte")
    others = [each for each in bus.faults if any(each.get(key) != fault.get(key) for key in keys)]
    if len(others) >= MAX_BUS_FAULTS:
        raise RequestError(ErrorCode.LIMIT, f"{bus.name} has its limit of {MAX_BUS_FAULTS} faults")
    bus.faults[:] = [*others, fault]


def _apply(bench: Bench, method: str, params: dict[str, Any]) -> Done:
    bench.settings.add(bench.timeline.now_ns, (method, params), weight=4)
    bench.apply_conditions()
    return {"time_ns": bench.timeline.now_ns}
