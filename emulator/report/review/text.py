"""A design review in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from ncpemu.devices.units import counted, si

_ROWS = {
    "battery_a": ("battery current", "A"),
    "rail_a": ("rail current", "A"),
    "junction_c": ("junction", "°C"),
    "vout_v": ("Vout", "V"),
    "inductor_peak_a": ("inductor peak", "A"),
}


def review_lines(made: Mapping[str, Any]) -> Iterator[str]:
    supplies, ambients = made["vbat_v"], made["ambient_c"]
    ambient = f", and the ambient at {_span(ambients, '°C')}" if _varies(ambients) else ""
    yield f"At full brightness, with Vbat at {_span(supplies, 'V')}{ambient}:"
    for name, device in made["devices"].items():
        yield ""
        yield f"{name} ({device['chip']})"
        yield from _table(device)
        if dimmest_a := device.get("dimmest_a"):
            left = si(dimmest_a, "A")
            yield f"  The dimming network never reaches dark: up to {left} stay with its line high."
        for each in device["findings"]:
            allowed = " (allowed)" if each["allowed"] else ""
            where = _where(each, _varies(supplies))
            yield f"  {each['severity']} {each['code']}{allowed} at {where}: {each['message']}"
            yield f"      Worst: {_worst(each['worst'])}."
            yield f"      Hint: {each['hint']}"
    yield ""
    if made["not_checked"]:
        yield "What was not checked:"
        yield from (f"  {each}" for each in made["not_checked"])
    yield _verdict(made)


def _varies(span: Mapping[str, float]) -> bool:
    return span["least"] != span["most"]


def _span(span: Mapping[str, float], unit: str) -> str:
    least, usual, most = (si(each, unit) for each in span.values())
    return f"{least} to {most}, typically {usual}" if _varies(span) else least


def _table(device: Mapping[str, Any]) -> Iterator[str]:
    def row(label: str, values: Mapping[str, float], unit: str) -> str:
        return f"  {label:16}" + "".join(f"{si(each, unit):>12}" for each in values.values())

    yield f"  {'':16}{'least':>12}{'typical':>12}{'most':>12}"
    for led, values in device["leds"].items():
        yield row(f"{led} current", values, "A")
    for key, (label, unit) in _ROWS.items():
        if its := device["margins"].get(key):
            margin, limit = si(its["margin"], unit), si(its["limit"], unit)
            yield f"{row(label, device[key], unit)}   margin {margin} to {limit}"
        elif key in device:
            yield row(label, device[key], unit)


def _where(finding: Mapping[str, Any], with_supplies: bool) -> str:
    def supplies(levels: list[float]) -> str:
        ends = dict.fromkeys(si(each, "V") for each in (levels[0], levels[-1]))
        return f" ({' to '.join(ends)})" if with_supplies else ""

    return ", ".join(corner + supplies(levels) for corner, levels in finding["corners"].items())


def _worst(worst: Mapping[str, Any]) -> str:
    drops = (f"{led} at a Vf of {si(volts, 'V')}" for led, volts in worst["vf_v"].items())
    surroundings = worst["corner"], si(worst["vbat_v"], "V"), si(worst["ambient_c"], "°C")
    return ", ".join([*surroundings, worst["setting"], *drops])


def _verdict(made: Mapping[str, Any]) -> str:
    warnings = f", with {counted(made['warnings'], 'warning')}" if made["warnings"] else ""
    if made["errors"]:
        return f"Failed{warnings}: a corner has an error."
    if made["passed"]:
        return f"Passed{warnings}: no corner has an error."
    return f"Failed{warnings}: --strict lets none pass."
