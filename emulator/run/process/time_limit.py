"""Ends a program at a time of the board's."""

import contextlib
import signal
import time

from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.process.idle_clock import IdleClock
from ncpemu.run.process.process import Process
from ncpemu.run.process.progress import Progress
from ncpemu.run.process.reaper import GRACE_S


class TimeLimit:
    """A program that owns the clock ends there by itself. Any other is sent signals."""

    def __init__(self, progress: Progress, process: Process, end_ns: int) -> None:
        self._progress, self._board, self._process = progress, progress.board, process
        self._end_ns = end_ns
        self._idle = IdleClock(process)
        self._stopped_s: float | None = None

    @property
    def stopped_it(self) -> bool:
        return self._stopped_s is not None

    def caused(self, status: int) -> bool:
        """Whether an exit status, negative for a signal, only says that time was up."""
        ours = (-signal.SIGTERM, -signal.SIGKILL, 128 + signal.SIGTERM)
        return self.stopped_it and status in ours

    def enforce(self) -> None:
        """Call it often while the program runs."""
        if self._stopped_s is not None:
            if time.monotonic() > self._stopped_s + GRACE_S:
                self._process.signal_tree(signal.SIGKILL)
        elif self._is_over():
            self._stopped_s = time.monotonic()
            self._process.signal_tree(signal.SIGTERM)

    def _is_over(self) -> bool:
        try:
            state = self._board.clock_wait()
        except NcpemuError:
            return True
        time_ns = state["time_ns"]
        if state["clock"] == "realtime" and time_ns >= self._end_ns:
            with contextlib.suppress(NcpemuError):
                self._board.clock_sync()
            return True
        self._idle.sample(time_ns, state["standing"])
        if state["standing"]:
            self._progress.require_start(self._idle)
            return False
        if not self._progress.has_stopped(self._idle):
            return False
        if time_ns < self._end_ns:
            self._progress.report_halt()
            self._board.clock_sleep(self._end_ns - time_ns)
        return True
