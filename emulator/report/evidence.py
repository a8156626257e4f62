"""What ran, on what, and for how long."""

from ncpemu.config.fields import printable
from ncpemu.devices.units import duration
from ncpemu.report.data import Report

_LONGEST_COMMAND = 80


def evidence_lines(report: Report, longest_command: int = _LONGEST_COMMAND) -> list[str]:
    program = report.get("program")
    if program is None or "command" not in program:
        return []
    command = printable(program["command"])
    if len(command) > longest_command:
        command = f"{command[:longest_command]}…"
    length = duration(report["time_ns"] - report["from_ns"])
    line = f"Ran {command} on {program['runs_on']} for {length} of board time."
    return [f"{line} {program['unchecked']}" if "unchecked" in program else line]
