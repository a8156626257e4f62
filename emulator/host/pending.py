"""A request that takes board time, carried out a little at a time if it is long.

Other boards then do not wait for it. It stays atomic: whoever else needs its board finishes it.
"""

from collections.abc import Callable
from time import monotonic_ns
from typing import Any

from ncpemu.circuit.timeline import Timed, Timeline
from ncpemu.devices.signals import NEVER
from ncpemu.protocols.errors import ErrorCode, RequestError

Result = dict[str, Any]

_WAITS_AT_ONCE = range(32)


def play_briefly(work: Timed[Result], timeline: Timeline) -> Result | None:
    """The result, if a few waits reach it. For most requests they do."""
    try:
        for _ in _WAITS_AT_ONCE:
            timeline.run_until(next(work))
    except StopIteration as end:
        if end.value is None:
            raise RequestError(ErrorCode.NO_SUCH_BOARD, "the board was deleted") from None
        result: Result = end.value
        return result
    return None


class Playback:
    def __init__(self, work: Timed[Result], timeline: Timeline, ended: Callable[[], None]) -> None:
        self._work, self._timeline, self._ended = work, timeline, ended
        self._result: Result | None = None

    def play_until(self, deadline_ns: int) -> Result | None:
        """The result, unless the monotonic clock reaches the deadline first."""
        while self._result is None and monotonic_ns() < deadline_ns:
            try:
                self._result = play_briefly(self._work, self._timeline)
            except BaseException:  # such as Ctrl-C in-process: the board must stay usable
                self._ended()
                raise
            if self._result is not None:
                self._ended()
        return self._result

    def __call__(self) -> Result | None:
        return self.play_until(NEVER)

    def abandon(self) -> None:
        self._work.close()
