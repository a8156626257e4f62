"""Requests that are not over at once: those that are long, and those that must wait at the gate.

A long one is carried out a little at a time, so that other boards do not wait for it. It stays
atomic: whoever else needs its board finishes it. Only a hold on the clock stops one in its middle.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ncpemu.circuit.timeline import Timed, Timeline
from ncpemu.host.gate import Gate, Party
from ncpemu.host.hosted import HostedBoard
from ncpemu.protocols.errors import ErrorCode, RequestError

Result = dict[str, Any]

GIVE_WAY = -1
"""Yielded in place of a time, to let the requests that wait at the gate go first."""
_WAITS_AT_ONCE = range(32)


class Blocked(NamedTuple):
    """Call `retry` when the gate wakes, or after `wait_s`. It gives what `execute` does."""

    gate: Gate
    wait_s: float
    retry: Callable[[], Any]


def play_briefly(work: Timed[Result], timeline: Timeline) -> Result | None:
    """The result, if a few waits reach it. For most requests they do."""
    try:
        for _ in _WAITS_AT_ONCE:
            timeline.run_until(next(work))
    except StopIteration as end:
        result: Result = end.value
        return result
    return None


class Playback:
    def __init__(
        self,
        work: Timed[Result],
        party: Party,
        board: HostedBoard,
        ended: Callable[[Result], None],
    ) -> None:
        self._work, self._party, self._board, self._ended = work, party, board, ended
        self._timeline = board.circuit.timeline
        self._target_ns: int | None = None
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
        gate, timeline = self._board.gate, self._timeline
        if self._board.deleted:
            raise RequestError(ErrorCode.NO_SUCH_BOARD, "the board was deleted")
        if self._target_ns is None:
            self._target_ns = next(self._work)
        if self._target_ns == GIVE_WAY:
            self._target_ns = None
            self._pause(0)
        elif gate.stops(self._party) and max(self._target_ns, timeline.now_ns) >= gate.hold_ns:
            timeline.run_until(max(timeline.now_ns, gate.hold_ns))
            gate.park(self._party)
            self._pause(math.inf)
        else:
            timeline.run_until(max(timeline.now_ns, self._target_ns))
            self._target_ns = None

    def _pause(self, wait_s: float) -> None:
        self._board.playback, self._outcome = None, Blocked(self._board.gate, wait_s, self._resume)
        self._board.notify()

    def _resume(self) -> Blocked | Playback:
        board = self._board
        if board.playback:
            board.playback.finish()
        wait_s = None if board.deleted else board.gate.bars(self._party, self._timeline.now_ns)
        if wait_s is not None:
            return Blocked(board.gate, wait_s, self._resume)
        board.playback, self._outcome = self, None
        return self


def see_through(outcome: Any) -> Any:
    """The result of what `execute` gave, for a caller with nothing else to do meanwhile."""
    while type(outcome) is not dict:
        if isinstance(outcome, Blocked):
            time.sleep(outcome.wait_s)
            outcome = outcome.retry()
        else:
            outcome = outcome.play_until(math.inf) if isinstance(outcome, Playback) else outcome()
    return outcome
