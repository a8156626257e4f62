"""A board's findings, with repeats counted."""

from collections import Counter

from ncpemu.config.schema import BoardConfig
from ncpemu.devices.rules import RULES, Violation
from ncpemu.protocols.results import Finding

MAX_SUBJECTS = 256
"""For each code and device. Further subjects share one finding."""


class FindingLog:
    """Has one entry for each code, device and subject."""

    def __init__(self, config: BoardConfig) -> None:
        self._config = config
        self._subjects: Counter[tuple[str, str | None]] = Counter()
        self.entries: dict[tuple[str, str | None, str], Finding] = {}
        self.raised: Counter[str] = Counter()
        """By code, and never cleared."""

    def report(self, time_ns: int, device: str | None, violation: Violation) -> None:
        code = violation.code
        self.raised[code] += 1
        key = (code, device, violation.subject)
        if key not in self.entries and self._subjects[code, device] >= MAX_SUBJECTS:
            key = (code, device, "")
        if finding := self.entries.get(key):
            finding["count"] += 1
            finding["last_time_ns"] = time_ns
            return
        self._subjects[code, device] += 1
        self.entries[key] = self.make(time_ns, device, violation)

    def make(self, time_ns: int, device: str | None, violation: Violation) -> Finding:
        code = violation.code
        allowed = self._config.allow + (self._config.devices[device].allow if device else ())
        return {
            "code": code,
            "severity": RULES[code].severity,
            "device": device,
            "time_ns": time_ns,
            "last_time_ns": time_ns,
            "count": 1,
            "message": violation.message,
            "hint": violation.hint or RULES[code].hint,
            "reference": violation.reference,
            "allowed": code in allowed,
        }

    def listed(self) -> list[Finding]:
        return [finding.copy() for finding in self.entries.values()]

    def clear(self) -> None:
        self.entries.clear()
        self._subjects.clear()
