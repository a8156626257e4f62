"""A design review: each device at full brightness, at every corner and over a range of supplies."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, get_args

from ncpemu.client.local import Board
from ncpemu.config import loader
from ncpemu.config.chips import I2cDeviceConfig, Stimulus
from ncpemu.config.schema import BoardConfig
from ncpemu.devices.chip import Corner
from ncpemu.devices.units import si, tidy
from ncpemu.protocols.results import DeviceState, Finding
from ncpemu.report.data import failing

REVIEW_VERSION = 1
_CORNERS: tuple[Corner, ...] = get_args(Corner)
_SUPPLY_STEPS = 6
_PIN_STEP_NS = 20_000
_SETTLED_NS = 10**14
"""Long enough for any dimming network."""


class _Case(NamedTuple):
    corner: Corner
    vbat_v: float
    state: DeviceState
    findings: list[Finding]


def review(config: BoardConfig, supplies: Sequence[float]) -> dict[str, Any]:
    low_v, high_v = min(supplies or [config.vbat]), max(supplies or [config.vbat])
    usual_v = min(high_v, max(low_v, config.vbat))
    steps = {
        tidy(low_v + (high_v - low_v) * step / _SUPPLY_STEPS) for step in range(_SUPPLY_STEPS + 1)
    }
    levels = sorted({usual_v, *steps})
    devices = {name: _review_device(config, name, levels, usual_v) for name in config.devices}
    return {
        "version": REVIEW_VERSION,
        "passed": not any(failing(each["findings"], warnings=False) for each in devices.values()),
        "vbat_v": {"least": low_v, "typical": usual_v, "most": high_v},
        "devices": devices,
    }


def review_lines(made: dict[str, Any]) -> Iterator[str]:
    low_v, usual_v, high_v = (si(each, "V") for each in made["vbat_v"].values())
    supply = low_v if low_v == high_v else f"{low_v} to {high_v}, typically {usual_v}"
    yield f"At full brightness, with Vbat at {supply}:"
    for name, device in made["devices"].items():
        yield ""
        yield f"{name} ({device['chip']})"
        rows = [(f"{led} current", values, "A") for led, values in device["leds"].items()]
        rows += [
            ("battery current", device["battery_a"], "A"),
            ("junction", device["junction_c"], "°C"),
        ]
        yield f"  {'':16}{'least':>12}{'typical':>12}{'most':>12}"
        for label, values, unit in rows:
            yield f"  {label:16}" + "".join(f"{si(each, unit):>12}" for each in values.values())
        if dimmest_a := device.get("dimmest_a"):
            left = si(dimmest_a, "A")
            yield f"  The dimming network never reaches dark: up to {left} stay with its line high."
        for each in device["findings"]:
            allowed = " (allowed)" if each["allowed"] else ""
            where = _where(each, low_v != high_v)
            yield f"  {each['severity']} {each['code']}{allowed} at {where}: {each['message']}"
            yield f"      Hint: {each['hint']}"
    yield ""
    yield "Passed: no corner has an error." if made["passed"] else "Failed: a corner has an error."


def _review_device(
    config: BoardConfig, name: str, supplies: list[float], usual_v: float
) -> dict[str, Any]:
    section = config.devices[name]
    cases = _cases(config, name, section.brightest(), supplies)
    usual = next(each for each in cases if (each.corner, each.vbat_v) == ("typical", usual_v))

    def spread(*keys: str) -> dict[str, float]:
        def value(case: _Case) -> float:
            found: Any = case.state
            for key in keys:
                found = found[key]
            return float(found)

        values = [value(each) for each in cases]
        return {"least": min(values), "typical": value(usual), "most": max(values)}

    made: dict[str, Any] = {
        "chip": usual.state["chip"],
        "leds": {led: spread("leds", led, "current_a") for led in usual.state["leds"]},
        "battery_a": spread("ibat_a"),
        "junction_c": spread("junction_c"),
        "findings": _findings(cases),
    }
    if stimulus := section.dimmest():
        states = [each.state for each in _cases(config, name, stimulus, supplies)]
        made["dimmest_a"] = max(
            led["current_a"] for each in states for led in each["leds"].values()
        )
    return made


def _cases(
    config: BoardConfig, name: str, stimulus: Stimulus, supplies: list[float]
) -> list[_Case]:
    """Each on a board with this device alone, since another may share its lines."""
    section, data = config.devices[name], loader.as_data(config)
    data["devices"] = {name: data["devices"][name]}
    pins = {pin: config.resolve(target) for pin, (_, target) in section.wiring().items()}
    steps = [
        (_PIN_STEP_NS, pins[pin], level)
        for pin, level in stimulus.levels
        if isinstance(pins.get(pin), int)
    ]
    cases = []
    for corner in _CORNERS:
        for vbat_v in supplies:
            board = Board(data | {"vbat": vbat_v}, corner=corner)
            if isinstance(section, I2cDeviceConfig):
                for frame in stimulus.frames:
                    board.i2c_write(section.address, frame, bus=section.bus)
            board.gpio_sequence(steps, settle_ns=_SETTLED_NS)
            found = [each for each in board.findings_list()["findings"] if each["device"] == name]
            cases.append(_Case(corner, vbat_v, board.device_get(name), found))
    return cases


def _findings(cases: list[_Case]) -> list[dict[str, Any]]:
    """Those that differ only in their figures are one, with the supplies at each corner."""
    merged: dict[tuple[str, str], dict[str, Any]] = {}
    for case in cases:
        for finding in case.findings:
            subject = re.split(r" -?[0-9]", finding["message"], maxsplit=1)[0]
            told = {
                key: value for key, value in finding.items() if "time" not in key and key != "count"
            }
            entry = merged.setdefault((finding["code"], subject), {**told, "corners": {}})
            if case.corner == "high" and "high" not in entry["corners"]:
                entry |= told  # most limits are upper ones, which this corner passes furthest
            entry["corners"].setdefault(case.corner, []).append(case.vbat_v)
    return list(merged.values())


def _where(finding: dict[str, Any], with_supplies: bool) -> str:
    def supplies(levels: list[float]) -> str:
        ends = dict.fromkeys(si(each, "V") for each in (levels[0], levels[-1]))
        return f" ({' to '.join(ends)})" if with_supplies else ""

    return ", ".join(corner + supplies(levels) for corner, levels in finding["corners"].items())
