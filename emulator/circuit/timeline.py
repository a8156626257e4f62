"""A board's time, and the changes that its chips make by themselves as it passes."""

from collections.abc import Generator
from operator import attrgetter
from typing import Protocol, TypeVar

from ncpemu.devices.signals import NEVER
from ncpemu.devices.units import duration
from ncpemu.protocols.errors import ErrorCode, RequestError
from ncpemu.protocols.limits import MAX_LEAD_NS, MAX_TIME_NS

T = TypeVar("T")
Timed = Generator[int, None, T]
"""Work that takes board time. It yields each time that it waits for, and the host moves on to it.

It need not yield a time before the timeline's `due_ns`, unless that is its end or the timeline
`may_pause`. After a pause, the time may be later than the one that it yielded.
"""

_next_change = attrgetter("next_change_ns")


class Actor(Protocol):
    """A chip, or what plays a timer's edges to one."""

    next_change_ns: int

    def advance(self, time_ns: int, /) -> None: ...


class Timeline:
    """Moves time on, and calls each actor when its change is due."""

    def __init__(self) -> None:
        self.actors: list[Actor] = []
        self.now_ns = 0
        self.due_ns = NEVER
        """No chip changes by itself before this."""
        self.limit_ns = MAX_TIME_NS
        self.may_pause = False
        """Whether work may be stopped at any time, and so must yield each."""
        self.advancing = False
        """Whether a chip is changing by itself, and not by a request."""

    def expect(self, chip: Actor) -> None:
        """Call after each input to a chip, which may have planned a change."""
        if chip.next_change_ns < self.due_ns:
            self.due_ns = chip.next_change_ns

    def run_until(self, time_ns: int) -> None:
        while self.due_ns <= time_ns:
            chip = min(self.actors, key=_next_change)
            due_ns = self.due_ns = chip.next_change_ns
            if due_ns <= time_ns:
                self.advancing = True
                chip.advance(due_ns)
                self.advancing = False
        self.now_ns = time_ns

    def require(self, duration_ns: int) -> None:
        """Refuse, before anything has changed, a request for which there is no time left."""
        if self.now_ns + duration_ns <= self.limit_ns:
            return
        cause = "pass the end of time, 2^53 − 1 ns; reset the board"
        if self.limit_ns < MAX_TIME_NS:
            cause = f"put a realtime board more than {duration(MAX_LEAD_NS)} ahead of the clock"
        raise RequestError(ErrorCode.LIMIT, f"{duration(duration_ns)} more would {cause}")
