"""What a run came to, as data, and which findings fail it."""

from collections.abc import Collection, Iterable

from typing_extensions import TypedDict

from ncpemu.protocols.results import DeviceState, Finding

REPORT_VERSION = 1


class Report(TypedDict):
    version: int
    devices: dict[str, DeviceState]
    findings: list[Finding]


def make_report(devices: dict[str, DeviceState], findings: list[Finding]) -> Report:
    return {"version": REPORT_VERSION, "devices": devices, "findings": findings}


def failing(
    findings: Iterable[Finding], warnings: bool, allow: Collection[str] = ()
) -> list[Finding]:
    severities = ("error", "warning") if warnings else ("error",)
    return [
        each
        for each in findings
        if each["severity"] in severities and not each["allowed"] and each["code"] not in allow
    ]
