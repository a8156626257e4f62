"""What a run came to, as data, and which findings fail it."""

import signal
from collections.abc import Collection, Iterable
from typing import NotRequired

from typing_extensions import TypedDict

from ncpemu.client.caller import Caller
from ncpemu.protocols.results import DeviceState, DeviceSummary, Finding, TimelineSpan
from ncpemu.report.battery_life import battery_life_s

REPORT_VERSION = 1


class Snapshot(TypedDict):
    version: int
    devices: dict[str, DeviceState]
    findings: list[Finding]


class Ending(TypedDict):
    status: int
    signal: str | None
    platform: NotRequired[str]
    mcu: NotRequired[str | None]
    command: NotRequired[str]
    runs_on: NotRequired[str]
    unchecked: NotRequired[str]
    """What the route lets pass because no MCU was named."""
    timed_out: NotRequired[str]
    """Why, if it did."""


class StepResult(TypedDict):
    passed: bool
    time_ns: int
    message: str


class Comparison(StepResult):
    """With a baseline. The time is that of the first difference."""


class Report(Snapshot):
    passed: bool
    time_ns: int
    from_ns: int
    summary: dict[str, DeviceSummary]
    timeline: list[TimelineSpan]
    battery_life_s: NotRequired[float]
    program: NotRequired[Ending]
    steps: NotRequired[list[StepResult]]
    baseline: NotRequired[Comparison]


def ending_of(status: int) -> Ending:
    """From an exit status that is negative for a signal, to one as a shell gives it."""
    if status >= 0:
        return {"status": status, "signal": None}
    known = -status in list(signal.Signals)
    name = signal.Signals(-status).name if known else f"signal {-status}"
    return {"status": 128 - status, "signal": name}


def snapshot(board: Caller) -> Snapshot:
    devices, findings = board.device_list()["devices"], board.findings_list()["findings"]
    return {"version": REPORT_VERSION, "devices": devices, "findings": findings}


def make_report(
    board: Caller,
    *,
    strict: bool,
    allow: Collection[str],
    program: Ending | None = None,
    steps: list[StepResult] | None = None,
) -> Report:
    now, summary = snapshot(board), board.trace_summary()
    for finding in now["findings"]:
        finding["allowed"] |= finding["code"] in allow
    report: Report = {
        "version": REPORT_VERSION,
        "devices": now["devices"],
        "findings": now["findings"],
        "passed": not failing(now["findings"], strict),
        "time_ns": summary["time_ns"],
        "from_ns": summary["from_ns"],
        "summary": summary["summary"],
        "timeline": summary["timeline"],
    }
    if life_s := battery_life_s(board.board_describe()["config"], report["summary"]):
        report["battery_life_s"] = life_s
    if program is not None:
        report["program"] = program
        report["passed"] &= program["status"] == 0
    if steps is not None:
        report["steps"] = steps
        report["passed"] &= all(step["passed"] for step in steps)
    return report


def failing(
    findings: Iterable[Finding], warnings: bool, allow: Collection[str] = ()
) -> list[Finding]:
    severities = ("error", "warning") if warnings else ("error",)
    return [
        each
        for each in findings
        if each["severity"] in severities and not each["allowed"] and each["code"] not in allow
    ]
