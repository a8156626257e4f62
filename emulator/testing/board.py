"""A test's board: every operation, the assertions, and what the test expects to be found."""

import contextlib
import io
import os
import subprocess
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ncpemu.client.blocking import Client
from ncpemu.client.caller import Caller
from ncpemu.client.local import Board
from ncpemu.config.fields import check_finding_code
from ncpemu.devices.units import duration
from ncpemu.protocols.operation import Awaiting
from ncpemu.protocols.results import Event
from ncpemu.protocols.vocabulary import Vocabulary
from ncpemu.report.data import Report, ending_of, failing, make_report
from ncpemu.report.story import story_lines
from ncpemu.report.text import device_lines, finding_lines, frame_line
from ncpemu.testing.assertions import Assertions

_FRAMES_SHOWN = 12


class _Coroutines(Vocabulary, Awaiting):
    def __init__(self, board: Caller) -> None:
        self._board = board

    async def _call(self, method: str, params: dict[str, Any]) -> Any:
        return self._board.call(method, **params)


class BoardUnderTest(Assertions):
    """Wraps a `Board` or a `Client`."""

    def __init__(self, board: Board | Client, *, strict: bool = False) -> None:
        self.strict = strict
        self.aio = _Coroutines(board)
        """The same operations as coroutines, for an asyncio driver."""
        self._board = board
        self._allowed: set[str] = set()
        self._expected: set[str] = set()

    def allow(self, *codes: str) -> None:
        """These findings do not fail the test."""
        self._allowed.update(map(check_finding_code, codes))

    def expect(self, *codes: str) -> None:
        """These findings must be there when the test ends."""
        self._expected.update(map(check_finding_code, codes))

    def problem(self) -> str | None:
        """Why the findings fail the test, if they do."""
        findings = self.findings_list()["findings"]
        failures = failing(findings, self.strict, self._allowed | self._expected)
        missing = sorted(self._expected - {each["code"] for each in findings})
        lines = finding_lines(failures)
        return (
            "\n".join(lines + [f"{code} was expected, but not found" for code in missing]) or None
        )

    def explain(self) -> str:
        """What the LEDs did, each device's state, the findings and the last bus traffic."""
        made = self._report()
        traffic = [frame_line(each) for each in self.trace_traffic(_FRAMES_SHOWN)["frames"]]
        heading = "Last I²C traffic:" if traffic else "No I²C traffic."
        states = device_lines({name: self._seen(name) for name in made["devices"]})
        findings = finding_lines(made["findings"]) or ["No findings."]
        now = f"At {duration(made['time_ns'])}:"
        return "\n".join([*story_lines(made), now, *states, *findings, heading, *traffic])

    def run(
        self,
        program: Sequence[str | os.PathLike[str]],
        *,
        seconds: float | None = None,
        timeout: float = 60.0,
        check: bool = True,
        env: Mapping[str, str] | None = None,
        cwd: str | os.PathLike[str] | None = None,
    ) -> subprocess.CompletedProcess[str]:
        """Run a program as `ncpemu run` does, for at most `seconds` of the board's time.

        Meanwhile the board follows the wall clock, unless the program claims it.
        """
        from ncpemu.run.process import Program
        from ncpemu.run.supervisor import Supervisor

        __tracebackhide__ = True
        stdout, stderr = bytearray(), bytearray()
        command, environment = [os.fspath(each) for each in program], {**os.environ, **(env or {})}
        with self._over_a_socket() as client:
            began_ns = client.trace_summary()["time_ns"]
            until_ns = None if seconds is None else began_ns + round(seconds * 1e9)
            status = Supervisor(client, warnings.warn, until_ns).run(
                Program(command, environment, cwd, stdout.extend, stderr.extend), timeout
            )
        if until_ns is not None and (now_ns := self.time_ns) >= until_ns:
            self._stopped_ns = now_ns
        result = subprocess.CompletedProcess(program, status, _as_text(stdout), _as_text(stderr))
        if check and result.returncode:
            output = result.stdout + result.stderr
            killer = ending_of(status)["signal"]
            how = f"was killed by {killer}" if killer else f"exited with {status}"
            raise AssertionError(f"{program[0]} {how} at {duration(self.time_ns)}:\n{output}")
        return result

    def pipeline(self, calls: Iterable[tuple[str, dict[str, Any]]]) -> list[Any]:
        return self._board.pipeline(calls)

    def next_event(self, timeout: float | None = None) -> Event:
        return self._board.next_event(timeout)

    def close(self) -> None:
        self._board.close()

    def _report(self) -> Report:
        return make_report(self, strict=self.strict, allow=self._allowed | self._expected)

    def _call(self, method: str, params: dict[str, Any]) -> Any:
        return self._board._call(method, params)

    @contextlib.contextmanager
    def _over_a_socket(self) -> Iterator[Client]:
        from ncpemu.server.background import served_in_background

        if isinstance(self._board, Client):
            yield self._board
            return
        board_id = self.hello()["board"]
        with (
            self._board._lend_host() as host,
            served_in_background(host) as address,
            Client(address, board=board_id) as client,
        ):
            yield client


def _as_text(output: bytearray) -> str:
    return io.TextIOWrapper(io.BytesIO(output), errors="replace").read()
