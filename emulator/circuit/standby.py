"""Finds the chips that stay awake in the dark."""

from ncpemu.circuit.timeline import Timeline
from ncpemu.devices.chip import Drive
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import NEVER
from ncpemu.devices.units import si
from ncpemu.history.findings import FindingLog
from ncpemu.history.outputs import output_of

IDLE_NS = 60 * 10**9


class StandbyWatch:
    """Raises `standby-drain` once for each spell in which a chip has been idle for a minute."""

    def __init__(self, timeline: Timeline, findings: FindingLog) -> None:
        self.next_change_ns = NEVER
        self._timeline, self._findings = timeline, findings
        self._idle: dict[str, tuple[int, Drive]] = {}

    def note(self, time_ns: int, device: str, idle: Drive | None) -> None:
        """A spell begins with this drive, or with None it ends."""
        if idle is None:
            self._idle.pop(device, None)
            return
        self._idle[device] = time_ns + IDLE_NS, idle
        if self.next_change_ns == NEVER:  # it is an actor only while it has something to wait for
            self.next_change_ns = time_ns + IDLE_NS
            self._timeline.actors.append(self)
            self._timeline.expect(self)

    def advance(self, time_ns: int) -> None:
        for device, (due_ns, drive) in list(self._idle.items()):
            if due_ns <= time_ns:
                del self._idle[device]
                self._findings.report(time_ns, device, _drain(drive))
        self.next_change_ns = min((due_ns for due_ns, _ in self._idle.values()), default=NEVER)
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
