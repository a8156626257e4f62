"""A long request, carried out a little at a time so that other boards do not wait for it.

It stays atomic: whoever else needs the board finishes it first.
"""

from collections.abc import Callable, Generator
from time import monotonic_ns

from ncpemu.devices.signals import NEVER
from ncpemu.protocols.errors import ErrorCode, RequestError
from ncpemu.protocols.results import Done

Steps = Generator[None, None, Done]


class Playback:
    def __init__(self, steps: Steps, ended: Callable[[], None]) -> None:
        self._steps, self._ended = steps, ended
        self._result: Done | None = None

    def play_until(self, deadline_ns: int) -> Done | None:
        """The result, unless the monotonic clock reaches the deadline first."""
        while self._result is None and monotonic_ns() < deadline_ns:
            try:
                next(self._steps)
            except StopIteration as end:
                self._result = end.value
                if self._result is None:
                    raise RequestError(ErrorCode.NO_SUCH_BOARD, "the board was deleted") from None
                self._ended()
            except BaseException:  # such as Ctrl-C in-process: the board must stay usable
                self._ended()
                raise
        return self._result

    def __call__(self) -> Done | None:
        return self.play_until(NEVER)

    def abandon(self) -> None:
        self._steps.close()
