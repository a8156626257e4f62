"""Runs a program on a board. Both `ncpemu run` and the pytest plugin come through here."""

import contextlib
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ncpemu.client.blocking import Client
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.checks.firmware import Firmware
from ncpemu.run.platforms.native import bridged
from ncpemu.run.process.process import Process, Program, locate
from ncpemu.run.process.signals import SignalRelay
from ncpemu.run.process.time_limit import TimeLimit, keep_time

_POLL_S = 0.02
# The first lets a program wait without a time-out, and makes C's output line-buffered.
_STEPPED = {"NCPEMU_STEPPED": "1", "PYTHONUNBUFFERED": "1"}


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
        with self._surrounded(program, limit.environment if limit else {}) as spawn:
            process = spawn()
            while (status := process.wait(_POLL_S)) is None:
                if deadline_s is not None and time.monotonic() > deadline_s:
                    raise subprocess.TimeoutExpired(program.command, timeout_s or 0)
                if limit:
                    limit.enforce(process.signal_tree)
            # The time that a stopped program took to die is not the run's.
            if self.private and not (limit and limit.stopped_it):
                with contextlib.suppress(NcpemuError):
                    keep_time(self.board)
        return 0 if limit and limit.caused(status) else status

    @contextlib.contextmanager
    def start(self, program: Program) -> Iterator[Firmware]:
        """The program runs only while its `Firmware` is told to."""
        locate(program)

        def take(chunk: bytes) -> None:
            firmware.take_output(chunk)
            if program.stdout:
                program.stdout(chunk)

        with self._surrounded(program._replace(stdout=take, fed=True), _STEPPED) as spawn:
            firmware = Firmware(self.board, spawn, self.until_ns)
            try:
                yield firmware
            finally:
                firmware.stop()
                with contextlib.suppress(NcpemuError):
                    self.board.clock_release(drop=True)

    @contextlib.contextmanager
    def _surrounded(
        self, program: Program, variables: dict[str, str]
    ) -> Iterator[Callable[[], Process]]:
        with contextlib.ExitStack() as stack:
            own = stack.enter_context(self.board._twin(self.board.board_describe()["board"]))
            program = program._replace(environment={**program.environment, **variables})
            program = stack.enter_context(bridged(own, program, self.warn))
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
