"""Who may use a board now.

A program that owns the clock may take a lease: until a time, nothing else changes the board, so it
need not wait for replies. Anyone else's request first recalls the lease. A test may hold the clock:
the program then stops at a time that the test has set. At that time the test acts first.
"""

import math
from collections.abc import Callable
from time import monotonic
from typing import Protocol

from ncpemu.circuit.timeline import Timeline
from ncpemu.devices.signals import NEVER
from ncpemu.protocols.errors import ErrorCode, RequestError

SILENCE_S = 0.02
"""A program that is recalled and sends nothing for this long has lost its lease."""
_DISTRUST_S = 1.0
"""It then gets none for a while, or each request of another client would wait that long."""


class Party(Protocol):
    """A session, as far as a gate knows it."""

    gates: set["Gate"]
    recall: Callable[[], None]


class Gate:
    def __init__(self) -> None:
        self.owners: set[Party] = set()
        """Those who have claimed the clock."""
        self.holder: Party | None = None
        self.lessee: Party | None = None
        self.program: Party | None = None
        """Whoever last asked for a lease."""
        self.hold_ns = NEVER
        self.stirred = False
        self.epoch = 0
        """Rises with each change by anyone but the program."""
        self.wakers: list[Callable[[], None]] = []
        self._step_ns = 0
        self._parked: set[Party] = set()
        self._cut_off: set[Party] = set()
        self._recalled = self._heard = False
        self._silences, self._listened_s, self._trusted_s = 0, 0.0, 0.0

    @property
    def recalled(self) -> bool:
        return self._recalled

    def stops(self, party: Party) -> bool:
        return self.holder is not None and party is not self.holder and party in self.owners

    def is_held(self, now_ns: int) -> bool:
        return bool(self._parked) and now_ns >= self.hold_ns

    def bars(self, party: Party, now_ns: int) -> float | None:
        """How long a request must wait, at most, before it tries again. None lets it through."""
        if party is self.lessee:
            self._heard = True
        elif self.lessee is not None and (wait_s := self._recall(self.lessee)):
            return wait_s
        if self.holder is None and not self._cut_off:
            return None
        self._parked.discard(party)
        if party in self._cut_off:
            raise RequestError(ErrorCode.NOT_ALLOWED, "the program's run on this board has ended")
        if self.stops(party) and now_ns >= self.hold_ns:
            self.park(party)
            return math.inf
        return None

    def claim(self, party: Party) -> None:
        self.owners.add(party)
        party.gates.add(self)

    def lend(self, party: Party) -> bool:
        if party in self.owners and monotonic() >= self._trusted_s:
            self.lessee = party
        return self.lessee is party

    def end_lease(self) -> None:
        self.lessee, self._recalled = None, False
        self.wake()

    def hold(self, party: Party, timeline: Timeline, until_ns: int, step_ns: int) -> None:
        if self.holder not in (None, party):
            raise RequestError(ErrorCode.NOT_ALLOWED, "another connection holds this board's clock")
        party.gates.add(self)
        self.holder, self.hold_ns, self._step_ns, self.stirred = party, until_ns, step_ns, False
        timeline.may_pause = True
        if timeline.due_ns < until_ns:
            self.stir(timeline.due_ns - 1)
        self.wake()

    def stir(self, time_ns: int) -> None:
        """Something happens, so a hold with a step stops at the next multiple of that."""
        self.stirred = True
        if self._step_ns:
            self.hold_ns = min(self.hold_ns, (time_ns // self._step_ns + 1) * self._step_ns)

    def is_alert(self) -> bool:
        """Whether the holder waits to hear of the first thing that happens."""
        return bool(self._step_ns) and not self.stirred

    def park(self, party: Party) -> None:
        if party not in self._parked:
            self._parked.add(party)
            self.end_lease()

    def release(self, *, drop: bool) -> None:
        if drop:
            self.drop_parked()
        self.holder, self.hold_ns, self._step_ns = None, NEVER, 0
        self._parked.clear()
        self.wake()

    def drop_parked(self) -> None:
        self._cut_off |= self._parked
        self.wake()

    def leave(self, party: Party) -> None:
        for parties in (self.owners, self._parked, self._cut_off):
            parties.discard(party)
        if party is self.program:
            self.program = None
        if party is self.holder:
            self.release(drop=False)
        if party is self.lessee:
            self.end_lease()
        self.wake()

    def wake(self) -> None:
        wakers, self.wakers = self.wakers, []
        for waker in wakers:
            waker()

    def _recall(self, lessee: Party) -> float | None:
        # Silence is heard twice, so that a stall of the server itself does not count.
        now_s, listen_s = monotonic(), SILENCE_S / 2
        if not self._recalled:
            self._recalled, self._heard, self._silences, self._listened_s = True, False, 0, now_s
            lessee.recall()
        elif now_s >= self._listened_s + listen_s:
            self._silences = 0 if self._heard else self._silences + 1
            self._heard, self._listened_s = False, now_s
        if self._silences < 2:
            return listen_s
        self._trusted_s = now_s + _DISTRUST_S
        self.end_lease()
        return None
