"""Ends a program at a time of the board's."""

import contextlib
import signal
import time
from collections.abc import Callable

from ncpemu.client.caller import Caller
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.process.reaper import GRACE_S

HALTED_AFTER_S = 5.0
"""A program that owns the clock and leaves it alone for this long is taken to have halted."""


class TimeLimit:
    """A program that owns the clock ends there by itself. Any other is sent signals."""

    def __init__(self, board: Caller, end_ns: int, warn: Callable[[str], None]) -> None:
        self._board, self._warn = board, warn
        self.end_ns = end_ns
        self.environment = {"NCPEMU_UNTIL_NS": str(end_ns)}
        self._seen = (-1, 0.0)
        self._stopped_s: float | None = None

    @property
    def stopped_it(self) -> bool:
        return self._stopped_s is not None

    def caused(self, status: int) -> bool:
        """Whether an exit status, negative for a signal, only says that time was up."""
        ours = (-signal.SIGTERM, -signal.SIGKILL, 128 + signal.SIGTERM)
        return self.stopped_it and status in ours

    def enforce(self, send: Callable[[int], None]) -> None:
        """Call it often while the program runs."""
        if self._stopped_s is not None:
            if time.monotonic() > self._stopped_s + GRACE_S:
                send(signal.SIGKILL)
        elif self._is_over():
            self._stopped_s = time.monotonic()
            send(signal.SIGTERM)

    def _is_over(self) -> bool:
        try:
            info = self._board.board_describe()
        except NcpemuError:
            return True
        time_ns, realtime = info["time_ns"], info["clock"] == "realtime"
        if realtime and time_ns >= self.end_ns:
            with contextlib.suppress(NcpemuError):
                self._board.clock_sync()
            return True
        if time_ns != self._seen[0]:
            self._seen = (time_ns, time.monotonic())
        # A realtime board stands until the program first uses it.
        patience_s = max(HALTED_AFTER_S, (self.end_ns - time_ns) / 1e9 * realtime)
        if time.monotonic() < self._seen[1] + patience_s:
            return False
        if not realtime and time_ns < self.end_ns:
            self._warn("the program has stopped moving time, so the board runs on without it")
            self._board.clock_advance(self.end_ns - time_ns)
        return True
