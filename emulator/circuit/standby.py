"""Finds the chips that stay awake in the dark."""

from dataclasses import dataclass

from ncpemu.circuit.timeline import Timeline
from ncpemu.devices.chip import Drive
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import NEVER
from ncpemu.devices.units import si
from ncpemu.history.findings import FindingLog
from ncpemu.history.outputs import output_of

IDLE_NS = 60 * 10**9


@dataclass
class _DarkSpell:
    """Lasts until the chip gives light."""

    since_ns: int
    """When `idle` last changed."""
    idle: Drive | None = None
    """None while the chip is not awake."""
    awake_ns: int = 0
    """The time awake less the time shut down, up to `since_ns`. It is from 0 to a minute."""
    is_told: bool = False

    def change(self, time_ns: int, idle: Drive | None) -> None:
        passed_ns = time_ns - self.since_ns
        self.awake_ns += passed_ns if self.idle is not None else -passed_ns
        self.awake_ns = max(0, min(self.awake_ns, IDLE_NS))
        self.is_told &= self.awake_ns > 0
        self.since_ns, self.idle = time_ns, idle

    @property
    def due_ns(self) -> int:
        if self.idle is None or self.is_told:
            return NEVER
        return self.since_ns + IDLE_NS - self.awake_ns


class StandbyWatch:
    """Raises `standby-drain` once a dark chip has been awake a minute longer than shut down."""

    def __init__(self, timeline: Timeline, findings: FindingLog) -> None:
        self.next_change_ns = NEVER
        self._timeline, self._findings = timeline, findings
        self._spells: dict[str, _DarkSpell] = {}

    def note(self, time_ns: int, device: str, drive: Drive) -> bool:
        """Give it an idle drive, and then each drive for as long as it returns True."""
        is_idle = drive.is_idle()
        if not is_idle and any(light.mean_a for light in output_of(drive).lights):
            self._spells.pop(device, None)
            return False
        spell = self._spells.get(device) or self._spells.setdefault(device, _DarkSpell(time_ns))
        spell.change(time_ns, drive if is_idle else None)
        if spell.due_ns < self.next_change_ns:
            if self.next_change_ns == NEVER:  # it is an actor only while it waits for something
                self._timeline.actors.append(self)
            self.next_change_ns = spell.due_ns
            self._timeline.expect(self)
        return True

    def advance(self, time_ns: int) -> None:
        for device, spell in self._spells.items():
            if spell.idle is not None and spell.due_ns <= time_ns:
                spell.is_told = True
                self._findings.report(time_ns, device, _drain(spell.idle))
        self.next_change_ns = min((each.due_ns for each in self._spells.values()), default=NEVER)
        if self.next_change_ns == NEVER:
            self._timeline.actors.remove(self)


def _drain(drive: Drive) -> Violation:
    awake, asleep = (
        si(output.ibat_a + output.rail_a, "A")
        for output in map(output_of, (drive, drive.shut_down()))
    )
    message = (
        f"The chip has been dark but awake for a minute, and draws {awake}. "
        f"Shut down it would draw {asleep}."
    )
    return Violation("standby-drain", "", message, "The chip's page in the manual")
