"""A program that runs only while its test waits. Scenarios and pytest both step it through here."""

import codecs
import contextlib
from collections.abc import Callable, Iterator

from ncpemu.client.caller import Caller
from ncpemu.config.scenarios.patterns import end_of_match
from ncpemu.devices.units import si
from ncpemu.run.process.program import Program
from ncpemu.run.process.stepper import Stepper, stepping
from ncpemu.run.process.supervisor import Supervisor

__tracebackhide__ = True

STEP_NS = 1_000_000
"""A wait for a condition ends on a multiple of this."""
MAX_OUTPUT = 1 << 22
"""The characters of output that are kept."""

_SHOWN_OUTPUT = 200


@contextlib.contextmanager
def started(supervisor: Supervisor, program: Program) -> Iterator["Firmware"]:
    """The program runs only while its `Firmware` is told to."""

    def take(chunk: bytes) -> None:
        firmware.take_output(chunk)
        if program.stdout:
            program.stdout(chunk)

    with stepping(supervisor, program._replace(stdout=take)) as stepper:
        firmware = Firmware(stepper, supervisor.board)
        yield firmware


class Firmware:
    """What `ncpemu_board.start` gives."""

    def __init__(self, stepper: Stepper, board: Caller) -> None:
        self._stepper, self._board = stepper, board
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._output = ""
        self._dropped = 0
        self.stop_ns = 0
        """The time that it was last run to."""
        self.unread_from = 0
        """The characters of output that waits have passed over."""
        self.prompted_ns = 0
        """When it was last sent a text or reset."""

    @property
    def output(self) -> str:
        """What the program has written to its standard output."""
        self._stepper.take_output()
        return self._output

    @property
    def running(self) -> bool:
        return self._stepper.running

    def send(self, text: str) -> None:
        """Write to the program's standard input."""
        self.prompted_ns = self._stepper.now_ns()
        self._stepper.send(text.encode())

    def wait_for_output(self, text: str, timeout: float = 10.0) -> float:
        """Run until the program writes this, after what earlier calls found. Gives the seconds."""

        def is_written() -> bool:
            return text.replace("\r\n", "\n") in self.written_since(self.unread_from)

        if not text:
            self._board.findings_report(
                "check-cannot-fail", "wait_for_output cannot fail: its text is empty."
            )
        self.start()
        began_ns = now_ns = self._stepper.now_ns()
        end_ns = began_ns + round(timeout * 1e9)
        while not is_written():
            if now_ns >= end_ns or not self.running:
                wanted = f"the program should write {text!r} within {si(timeout, 's')}"
                raise AssertionError(f"{wanted}, but {self.wrote(self.unread_from)}")
            now_ns = self.run_to(end_ns, STEP_NS, is_written)[0]
        self.pass_over(text, None)
        return (self._stepper.now_ns() - began_ns) / 1e9

    @property
    def written_count(self) -> int:
        """Of characters, with those that are no longer kept."""
        return len(self.output) + self._dropped

    def count_before(self, time_ns: int) -> int:
        """As `written_count` was at a time just past, as far as the board knows when lines came."""
        place = len(output := self.output)
        for line in reversed(self._board.trace_output()["lines"]):
            if line["time_ns"] < time_ns or (found := output.rfind(line["text"], 0, place)) < 0:
                break
            place = found
        return place + self._dropped

    def written_since(self, count: int) -> str:
        return self.output[max(0, count - self._dropped) :]

    def pass_over(self, text: str | None, pattern: str | None) -> None:
        """The next wait looks only after these, which are in the unread output."""
        unread, ends = self.written_since(self.unread_from), [0]
        if text:
            text = text.replace("\r\n", "\n")
            ends.append(unread.find(text) + len(text))
        if pattern:
            ends.append(end_of_match(pattern, unread))
        self.unread_from = max(self.unread_from, self._dropped) + max(ends)

    def wrote(self, count: int) -> str:
        """The output since then, for a message."""
        unread = self._output[
            max(0, count - self._dropped, len(self._output) - _SHOWN_OUTPUT - 1) :
        ]
        seen = repr(f"…{unread[1:]}" if len(unread) > _SHOWN_OUTPUT else unread)
        end = "" if self.running else " and ended"
        return f"wrote {seen if unread else 'nothing'}{end}"

    def reset(self) -> None:
        """Start the MCU again. The chips and its EEPROM keep their state."""
        self.start()
        self.unread_from, self.prompted_ns = self.written_count, self._stepper.now_ns()
        self._stepper.reset()

    def start(self) -> None:
        self._stepper.start()

    def run_for(self, length_ns: int) -> int:
        """Gives the board's time."""
        self.start()
        return self.run_to(self._stepper.now_ns() + length_ns)[0]

    def run_to(
        self, until_ns: int, step_ns: int = 0, if_blocked: Callable[[], bool] | None = None
    ) -> tuple[int, bool]:
        """As the stepper's. Gives the board's time, and whether anything may have happened."""
        state = self._stepper.run_to(until_ns, step_ns, if_blocked)
        self.stop_ns = state["time_ns"]
        return state["time_ns"], state["stirred"] or not self.running

    def take_output(self, chunk: bytes) -> None:
        tail = self._output[-1:] + self._decoder.decode(chunk)
        self._output = self._output[:-1] + tail.replace("\r\n", "\n")
        if (excess := len(self._output) - MAX_OUTPUT) > 0:
            self._output = self._output[excess:]
            self._dropped += excess

    def stop(self) -> int:
        """End the program where it stands. Gives its exit status, which is 0 if it still ran."""
        return self._stepper.stop()
