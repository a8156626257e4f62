"""Runs a program to times that a test chooses, by holding the board's clock."""

import contextlib
from collections.abc import Callable, Iterator

from ncpemu.devices.units import duration
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.limits import MAX_TIME_NS
from ncpemu.protocols.results import Hold
from ncpemu.report.data import ending_of
from ncpemu.report.source import source_in_words
from ncpemu.run.process.idle_clock import IdleClock
from ncpemu.run.process.process import Process
from ncpemu.run.process.program import Program, locate
from ncpemu.run.process.progress import START_S, Progress
from ncpemu.run.process.supervisor import Supervisor

__tracebackhide__ = True

_POLL_NS = 20_000_000
_BLOCKED_AFTER_S = 0.3
# The first lets a program wait without a time-out, and makes C's output line-buffered.
_STEPPED = {"NCPEMU_STEPPED": "1", "PYTHONUNBUFFERED": "1"}


@contextlib.contextmanager
def stepping(supervisor: Supervisor, program: Program) -> Iterator["Stepper"]:
    locate(program)
    board = supervisor.board
    if (about := board.board_describe())["shared"] and about["clock"] == "virtual":
        raise NcpemuError(
            f"{about['board']!r} is shared, so no program can be stepped on its virtual clock; "
            "use a private board, or a realtime one"
        )

    def take(chunk: bytes) -> None:
        stepper.has_written = True
        if program.stdout:
            program.stdout(chunk)

    progress = Progress(board, program, supervisor.deadline)
    with supervisor.spawning(program._replace(fed=True, stdout=take), _STEPPED) as spawn:
        stepper = Stepper(supervisor, spawn, progress, program.platform.speaks_protocol)
        try:
            yield stepper
        finally:
            stepper.stop()
            with contextlib.suppress(NcpemuError):
                board.clock_release(drop=True)
    with contextlib.suppress(NcpemuError):
        if stepper.has_run:
            progress.report_end()
        elif not supervisor.deadline.cause:
            progress.report_never_ran()


class Stepper:
    """A program that starts with the first step, and runs only during steps."""

    def __init__(
        self,
        supervisor: Supervisor,
        spawn: Callable[[], Process],
        progress: Progress,
        claims_clock: bool,
    ) -> None:
        self._supervisor, self._board = supervisor, supervisor.board
        self._spawn, self._progress, self._claims_clock = spawn, progress, claims_clock
        self._end_ns = MAX_TIME_NS if supervisor.until_ns is None else supervisor.until_ns
        self._process: Process | None = None
        self._state = self._board.clock_hold(self._board.board_describe()["time_ns"])
        self._status: int | None = None
        self._began_ns, self._findings_seen = self._state["time_ns"], self._state["findings"]
        self._was_given_time = self.has_written = self._ended_in_real_time = False

    @property
    def running(self) -> bool:
        return self._status is None

    @property
    def has_run(self) -> bool:
        """Whether the program has had a chance to show what it does."""
        return self._was_given_time or self.has_written

    def now_ns(self) -> int:
        return self._board.clock_wait()["time_ns"]

    def take_output(self) -> None:
        """Hand on what the program has written so far."""
        if self._process:
            self._process.wait(0)

    def send(self, data: bytes) -> None:
        # A program may wait for this text before it makes any request.
        if not self._spawned().feed(data):
            self._check_health()
            why = "does not read its input" if self.running else "has ended"
            raise AssertionError(f"the text was not sent, since the program {why}")

    def stop(self) -> int:
        """End the program where it stands. Gives its exit status, which is 0 if it still ran."""
        process, self._process = self._process, None
        if process and process.wait(0) is None:
            # One that is held could do nothing more on the board.
            process.end(ask_first=not self._state["held"])
            self._status = 0
        elif self._status is None:
            self._status = (process.status if process else 0) or 0
        return self._status

    def start(self) -> None:
        """Only now, so that what a test does first is there before the program."""
        if self._process is None:
            self._spawned()
            self.run_to(self.now_ns(), if_blocked=lambda: self.has_written)

    def reset(self) -> None:
        """Start the program again. Its lines are let go, and its EEPROM stays."""
        self.start()
        if self._process and self.running:
            self._process.end(ask_first=False)
        board = self._board
        board.clock_release(drop=True)
        board.clock_hold(board.clock_sync()["time_ns"])
        board.firmware_reset()
        if self._ended_in_real_time and self._supervisor.private:
            board.clock_follow()
        self._process, self._status, self._ended_in_real_time = None, None, False
        self._began_ns = self.now_ns()
        self.start()

    def run_to(
        self, until_ns: int, step_ns: int = 0, if_blocked: Callable[[], bool] | None = None
    ) -> Hold:
        """With `step_ns`, it stops at the first multiple of that after anything happens.

        `if_blocked` says whether a program that has stopped moving time may be left where it is.
        """
        self._supervisor.deadline.check()
        target_ns, board = min(until_ns, self._end_ns), self._board
        self._was_given_time |= target_ns > self._began_ns
        if self.running:
            self._state = board.clock_hold(target_ns, step_ns=step_ns, wait_ns=_POLL_NS)
            self._await_the_stop(target_ns, step_ns, if_blocked)
            self._check_findings()
        if not self.running:
            self._run_on_alone(target_ns, step_ns)
        if self._state["time_ns"] >= self._end_ns < until_ns:
            raise AssertionError(f"the run reached its time limit at {duration(self._end_ns)}")
        return self._state

    def _spawned(self) -> Process:
        if self._process is None:
            if not self.running:
                raise ValueError("the program's run has ended")
            self._process = self._spawn()
        return self._process

    def _await_the_stop(
        self, until_ns: int, step_ns: int, if_blocked: Callable[[], bool] | None
    ) -> None:
        board, idle = self._board, IdleClock(self._spawned())
        while not (state := self._state)["held"]:
            follows_the_wall = state["clock"] == "realtime" and not state["standing"]
            left_ns = min(until_ns - state["time_ns"], step_ns or _POLL_NS, _POLL_NS)
            self._check_health(max(0, left_ns) / 1e9 if follows_the_wall else 0.001)
            if not self.running:
                return
            # A program that has not claimed the clock cannot be held, and so runs past the stop.
            if left_ns < 0 or (follows_the_wall and (step_ns or left_ns == 0)):
                self._state = board.clock_wait()
                return
            idle.sample(state["time_ns"], state["standing"])
            if if_blocked and idle.asleep_s > _BLOCKED_AFTER_S and if_blocked():
                self._state = board.clock_hold(state["time_ns"])  # it waits for input
                return
            if state["standing"]:
                self._await_the_start(idle)
            elif self._progress.has_stopped(idle):
                self._end_as_halted()
                return
            self._supervisor.deadline.check()
            self._state = board.clock_wait(_POLL_NS)

    def _await_the_start(self, idle: IdleClock) -> None:
        if not self._claims_clock and (idle.waits_for_input() or idle.idle_s > START_S):
            self._board.clock_start()  # the test may go on without a request
        else:
            self._progress.require_start(idle)

    def _end_as_halted(self) -> None:
        self._spawned().end(ask_first=False)
        self._progress.report_halt()
        self._take_over_the_clock(0)

    def _check_findings(self) -> None:
        if self._state["findings"] == self._findings_seen:
            return
        self._findings_seen = self._state["findings"]
        for each in self._progress.located_findings():
            if each["code"] != "firmware-halted" or each["last_time_ns"] < self._began_ns:
                continue
            if not (each["allowed"] or each["code"] in self._supervisor.tolerated()):
                place = f" ({source_in_words(each['source'][:1])})" if "source" in each else ""
                when = duration(each["last_time_ns"])
                raise AssertionError(f"the program halted at {when}{place}: {each['message']}")

    def _check_health(self, wait_s: float = 0.0) -> None:
        if self._process is None or (status := self._process.wait(wait_s)) is None:
            return
        self._was_given_time = True
        self._take_over_the_clock(status)
        if status:
            killer = ending_of(status)["signal"]
            how = f"was killed by {killer}" if killer else f"exited with status {status}"
            raise AssertionError(f"the program {how} at {duration(self._state['time_ns'])}")

    def _take_over_the_clock(self, status: int) -> None:
        self._status = status
        self._board.clock_sync()
        self._ended_in_real_time = self._board.clock_wait()["clock"] == "realtime"
        self._board.clock_claim()
        self._state = self._board.clock_wait()

    def _run_on_alone(self, until_ns: int, step_ns: int) -> None:
        now_ns = self.now_ns()
        if step_ns:
            until_ns = min(until_ns, (now_ns // step_ns + 1) * step_ns)
        self._state["time_ns"] = self._board.clock_advance(max(0, until_ns - now_ns))["time_ns"]
