"""Runs a program on a board. Both `ncpemu run` and the pytest plugin come through here."""

import contextlib
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass

from ncpemu.client.blocking import Client
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.process import Process, Program
from ncpemu.run.signals import SignalRelay
from ncpemu.run.surroundings import bridged
from ncpemu.run.time_limit import TimeLimit, keep_time

_POLL_S = 0.02


@dataclass
class Supervisor:
    board: Client
    """Attached to the board."""
    warn: Callable[[str], None]
    until_ns: int | None = None
    """The board's time at which the program is stopped."""
    signals: SignalRelay | None = None
    private: bool = True
    """The board's clock is the run's own: it waits for the program, and stops with it."""

    def run(self, program: Program, timeout_s: float | None = None) -> int:
        """The exit status, minus the signal that killed the program, or 0 if its time was up."""
        deadline_s = None if timeout_s is None else time.monotonic() + timeout_s
        limit = None if self.until_ns is None else TimeLimit(self.board, self.until_ns, self.warn)
        with contextlib.ExitStack() as stack:
            surroundings = bridged(self.board, program.command[0], program.environment, self.warn)
            environment = stack.enter_context(surroundings) | (limit.environment if limit else {})
            if self.private:
                self.board.clock_follow()
                stack.callback(self._stop_the_clock, limit)
            process = Process(program._replace(environment=environment))
            stack.callback(process.close)
            if self.signals:
                self.signals.pass_to(process.send_signal)
            while (status := process.wait(_POLL_S)) is None:
                if deadline_s is not None and time.monotonic() > deadline_s:
                    raise subprocess.TimeoutExpired(program.command, timeout_s or 0)
                if limit:
                    limit.enforce(process.signal_tree)
        return 0 if limit and limit.caused(status) else status

    def _stop_the_clock(self, limit: TimeLimit | None) -> None:
        with contextlib.suppress(NcpemuError):  # whoever asks for the report finds the board gone
            if not (limit and limit.stopped_it):  # the time that it took to die is not the run's
                keep_time(self.board)
            self.board.clock_claim()
