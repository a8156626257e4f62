"""A program that runs only while its test waits. Scenarios and pytest both step it through here."""

import codecs
import signal
import time
from collections.abc import Callable

from ncpemu.client.blocking import Client
from ncpemu.devices.units import duration, si
from ncpemu.protocols.limits import MAX_TIME_NS
from ncpemu.protocols.results import Hold
from ncpemu.report.data import ending_of
from ncpemu.run.process.process import Process
from ncpemu.run.process.reaper import GRACE_S
from ncpemu.run.process.time_limit import HALTED_AFTER_S

__tracebackhide__ = True

STEP_NS = 1_000_000
"""A wait for a condition ends on a multiple of this."""
MAX_OUTPUT = 1 << 22
"""The characters of output that are kept."""

_AFTERGLOW_NS = 40_000_000
"""What the eye sees can change this long after the last thing that happened."""
_POLL_NS = 20_000_000
_BLOCKED_AFTER_S = 0.3
_SHOWN_OUTPUT = 200


class Firmware:
    """What `ncpemu_board.start` gives."""

    def __init__(self, board: Client, spawn: Callable[[], Process], end_ns: int | None) -> None:
        self._board, self._spawn = board, spawn
        self._end_ns = MAX_TIME_NS if end_ns is None else end_ns
        self._process: Process | None = None
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._output = ""
        self._unread_from = 0
        self._state = board.clock_hold(board.board_describe()["time_ns"])
        self._status: int | None = None

    @property
    def output(self) -> str:
        """What the program has written to its standard output."""
        if self._process:
            self._process.wait(0)
        return self._output

    @property
    def running(self) -> bool:
        return self._status is None

    def send(self, text: str) -> None:
        """Write to the program's standard input."""
        if not self._started().feed(text.encode()):
            self._check_health()
            why = "does not read its input" if self.running else "has ended"
            raise AssertionError(f"the text was not sent, since the program {why}")

    def wait_for_output(self, text: str, timeout: float = 10.0) -> float:
        """Run until the program writes this, after what earlier calls found. Gives the seconds."""
        began_ns = self._now_ns()
        if not self.run_until(
            lambda: self.has_written(text), round(timeout * 1e9), wants_output=True
        ):
            raise AssertionError(self.not_written(text, f" within {si(timeout, 's')}"))
        self.pass_over(text)
        return (self._now_ns() - began_ns) / 1e9

    def has_written(self, text: str) -> bool:
        return self.output.find(text.replace("\r\n", "\n"), self._unread_from) >= 0

    def pass_over(self, text: str) -> None:
        text = text.replace("\r\n", "\n")
        self._unread_from = self._output.index(text, self._unread_from) + len(text)

    def not_written(self, text: str, when: str = "") -> str:
        unread = self._output[self._unread_from :]
        seen = repr("…" * (len(unread) > _SHOWN_OUTPUT) + unread[-_SHOWN_OUTPUT:])
        end = "" if self.running else " and ended"
        wrote = seen if unread else "nothing"
        return f"the program should write {text!r}{when}, but wrote {wrote}{end}"

    def run_for(self, length_ns: int) -> int:
        """Gives the board's time."""
        self._started()
        end_ns = self._now_ns() + length_ns
        self._run_to(end_ns)
        return self._state["time_ns"]

    def run_until(
        self,
        condition: Callable[[], bool],
        within_ns: int,
        *,
        step_ns: int = STEP_NS,
        wants_output: bool = False,
        depends_on_time: bool = False,
    ) -> bool:
        """Time in which nothing happens passes in one go, unless the condition depends on it."""
        self._started()
        stirred_ns = self._now_ns()
        end_ns = stirred_ns + within_ns
        while not condition():
            now_ns = self._now_ns()
            if now_ns >= end_ns or (wants_output and not self.running):
                return False
            calm = self.running and not depends_on_time and now_ns - stirred_ns > _AFTERGLOW_NS
            stop_ns = end_ns if calm else min(end_ns, (now_ns // step_ns + 1) * step_ns)
            self._run_to(stop_ns, step_ns, condition if wants_output else None)
            if self._state["stirred"]:
                stirred_ns = self._state["time_ns"]
        return True

    def take_output(self, chunk: bytes) -> None:
        tail = self._output[-1:] + self._decoder.decode(chunk)
        self._output = self._output[:-1] + tail.replace("\r\n", "\n")
        if (excess := len(self._output) - MAX_OUTPUT) > 0:
            self._output = self._output[excess:]
            self._unread_from = max(0, self._unread_from - excess)

    def stop(self) -> int:
        """End the program where it stands. Gives its exit status, which is 0 if it still ran."""
        process, self._process = self._process, None
        if process and process.wait(0) is None:
            # One that is held could do nothing more on the board.
            for number in [signal.SIGTERM] * (not self._state["held"]) + [signal.SIGKILL] * 3:
                process.signal_tree(number)
                if process.wait_to_end(GRACE_S) is not None:
                    break
            self._status = 0
        elif self._status is None:
            self._status = (process.status if process else 0) or 0
        return self._status

    def _now_ns(self) -> int:
        return self._board.clock_wait()["time_ns"]

    def _started(self) -> Process:
        """Only now, so that what a test does first is there before the program."""
        if self._process is None:
            if not self.running:
                raise ValueError("the program's run has ended")
            self._process = self._spawn()
            self._run_to(self._now_ns())
        return self._process

    def _run_to(
        self, until_ns: int, step_ns: int = 0, if_blocked: Callable[[], bool] | None = None
    ) -> None:
        target_ns, board = min(until_ns, self._end_ns), self._board
        if self.running:
            self._state = board.clock_hold(target_ns, step_ns=step_ns, wait_ns=_POLL_NS)
            self._await_the_stop(target_ns, step_ns, if_blocked)
        if not self.running:
            self._run_on_alone(target_ns, step_ns)
        if self._state["time_ns"] >= self._end_ns < until_ns:
            raise AssertionError(f"the run reached its time limit at {duration(self._end_ns)}")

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
        with self._board._twin(state["board"]) as other:  # it has not claimed the clock
            other.gpio_sequence([], settle_ns=0)

    def _check_health(self, wait_s: float = 0.0) -> None:
        if self._process is None or (status := self._process.wait(wait_s)) is None:
            return
        self._status = status
        self._board.gpio_sequence([], settle_ns=0)  # after all that the program sent
        self._board.clock_claim()
        self._state = self._board.clock_wait()
        if status:
            killer = ending_of(status)["signal"]
            how = f"was killed by {killer}" if killer else f"exited with status {status}"
            raise AssertionError(f"the program {how} at {duration(self._state['time_ns'])}")

    def _run_on_alone(self, until_ns: int, step_ns: int) -> None:
        now_ns = self._now_ns()
        if step_ns:
            until_ns = min(until_ns, (now_ns // step_ns + 1) * step_ns)
        self._state["time_ns"] = self._board.clock_advance(max(0, until_ns - now_ns))["time_ns"]
