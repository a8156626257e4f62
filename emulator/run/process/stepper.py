"""Runs a program to times that a test chooses, by holding the board's clock."""

import contextlib
import signal
import time
from collections.abc import Callable, Iterator

from ncpemu.client.blocking import Client
from ncpemu.devices.units import duration
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.limits import MAX_TIME_NS
from ncpemu.protocols.results import Hold
from ncpemu.report.data import ending_of
from ncpemu.run.process.process import Process
from ncpemu.run.process.program import Program, locate
from ncpemu.run.process.reaper import GRACE_S
from ncpemu.run.process.supervisor import Supervisor
from ncpemu.run.process.time_limit import HALTED_AFTER_S

__tracebackhide__ = True

_POLL_NS = 20_000_000
_BLOCKED_AFTER_S = 0.3
# The first lets a program wait without a time-out, and makes C's output line-buffered.
_STEPPED = {"NCPEMU_STEPPED": "1", "PYTHONUNBUFFERED": "1"}


@contextlib.contextmanager
def stepping(supervisor: Supervisor, program: Program) -> Iterator["Stepper"]:
    locate(program)
    with supervisor.spawning(program._replace(fed=True), _STEPPED) as spawn:
        stepper = Stepper(supervisor.board, spawn, supervisor.until_ns)
        try:
            yield stepper
        finally:
            stepper.stop()
            with contextlib.suppress(NcpemuError):
                supervisor.board.clock_release(drop=True)


class Stepper:
    """A program that starts with the first step, and runs only during steps."""

    def __init__(self, board: Client, spawn: Callable[[], Process], end_ns: int | None) -> None:
        self._board, self._spawn = board, spawn
        self._end_ns = MAX_TIME_NS if end_ns is None else end_ns
        self._process: Process | None = None
        self._state = board.clock_hold(board.board_describe()["time_ns"])
        self._status: int | None = None

    @property
    def running(self) -> bool:
        return self._status is None

    def now_ns(self) -> int:
        return self._board.clock_wait()["time_ns"]

    def take_output(self) -> None:
        """Hand on what the program has written so far."""
        if self._process:
            self._process.wait(0)

    def send(self, data: bytes) -> None:
        if not self.start().feed(data):
            self._check_health()
            why = "does not read its input" if self.running else "has ended"
            raise AssertionError(f"the text was not sent, since the program {why}")

    def stop(self) -> int:
        """End the program where it stands. Gives its exit status, which is 0 if it still ran."""
        process, self._process = self._process, None
        if process and process.wait(0) is None:
            # One that is held could do nothing more on the board.
            asked = [] if self._state["held"] else [signal.SIGTERM]
            for number in asked + [signal.SIGKILL] * 3:
                process.signal_tree(number)
                if process.wait_to_end(GRACE_S) is not None:
                    break
            self._status = 0
        elif self._status is None:
            self._status = (process.status if process else 0) or 0
        return self._status

    def start(self) -> Process:
        """Only now, so that what a test does first is there before the program."""
        if self._process is None:
            if not self.running:
                raise ValueError("the program's run has ended")
            self._process = self._spawn()
            self.run_to(self.now_ns())
        return self._process

    def run_to(
        self, until_ns: int, step_ns: int = 0, if_blocked: Callable[[], bool] | None = None
    ) -> Hold:
        """With `step_ns`, it stops at the first multiple of that after anything happens.

        `if_blocked` says whether a program that has stopped moving time may be left where it is.
        """
        target_ns, board = min(until_ns, self._end_ns), self._board
        if self.running:
            self._state = board.clock_hold(target_ns, step_ns=step_ns, wait_ns=_POLL_NS)
            self._await_the_stop(target_ns, step_ns, if_blocked)
        if not self.running:
            self._run_on_alone(target_ns, step_ns)
        if self._state["time_ns"] >= self._end_ns < until_ns:
            raise AssertionError(f"the run reached its time limit at {duration(self._end_ns)}")
        return self._state

    def _await_the_stop(
        self, until_ns: int, step_ns: int, if_blocked: Callable[[], bool] | None
    ) -> None:
        board, moved = self._board, (self._state["time_ns"], time.monotonic())
        while not (state := self._state)["held"]:
            follows_the_wall = state["clock"] == "realtime" and not state["standing"]
            left_ns = min(until_ns - state["time_ns"], step_ns or _POLL_NS, _POLL_NS)
            self._check_health(max(0, left_ns) / 1e9 if follows_the_wall else 0.001)
            if not self.running:
                return
            if follows_the_wall and (step_ns or left_ns <= 0):
                self._state = board.clock_wait()
                return
            if state["time_ns"] != moved[0]:
                moved = state["time_ns"], time.monotonic()
            still_s = time.monotonic() - moved[1]
            if if_blocked and still_s > _BLOCKED_AFTER_S and if_blocked():  # as on reading input
                self._state = board.clock_hold(state["time_ns"])
                return
            if still_s > HALTED_AFTER_S:
                self._give_up_waiting(state)
            self._state = board.clock_wait(_POLL_NS)

    def _give_up_waiting(self, state: Hold) -> None:
        if not state["standing"]:
            raise AssertionError(
                f"the program hangs: at {duration(state['time_ns'])} it has left the board's "
                f"clock alone for {HALTED_AFTER_S:g} s"
            )
        self._board.clock_start()  # it has not claimed the clock

    def _check_health(self, wait_s: float = 0.0) -> None:
        if self._process is None or (status := self._process.wait(wait_s)) is None:
            return
        self._status = status
        self._board.clock_sync()
        self._board.clock_claim()
        self._state = self._board.clock_wait()
        if status:
            killer = ending_of(status)["signal"]
            how = f"was killed by {killer}" if killer else f"exited with status {status}"
            raise AssertionError(f"the program {how} at {duration(self._state['time_ns'])}")

    def _run_on_alone(self, until_ns: int, step_ns: int) -> None:
        now_ns = self.now_ns()
        if step_ns:
            until_ns = min(until_ns, (now_ns // step_ns + 1) * step_ns)
        self._state["time_ns"] = self._board.clock_advance(max(0, until_ns - now_ns))["time_ns"]
