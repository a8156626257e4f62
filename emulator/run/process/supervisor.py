"""Runs a program on a board. Both `ncpemu run` and the pytest plugin come through here."""

import codecs
import contextlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

from ncpemu.client.blocking import Client
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.process.deadline import TIMED_OUT_STATUS, Deadline, TimedOut
from ncpemu.run.process.environment import bridged
from ncpemu.run.process.process import Process
from ncpemu.run.process.program import Program, Reader
from ncpemu.run.process.progress import Progress
from ncpemu.run.process.signals import SignalRelay
from ncpemu.run.process.time_limit import TimeLimit

_POLL_S = 0.02
_LOGGED_AT_ONCE = 1024


@dataclass
class Supervisor:
    """The terms on which a program runs."""

    board: Client
    """Attached to the board."""
    warn: Callable[[str], None]
    until_ns: int | None = None
    """The board's time at which the program is stopped."""
    signals: SignalRelay | None = None
    private: bool = True
    """The board's clock is the run's own: it waits for the program, and stops with it."""
    deadline: Deadline = field(default_factory=Deadline)
    tolerated: Callable[[], Collection[str]] = tuple
    """The findings that are allowed or expected just now."""

    def run(self, program: Program) -> int:
        """The exit status, minus the signal that killed the program, or 0 if its time was up."""
        progress = Progress(self.board, program, self.deadline)
        variables = {} if self.until_ns is None else {"NCPEMU_UNTIL_NS": str(self.until_ns)}
        with self.spawning(program, variables) as spawn:
            process = spawn()
            limit = None if self.until_ns is None else TimeLimit(progress, process, self.until_ns)
            try:
                while (status := process.wait(_POLL_S)) is None:
                    if limit:
                        limit.enforce()
                    self.deadline.check()
            except TimedOut:
                process.end()
                status = TIMED_OUT_STATUS
            # The time that a stopped program took to die is not the run's.
            if self.private and not (limit and limit.stopped_it):
                with contextlib.suppress(NcpemuError):
                    self.board.clock_sync()
        with contextlib.suppress(NcpemuError):
            progress.report_end()
        return 0 if limit and limit.caused(status) else status

    @contextlib.contextmanager
    def spawning(
        self, program: Program, variables: dict[str, str]
    ) -> Iterator[Callable[[], Process]]:
        """Serves the bridges, and gives the function that starts the program."""
        with contextlib.ExitStack() as stack:
            own = stack.enter_context(self.board._twin(self.board.board_describe()["board"]))
            self.board.firmware_begin()
            if program.stdout and not program.platform.speaks_protocol:
                program = program._replace(stdout=_logging(own, program.stdout))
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


def _logging(board: Client, reader: Reader) -> Reader:
    """For a program that does not tell the board what it prints."""
    decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def read(chunk: bytes) -> None:
        with contextlib.suppress(NcpemuError):
            board.firmware_print(decoder.decode(chunk)[-_LOGGED_AT_ONCE:], if_realtime=True)
        reader(chunk)

    return read
