"""Who may use a board now: the owners of its clock, under the lease and the hold.

docs/time.md explains the three together.
"""

import math
from collections.abc import Callable

from ncpemu.host.hold import Hold
from ncpemu.host.lease import Lease
from ncpemu.host.party import Party


class Access:
    """Decides whether a request goes on or waits, and wakes those that wait."""

    def __init__(self) -> None:
        self.lease, self.hold = Lease(self.wake), Hold(self.wake)
        self._owners: set[Party] = set()
        self._program: Party | None = None
        """Whoever last asked for a lease."""
        self._epoch = 0
        self._waiters: list[Callable[[], None]] = []

    @property
    def owner_count(self) -> int:
        """Of the connections that have claimed the clock."""
        return len(self._owners)

    @property
    def epoch(self) -> int:
        """Rises with each change by anyone but the program."""
        return self._epoch

    def claim(self, party: Party) -> None:
        self._owners.add(party)

    def is_stepped(self, party: Party) -> bool:
        """Whether a hold stops this party."""
        return self.hold.holder not in (None, party) and party in self._owners

    def wait_s(self, party: Party, now_ns: int) -> float | None:
        """How long a request must wait, at most, before it tries again. None lets it through."""
        if not self._owners:
            return None
        if wait_s := self.lease.wait_s(party):
            return wait_s
        was_parked = self.hold.resume(party)
        if now_ns < self.hold.until_ns or not self.is_stepped(party):
            return None
        self.park(party)
        if not was_parked:
            self.wake()
        return math.inf

    def park(self, program: Party) -> None:
        self.hold.park(program)
        if self.lease.belongs_to(program):
            self.lease.end()

    def note_program(self, party: Party) -> None:
        self._program = party

    def lend(self, party: Party) -> bool:
        return party in self._owners and self.lease.lend(party)

    def note_activity(self, party: Party, now_ns: int) -> None:
        if self.is_stepped(party):
            self.hold.note_activity(now_ns)

    def note_change(self, party: Party, now_ns: int) -> None:
        if party is not self._program:
            self._epoch += 1
        if self.hold.holder:
            self.note_activity(party, now_ns)

    def note_board_reset(self) -> None:
        self._epoch += 1
        self.hold.cut_off_parked()

    def leave(self, party: Party) -> None:
        self._owners.discard(party)
        self.hold.forget(party)
        if party is self._program:
            self._program = None
        if self.lease.belongs_to(party):
            self.lease.end()
        self.wake()

    def add_waiter(self, waiter: Callable[[], None]) -> None:
        """It is called once, when something here has changed."""
        self._waiters.append(waiter)

    def remove_waiter(self, waiter: Callable[[], None]) -> None:
        self._waiters.remove(waiter)

    def wake(self) -> None:
        waiters, self._waiters = self._waiters, []
        for waiter in waiters:
            waiter()
