"""A board's clock: virtual, where only requests move time, or tied to the wall."""

from time import monotonic_ns

from ncpemu.circuit.circuit import Circuit
from ncpemu.devices.signals import NEVER
from ncpemu.protocols.limits import MAX_LEAD_NS, MAX_TIME_NS
from ncpemu.protocols.results import ClockMode

FADE_SLACK_NS = 20_000_000
"""How early a realtime request may come, through scheduling, and interrupt no fade."""


class Clock:
    """Ties a timeline to the wall clock, or leaves it to requests."""

    def __init__(self, circuit: Circuit, mode: ClockMode, *, standing: bool = False) -> None:
        self.mode = mode
        self.realtime = mode == "realtime"
        self.standing = standing
        """Until `start`, so that a program's start-up is not the board's time."""
        self._timeline = timeline = circuit.timeline
        self._origin_ns = monotonic_ns() - timeline.now_ns
        timeline.limit_ns = MAX_TIME_NS
        for device in circuit.devices.values():
            device.chip.slack_ns = FADE_SLACK_NS if self.realtime else 0

    def start(self) -> None:
        self.standing = False
        self._origin_ns = monotonic_ns() - self._timeline.now_ns

    def catch_up(self) -> None:
        """Bring a realtime board up to the wall clock."""
        if not self.realtime or self.standing:
            return
        timeline, wall_ns = self._timeline, monotonic_ns() - self._origin_ns
        timeline.limit_ns = min(MAX_TIME_NS, wall_ns + MAX_LEAD_NS)
        if wall_ns > timeline.now_ns:
            timeline.run_until(wall_ns)

    def wall_deadline_ns(self) -> int:
        """When, on the monotonic clock, the wall catches up with the board."""
        return self._origin_ns + self._timeline.now_ns

    def next_change_s(self) -> float | None:
        """How long until a realtime board may change with no request."""
        due_ns = self._timeline.due_ns
        if not self.realtime or self.standing or due_ns == NEVER:
            return None
        return max(0.0, (self._origin_ns + due_ns - monotonic_ns()) / 1e9)
