"""A design review: the worst that each device meets at any corner, supply and ambient."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ncpemu.circuit.battery import Load
from ncpemu.circuit.device import unknown_colors
from ncpemu.config.chips import BoostConfig
from ncpemu.config.schema import BoardConfig
from ncpemu.devices.chip import Corner, Output
from ncpemu.devices.rules import DARK_REASONS, Violation
from ncpemu.devices.units import si, tidy
from ncpemu.history.findings import FindingLog
from ncpemu.report.data import failing
from ncpemu.report.review.bench import Case
from ncpemu.report.review.search import CORNERS, Search, Span

REVIEW_VERSION = 1
_TOLD = ("code", "severity", "device", "message", "hint", "reference", "allowed")

_Cases = dict[Corner, list[Case]]


def review(
    config: BoardConfig,
    supplies: Sequence[float] = (),
    ambients: Sequence[float] = (),
    *,
    strict: bool = False,
) -> dict[str, Any]:
    vbat_v, ambient_c = Span.around(config.vbat, supplies), Span.around(config.ambient, ambients)
    searches = {
        name: Search(config, each, vbat_v, ambient_c) for name, each in config.devices.items()
    }
    alone = {
        name: {corner: _cases(search, corner) for corner in CORNERS}
        for name, search in searches.items()
    }
    devices = {name: _review_device(name, search, alone) for name, search in searches.items()}
    findings = [each for device in devices.values() for each in device["findings"]]
    errors, both = (len(failing(findings, warnings)) for warnings in (False, True))
    return {
        "version": REVIEW_VERSION,
        "passed": not (both if strict else errors),
        "errors": errors,
        "warnings": both - errors,
        "vbat_v": vbat_v._asdict(),
        "ambient_c": ambient_c._asdict(),
        "devices": devices,
        "not_checked": list(_not_checked(config, vbat_v, ambient_c)),
    }


def _cases(search: Search, corner: Corner, others: Sequence[Load] = ()) -> list[Case]:
    """A lower setting can be the worse one only where the full one is not met."""
    cases = search.cases(corner, search.section.brightest(), others)
    if any(map(_falls_short, cases)):
        cases += search.cases(corner, search.section.dimmer(), others)
    return cases


def _falls_short(case: Case) -> bool:
    codes = {each.code for each in case.violations}
    return case.output.dark_because is not None or "out-of-regulation" in codes


def _heaviest_loads(alone: Mapping[str, _Cases], name: str, corner: Corner) -> list[Load]:
    """Of each other device on the battery, the setting that draws the most."""
    loads = []
    for other, cases in alone.items():
        its = [case.load for case in cases[corner] if case.load and case.stimulus.is_full]
        if other != name and its:
            loads.append(max(its, key=lambda load: load.drive.solve().peak_ibat_a))
    return loads


def _review_device(name: str, search: Search, alone: Mapping[str, _Cases]) -> dict[str, Any]:
    config, section, usual = search.config, search.section, search.typical()
    cases = [usual]
    for corner in CORNERS:
        cases += alone[name][corner]
        if (
            config.battery
            and config.battery.resistance
            and (others := _heaviest_loads(alone, name, corner))
        ):
            cases += _cases(search, corner, others)
    brightest = [each for each in cases if each.stimulus == usual.stimulus]

    def spread(
        value: Callable[[Output], float], of: Sequence[Case] = brightest
    ) -> dict[str, float]:
        """The least is of the cases given, and the most of any setting."""
        least, most = (
            min(value(each.output) for each in of),
            max(value(each.output) for each in cases),
        )
        return {"least": tidy(least), "typical": tidy(value(usual.output)), "most": tidy(most)}

    def current(index: int, led: str) -> dict[str, float]:
        lit = [each for each in cases if _is_fully_on(each, led)]
        return spread(lambda output: output.lights[index].mean_a, lit)

    leds = list(section.led_sections())
    made: dict[str, Any] = {
        "chip": section.chip,
        "leds": {led: current(index, led) for index, led in enumerate(leds)},
        "battery_a": spread(lambda output: output.ibat_a),
        "junction_c": spread(lambda output: output.junction_c),
        "vout_v": spread(lambda output: output.vout_v),
    }
    if section.rail_v is not None:
        made["rail_a"] = spread(lambda output: output.rail_a)
    if isinstance(section, BoostConfig):
        made["inductor_peak_a"] = spread(lambda output: output.solved_peak_a)
    made["margins"] = {
        key: {"limit": tidy(limit), "margin": tidy(limit - made[key]["most"])}
        for key, limit in section.limits().items()
    }
    made["findings"] = _findings(config, name, _breaches(search, cases))
    if stimulus := section.dimmest():
        dimmed = (each for corner in CORNERS for each in search.cases(corner, [stimulus]))
        made["dimmest_a"] = tidy(
            max(light.mean_a for each in dimmed for light in each.output.lights)
        )
    return made


def _is_fully_on(case: Case, led: str) -> bool:
    return case.stimulus.is_full and (case.stimulus.lit is None or led in case.stimulus.lit)


def _breaches(search: Search, cases: Sequence[Case]) -> Iterator[tuple[Case, Violation]]:
    leds = {name: each.led() for name, each in search.section.led_sections().items()}
    colors = list(unknown_colors(leds))
    for case in cases:
        yield from ((case, each) for each in (*colors, *case.violations))
        for led, light in zip(leds, case.output.lights, strict=True):
            if _is_fully_on(case, led) and not light.mean_a:
                yield case, _no_current(led, case)
    if search.section.capacitor_rating is not None:
        for case in (each for corner in CORNERS for each in search.with_open_leds(corner)):
            for each in case.violations:
                if each.subject == "capacitor_rating":
                    message = f"With the LEDs open, {each.message}"
                    yield case, each._replace(subject="open LED", message=message)


def _no_current(led: str, case: Case) -> Violation:
    reason = case.output.dark_because
    why = "It needs more voltage than there is."
    if reason == "starting":
        why = "The converter cannot get its current up."
    elif reason not in (None, "open_load"):
        why = DARK_REASONS[str(reason)]
    message = f"{led} gets no current at full brightness. {why}"
    hint = None
    if reason == "unpowered":
        hint = "Check the supply, and that its enable is not tied off or shared with a pin."
    return Violation(
        "no-current", led, message, "The design review", hint, excess=-case.point.vbat_v
    )


def _findings(
    config: BoardConfig, name: str, breaches: Iterator[tuple[Case, Violation]]
) -> list[dict[str, Any]]:
    """One for each code and subject. It quotes the worst, and has the supplies at each corner."""
    merged: dict[tuple[str, str], list[tuple[Case, Violation]]] = {}
    for case, violation in breaches:
        merged.setdefault((violation.code, violation.subject), []).append((case, violation))
    findings = []
    for same in merged.values():
        case, violation = max(same, key=lambda each: each[1].excess)
        made: Mapping[str, Any] = FindingLog(config).make(0, name, violation)
        supplies = {
            corner: sorted({tidy(each.point.vbat_v) for each, _ in same if each.corner == corner})
            for corner in CORNERS
        }
        findings.append(
            {
                **{key: made[key] for key in _TOLD},
                "corners": {corner: its for corner, its in supplies.items() if its},
                "worst": _where(config, name, case),
            }
        )
    return findings


def _where(config: BoardConfig, name: str, case: Case) -> dict[str, Any]:
    leds = config.devices[name].led_sections()
    lit = [each for each in leds if case.stimulus.lit is None or each in case.stimulus.lit]
    drops_v = dict(zip(leds, case.point.drops_v, strict=True))
    return {
        "corner": case.corner,
        "vbat_v": tidy(case.point.vbat_v),
        "ambient_c": tidy(case.point.ambient_c),
        "setting": case.stimulus.name,
        "vf_v": {each: tidy(drops_v[each]) for each in lit if leds[each].vf_range},
    }


def _at_the_usual_logic(config: BoardConfig, vbat_v: Span, ambient_c: Span) -> Iterator[str]:
    """It is no finding, since an MCU may run on another supply than its usual one."""
    if not (mcu := config.microcontroller):
        return
    assumed = config.model_copy(update={"logic": mcu.supply_v})
    for name, section in config.devices.items():
        without, with_it = (
            {
                (violation.code, violation.subject): violation
                for case in Search(each, section, vbat_v, ambient_c).cases(
                    "typical", section.brightest()[:1]
                )
                for violation in case.violations
            }
            for each in (config, assumed)
        )
        new = {each.code: each for key, each in with_it.items() if key not in without}
        for code, violation in new.items():
            yield (
                f"If the {mcu.title} runs at its usual {si(mcu.supply_v, 'V')}, {name} raises "
                f"{code}: {violation.message} The board's logic settles that."
            )


def _not_checked(config: BoardConfig, vbat_v: Span, ambient_c: Span) -> Iterator[str]:
    lacking: dict[tuple[str, str], list[str]] = {}
    for name, section in config.devices.items():
        leds = section.led_sections()
        for key, what in (("max_current", "The LEDs' current"), ("vf_range", "The spread of Vf")):
            without = [led for led, its in leds.items() if getattr(its, key) is None]
            places = [name] if len(without) == len(leds) else [f"{name} {led}" for led in without]
            lacking.setdefault((what, key), []).extend(places)
        for key, resistor in section.resistors().items():
            if not resistor.tolerance:
                lacking.setdefault(("The resistors' spread", "tolerance"), []).append(
                    f"{name} {key}"
                )
        if isinstance(section, BoostConfig) and section.inductor_rating is None:
            lacking.setdefault(("The inductor", "inductor_rating"), []).append(name)
        if section.capacitor_rating is None:
            lacking.setdefault(("The output capacitor", "capacitor_rating"), []).append(name)
    for (what, key), places in lacking.items():
        if places:
            yield f"{what}: no {key} is given for {', '.join(places)}."
    if config.logic is None:
        yield "The levels on the pins: no logic is given."
        yield from _at_the_usual_logic(config, vbat_v, ambient_c)
    if not (config.battery and config.battery.resistance):
        yield "The battery's sag: no battery resistance is given."
    if vbat_v.least == vbat_v.most:
        yield f"Supplies other than {si(vbat_v.least, 'V')}: --vbat gives no range."
    if ambient_c.least == ambient_c.most:
        yield f"Ambients other than {si(ambient_c.least, '°C')}: --ambient gives no range."
