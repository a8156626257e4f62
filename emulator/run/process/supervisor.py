"""Runs a program on a board. Both `ncpemu run` and the pytest plugin come through here."""

import contextlib
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ncpemu.client.blocking import Client
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.process.environment import bridged
from ncpemu.run.process.process import Process
from ncpemu.run.process.program import Program
from ncpemu.run.process.signals import SignalRelay
from ncpemu.run.process.time_limit import TimeLimit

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
        with self.spawning(program, limit.environment if limit else {}) as spawn:
            process = spawn()
            while (status := process.wait(_POLL_S)) is None:
                if deadline_s is not None and time.monotonic() > deadline_s:
                    raise subprocess.TimeoutExpired(program.command, timeout_s or 0)
                if limit:
                    limit.enforce(process.signal_tree)
            # The time that a stopped program took to die is not the run's.
            if self.private and not (limit and limit.stopped_it):
                with contextlib.suppress(NcpemuError):
                    self.board.clock_sync()
        return 0 if limit and limit.caused(status) else status

    @contextlib.contextmanager
    def spawning(
        self, program: Program, variables: dict[str, str]
    ) -> Iterator[Callable[[], Process]]:
        """Serves the bridges, and gives the function that starts the program."""
        with contextlib.ExitStack() as stack:
            own = stack.enter_context(self.board._twin(self.board.board_describe()["board"]))
            program = stack.enter_context(
                bridged(own, program.with_variables(variables), self.warn)
            )
            if self.private:
                self.board.clock_follow()
                stack.callback(self._stop_the_clock)

            def spawn() -> Process:
                process = Process(program)
                stack.callback(process.close)
                if self.signals:
                    self.signals.pass_to(process.send_signal)
                return process

            yield spawn

    def _stop_the_clock(self) -> None:
        with contextlib.suppress(NcpemuError):  # whoever asks for the report finds the board gone
            self.board.clock_claim()
