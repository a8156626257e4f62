"""A run in words: what a person would have seen, and the verdict."""

from collections import Counter

from ncpemu.devices.units import counted, duration, si
from ncpemu.protocols.results import DeviceState, Finding, TimelineSpan
from ncpemu.report.battery_life import battery_life_in_words
from ncpemu.report.data import Report
from ncpemu.report.evidence import evidence_lines
from ncpemu.report.span_text import color_names, listed, rarest, span_in_words
from ncpemu.report.text import finding_lines, leds_in_words, registers_in_words

_TIMELINE_LINES = 10
"""With the unused chips and the battery, that makes a dozen."""
_UNUSED_NAMED = 6


def timeline_lines(report: Report) -> list[str]:
    spans: dict[str, list[TimelineSpan]] = {name: [] for name in report["devices"]}
    for span in report["timeline"]:
        spans[span["device"]].append(span)
    # A chip that has lost its supply is as if never programmed, though it was.
    sagged = {each["device"] for each in report["findings"] if each["code"] == "battery-sag"}
    unused = [
        name
        for name, state in report["devices"].items()
        if state["dark_because"] == "never_programmed"
        and name not in sagged
        and not any(span["color"] for span in spans[name])
    ]
    used = [name for name in report["devices"] if name not in unused]
    told = used if len(used) <= _TIMELINE_LINES else used[: _TIMELINE_LINES - 1]
    by_device: dict[str, list[str]] = {}
    for name in sorted(told, key=lambda name: len(spans[name])):  # short ones leave room
        room = _TIMELINE_LINES - (told != used) - sum(map(len, by_device.values()))
        most = room // (len(told) - len(by_device))
        by_device[name] = _device_timeline(name, report["devices"][name], spans[name], most)
    lines = [line for name in told for line in by_device[name]]
    if told != used:
        lines.append(f"{len(used) - len(told)} more devices are in the JSON and HTML reports.")
    if unused:
        named = [_heading(name, report["devices"][name]) for name in unused[:_UNUSED_NAMED]]
        more = f" and {len(unused) - len(named)} more" if len(unused) > len(named) else ""
        lines.append(f"Never programmed: {', '.join(named)}{more}.")
    battery_a = sum(each["battery_mean_a"] for each in report["summary"].values())
    length = duration(report["time_ns"] - report["from_ns"])
    battery = f"The mean battery current over {length} was {si(battery_a, 'A')}."
    if "battery_life_s" in report:
        battery += f" {battery_life_in_words(report['battery_life_s'])}"
    return [*lines, battery]


def program_in_words(report: Report) -> str | None:
    """What went wrong with the program, if anything did."""
    ending, when = report.get("program"), duration(report["time_ns"])
    if ending is None or ending["status"] == 0:
        return None
    if "timed_out" in ending:
        return ending["timed_out"]
    if ending["signal"]:
        return f"the program was killed by {ending['signal']} at {when}"
    return f"the program exited with status {ending['status']} at {when}"


def verdict_in_words(report: Report, failures: list[Finding]) -> str:
    crashed = "program" in report and report["program"]["signal"]
    clean = "" if report["findings"] or crashed else " No findings."
    steps = report.get("steps", [])
    if report["passed"]:
        kinds = Counter(
            "allowed finding" if each["allowed"] else each["severity"]
            for each in report["findings"]
            if each["severity"] != "info"
        )
        kept = " and ".join(counted(count, kind) for kind, count in kinds.items())
        done = f" {counted(len(steps), 'step')}" if steps else ""
        same = " The timeline is the baseline's." if "baseline" in report else ""
        return f"Passed{done}{f', with {kept}' if kept else ''}.{same}{clean}"
    causes = [step["message"].rstrip(".") for step in steps if not step["passed"]]
    ending = program_in_words(report)
    causes += [ending] if ending and not any(ending in each for each in causes) else []
    if "baseline" in report and not report["baseline"]["passed"]:
        causes.append(report["baseline"]["message"])
    if failures:
        causes.append(f"it raised {', '.join(dict.fromkeys(each['code'] for each in failures))}")
    return f"Failed: {'; '.join(causes)}.{clean}"


def as_text(report: Report, failures: list[Finding]) -> str:
    findings = finding_lines(report["findings"])
    return "\n".join(
        [
            *timeline_lines(report),
            *evidence_lines(report),
            *findings,
            verdict_in_words(report, failures),
        ]
    )


def _device_timeline(
    name: str, state: DeviceState, spans: list[TimelineSpan], most: int
) -> list[str]:
    parts = [span_in_words(span) for span in spans]
    last = spans[-1] if spans else None
    if last and last["kind"] == "dark" and state["dark_because"]:
        parts[-1] = leds_in_words(state)
    if len(spans) > 1:
        parts = [f"{_interval(span)} {words}" for span, words in zip(spans, parts, strict=True)]
    if last is None:
        parts = [leds_in_words(state)]
    elif _changed_at_the_end(last, state):
        ending = f"at the end {leds_in_words(state)}"
        parts[-1:] = [parts[-1], ending] if len(parts) < most else [f"{parts[-1]}; {ending}"]
    if len(parts) > most:
        parts = _shortened(spans, parts, most)
    never_lit = all(span["kind"] == "dark" for span in spans)
    heading = _heading(name, state) if never_lit else f"{name} ({state['chip']})"
    lines = [f"{heading}: {parts[0]}", *(f"    then {each}" for each in parts[1:])]
    if len(lines) < most and never_lit:
        lines.append(f"    {registers_in_words(state['registers'])}")
    return lines


def _shortened(spans: list[TimelineSpan], parts: list[str], most: int) -> list[str]:
    """A colour that no line is left for is still named."""
    kept, lines, next_index = rarest(spans, most), [], 0
    told = {name.split(" (")[0] for index in kept for name in color_names(spans[index])}
    for index in kept:
        skipped, next_index = spans[next_index:index], index + 1
        names = dict.fromkeys(name.split(" (")[0] for each in skipped for name in color_names(each))
        untold = [name for name in names if name not in told]
        told.update(untold)
        shown = f" with {listed(untold)}" if untold else ""
        after = f"after {counted(len(skipped), 'more change')}{shown}, " if skipped else ""
        lines.append(after + parts[index])
    return lines


def _changed_at_the_end(last: TimelineSpan, state: DeviceState) -> bool:
    holds = last["kind"] in ("dark", "steady") and "frequency_hz" not in last
    return holds and (last["kind"] == "dark") != bool(state["dark_because"])


def _heading(name: str, state: DeviceState) -> str:
    return f"{name} ({state['chip']}, {state['mode']})"


def _interval(span: TimelineSpan) -> str:
    start, end = duration(span["from_ns"]), duration(span["to_ns"])
    if start == end:
        return f"at {start} for {duration(span['to_ns'] - span['from_ns'])}"
    return f"{start if span['from_ns'] else 0} to {end}"
