"""Requests that are not over at once: those that are long, and those that must wait their turn.

A long one is carried out a little at a time, so that other boards do not wait for it. It stays
atomic: whoever else needs its board finishes it. Only a hold on the clock stops one in its middle.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ncpemu.circuit.timeline import Timed, Timeline
from ncpemu.host.access import Access
from ncpemu.host.hosted import HostedBoard
from ncpemu.host.party import Party
from ncpemu.protocols.errors import ErrorCode, RequestError

Result = dict[str, Any]

GIVE_WAY = -1
"""Yielded in place of a time, to let the requests that wait for the lease go first."""
_WAITS_AT_ONCE = range(32)


class Blocked(NamedTuple):
    """A request that must wait. Call `retry` when `access` wakes, or after `wait_s`."""

    access: Access
    wait_s: float
    retry: Callable[[], Outcome]


class Computation(NamedTuple):
    """The slow end of a request. It needs the board no more, so it is safe in a thread."""

    finish: Callable[[], Result]


def play_briefly(work: Timed[Result], timeline: Timeline, stop_ns: int) -> Result | int:
    """The result, if a few waits before `stop_ns` reach it, as they mostly do. Or the next wait."""
    try:
        for _ in _WAITS_AT_ONCE:
            if (target_ns := next(work)) >= stop_ns:
                return target_ns
            timeline.run_until(target_ns)
        return next(work)
    except StopIteration as end:
        result: Result = end.value
        return result


class Playback:
    """A request that takes board time, and is played in parts."""

    def __init__(
        self,
        work: Timed[Result],
        party: Party,
        board: HostedBoard,
        ended: Callable[[Result], None],
        target_ns: int | None = None,
    ) -> None:
        self._work, self._party, self._board, self._ended = work, party, board, ended
        self._timeline = board.circuit.timeline
        self._site = board.circuit.findings.site
        self._target_ns = target_ns
        self._outcome: Result | Blocked | None = None
        board.playback = self

    def play_until(self, deadline_ns: float) -> Result | Blocked | Playback:
        """Itself, if the monotonic clock reaches the deadline first."""
        try:
            while self._outcome is None and time.monotonic_ns() < deadline_ns:
                self._step()
        except StopIteration as end:
            self._board.playback, self._outcome = None, end.value
            self._ended(end.value)
        except BaseException:  # such as Ctrl-C in-process: the board must stay usable
            self._board.playback = None
            raise
        return self if self._outcome is None else self._outcome

    def finish(self) -> None:
        self.play_until(math.inf)

    def _step(self) -> None:
        access, timeline = self._board.access, self._timeline
        stop_ns = access.hold.until_ns
        if self._board.deleted:
            raise RequestError(ErrorCode.NO_SUCH_BOARD, "the board was deleted")
        if self._target_ns is None:
            self._target_ns = next(self._work)
        if self._target_ns == GIVE_WAY:
            self._target_ns = None
            self._pause(0)
        elif max(self._target_ns, timeline.now_ns) >= stop_ns and access.is_stepped(self._party):
            timeline.run_until(max(timeline.now_ns, stop_ns))
            access.park(self._party)
            access.wake()
            self._pause(math.inf)
        else:
            timeline.run_until(max(timeline.now_ns, self._target_ns))
            self._target_ns = None

    def _pause(self, wait_s: float) -> None:
        self._board.playback, self._outcome = (
            None,
            Blocked(self._board.access, wait_s, self._resume),
        )
        self._board.notify()

    def _resume(self) -> Blocked | Playback:
        board = self._board
        if board.playback:
            board.playback.finish()
        wait_s = None if board.deleted else board.access.wait_s(self._party, self._timeline.now_ns)
        if wait_s is not None:
            return Blocked(board.access, wait_s, self._resume)
        board.playback, self._outcome = self, None
        board.circuit.findings.site = self._site
        return self


Outcome = Result | Playback | Blocked | Computation
"""What carrying out a request gives: its result, or what is left to do."""


def see_through(outcome: Outcome) -> Result:
    """For a caller with nothing else to do meanwhile."""
    while not isinstance(outcome, dict):
        if isinstance(outcome, Blocked):
            time.sleep(outcome.wait_s)
            outcome = outcome.retry()
        elif isinstance(outcome, Playback):
            outcome = outcome.play_until(math.inf)
        else:
            outcome = outcome.finish()
    return outcome
