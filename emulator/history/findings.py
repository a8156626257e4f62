"""A board's findings, with repeats counted."""

from collections import Counter

from ncpemu.config.schema import BoardConfig
from ncpemu.devices.rules import RULES, Severity, Violation, severity_of
from ncpemu.protocols.results import Finding, Place

MAX_SUBJECTS = 256
"""For each code and device. Further subjects share one finding."""
_SOURCES_KEPT = 1024
_KNOWN_SITE = "known"


class FindingLog:
    """Has one entry for each code, device and subject."""

    def __init__(self, config: BoardConfig) -> None:
        self._config = config
        self._subjects: Counter[tuple[str, str | None]] = Counter()
        self.entries: dict[tuple[str, str | None, str], Finding] = {}
        self.site: str | None = None
        """The token of the firmware's call that is being carried out. A runner can `locate` it."""
        self._sources: dict[str, list[Place]] = {}
        self.raised: Counter[tuple[str, str]] = Counter()
        """By code and severity, and never cleared."""

    def report(self, time_ns: int, device: str | None, violation: Violation) -> None:
        code = violation.code
        self.raised[code, self._severity(code)] += 1
        key = (code, device, violation.subject)
        if key not in self.entries and self._subjects[code, device] >= MAX_SUBJECTS:
            key = (code, device, "")
        if finding := self.entries.get(key):
            finding["count"] += 1
            finding["last_time_ns"] = time_ns
            return
        self._subjects[code, device] += 1
        self.entries[key] = self.make(time_ns, device, violation, self.site)

    def make(
        self, time_ns: int, device: str | None, violation: Violation, site: str | None = None
    ) -> Finding:
        code = violation.code
        allowed = self._config.allow + (self._config.devices[device].allow if device else ())
        finding: Finding = {
            "code": code,
            "severity": self._severity(code),
            "device": device,
            "time_ns": time_ns,
            "last_time_ns": time_ns,
            "count": 1,
            "message": violation.message,
            "hint": violation.hint or RULES[code].hint,
            "reference": violation.reference,
            "allowed": code in allowed,
        }
        if site:
            finding["site"] = site
            self._fill_in_source(finding)
        return finding

    def locate(self, site: str, source: list[Place]) -> None:
        self._sources[site] = source
        for finding in self.entries.values():
            self._fill_in_source(finding)
        if len(self._sources) > _SOURCES_KEPT:
            del self._sources[next(iter(self._sources))]

    def site_of(self, source: list[Place]) -> str:
        """A token for a place that is known already."""
        self._sources[_KNOWN_SITE] = source
        return _KNOWN_SITE

    def forget_sources(self) -> None:
        """Another program's tokens mean other places."""
        self._sources.clear()

    def _fill_in_source(self, finding: Finding) -> None:
        if finding.get("site") in self._sources and (source := self._sources[finding.pop("site")]):
            finding["source"] = source

    def listed(self) -> list[Finding]:
        return [finding.copy() for finding in self.entries.values()]

    def clear(self) -> None:
        self.entries.clear()
        self._subjects.clear()

    def _severity(self, code: str) -> Severity:
        return severity_of(code, has_battery=self._config.battery is not None)
