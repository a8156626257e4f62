"""A program that runs only while its test waits. Scenarios and pytest both step it through here."""

import codecs
import contextlib
from collections.abc import Callable, Iterator

from ncpemu.devices.units import si
from ncpemu.run.process.program import Program
from ncpemu.run.process.stepper import Stepper, stepping
from ncpemu.run.process.supervisor import Supervisor

__tracebackhide__ = True

STEP_NS = 1_000_000
"""A wait for a condition ends on a multiple of this."""
MAX_OUTPUT = 1 << 22
"""The characters of output that are kept."""

_AFTERGLOW_NS = 40_000_000
"""What the eye sees can change this long after the last thing that happened."""
_SHOWN_OUTPUT = 200


@contextlib.contextmanager
def started(supervisor: Supervisor, program: Program) -> Iterator["Firmware"]:
    """The program runs only while its `Firmware` is told to."""

    def take(chunk: bytes) -> None:
        firmware.take_output(chunk)
        if program.stdout:
            program.stdout(chunk)

    with stepping(supervisor, program._replace(stdout=take)) as stepper:
        firmware = Firmware(stepper)
        yield firmware


class Firmware:
    """What `ncpemu_board.start` gives."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._output = ""
        self._unread_from = 0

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
        self._stepper.send(text.encode())

    def wait_for_output(self, text: str, timeout: float = 10.0) -> float:
        """Run until the program writes this, after what earlier calls found. Gives the seconds."""
        began_ns = self._stepper.now_ns()
        if not self.run_until(
            lambda: self.has_written(text), round(timeout * 1e9), wants_output=True
        ):
            raise AssertionError(self.not_written(text, f" within {si(timeout, 's')}"))
        self.pass_over(text)
        return (self._stepper.now_ns() - began_ns) / 1e9

    def has_written(self, text: str) -> bool:
        return self.output.find(text.replace("\r\n", "\n"), self._unread_from) >= 0

    def pass_over(self, text: str) -> None:
        text = text.replace("\r\n", "\n")
        self._unread_from = self._output.index(text, self._unread_from) + len(text)

    def not_written(self, text: str, when: str = "") -> str:
        unread = self._output[self._unread_from :]
        seen = repr(f"…{unread[-_SHOWN_OUTPUT:]}" if len(unread) > _SHOWN_OUTPUT else unread)
        end = "" if self.running else " and ended"
        wrote = seen if unread else "nothing"
        return f"the program should write {text!r}{when}, but wrote {wrote}{end}"

    def run_for(self, length_ns: int) -> int:
        """Gives the board's time."""
        self._stepper.start()
        end_ns = self._stepper.now_ns() + length_ns
        return self._stepper.run_to(end_ns)["time_ns"]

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
        self._stepper.start()
        active_ns = self._stepper.now_ns()
        end_ns = active_ns + within_ns
        while not condition():
            now_ns = self._stepper.now_ns()
            if now_ns >= end_ns or (wants_output and not self.running):
                return False
            calm = self.running and not depends_on_time and now_ns - active_ns > _AFTERGLOW_NS
            stop_ns = end_ns if calm else min(end_ns, (now_ns // step_ns + 1) * step_ns)
            state = self._stepper.run_to(stop_ns, step_ns, condition if wants_output else None)
            if state["stirred"]:
                active_ns = state["time_ns"]
        return True

    def take_output(self, chunk: bytes) -> None:
        tail = self._output[-1:] + self._decoder.decode(chunk)
        self._output = self._output[:-1] + tail.replace("\r\n", "\n")
        if (excess := len(self._output) - MAX_OUTPUT) > 0:
            self._output = self._output[excess:]
            self._unread_from = max(0, self._unread_from - excess)

    def stop(self) -> int:
        """End the program where it stands. Gives its exit status, which is 0 if it still ran."""
        return self._stepper.stop()
