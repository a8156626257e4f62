"""The lease, under which firmware runs ahead of the board.

While a program has the lease, nothing else changes the board, so the program sends whatever has a
known answer without waiting. Anyone else who wants the board recalls the lease, and waits until
the program has caught up and given it back. A program that does not answer loses it.

    FREE ──lend──▶ LENT ──another party asks──▶ RECALLED ──silence──▶ FORFEITED
     ▲              │                              │                      │
     └─────end──────┴─────────────end──────────────┴──────a second────────┘
"""

from collections.abc import Callable
from enum import Enum, auto
from time import monotonic

from ncpemu.host.party import Party

SILENCE_S = 0.02
"""A program that is recalled and sends nothing for this long has lost its lease."""
FORFEITED_S = 1.0
"""It then gets none for a while, or each request of another client would wait that long."""

_SILENCES = 2
"""Silence is heard in parts, so that one stall of the server itself does not count."""
_LISTEN_S = SILENCE_S / _SILENCES


class LeaseState(Enum):
    FREE = auto()
    LENT = auto()
    RECALLED = auto()
    FORFEITED = auto()


class Lease:
    """One board's lease. `ended` is called each time that it comes back."""

    def __init__(self, ended: Callable[[], None], clock: Callable[[], float] = monotonic) -> None:
        self._ended, self._clock = ended, clock
        self._state = LeaseState.FREE
        self._lessee: Party | None = None
        self._due_s = 0.0
        """When to listen next while it is recalled, and when a forfeit is over."""
        self._silences = 0

    @property
    def state(self) -> LeaseState:
        if self._state is LeaseState.FORFEITED and self._clock() >= self._due_s:
            return LeaseState.FREE
        return self._state

    def belongs_to(self, party: Party) -> bool:
        return self._lessee is party

    def lend(self, party: Party) -> bool:
        if self.state is LeaseState.FREE:
            self._state, self._lessee = LeaseState.LENT, party
        return self._lessee is party

    def end(self) -> None:
        if self._lessee is not None:
            self._state, self._lessee = LeaseState.FREE, None
        self._ended()

    def wait_s(self, party: Party) -> float | None:
        """How long a request must wait before it asks again. None lets it through."""
        if party is self._lessee:
            self._silences = -1  # the part that is being listened to is not silent
            return None
        if self._lessee is None:
            return None
        now_s = self._clock()
        if self._state is LeaseState.LENT:
            self._state, self._silences, self._due_s = LeaseState.RECALLED, 0, now_s + _LISTEN_S
            self._lessee.recall()
        elif now_s >= self._due_s:
            self._silences, self._due_s = self._silences + 1, now_s + _LISTEN_S
        if self._silences < _SILENCES:
            return _LISTEN_S
        self._state, self._lessee, self._due_s = LeaseState.FORFEITED, None, now_s + FORFEITED_S
        self._ended()
        return None
