"""A test's board: every operation, the assertions, and what the test expects to be found."""

import contextlib
import io
import os
import subprocess
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ncpemu.client.blocking import Client
from ncpemu.client.caller import Caller
from ncpemu.client.local import Board
from ncpemu.config.fields import check_finding_code
from ncpemu.config.mcus import MCUS
from ncpemu.config.scenarios.scenario import Scenario
from ncpemu.devices.units import duration
from ncpemu.protocols.operation import Awaiting
from ncpemu.protocols.vocabulary import Vocabulary
from ncpemu.report.data import Report, StepResult, ending_of, failing, make_report
from ncpemu.report.run_text import timeline_lines
from ncpemu.report.text import device_lines, finding_lines, frame_line
from ncpemu.run.checks.firmware import Firmware, started
from ncpemu.run.checks.scenario import check as check_scenario
from ncpemu.run.checks.scenario import expected_findings, play
from ncpemu.run.checks.tester import Tester
from ncpemu.run.platforms.base import Job
from ncpemu.run.process.deadline import Deadline
from ncpemu.run.process.linux_only import require_linux
from ncpemu.run.process.program import Program
from ncpemu.run.process.supervisor import Supervisor

_FRAMES_SHOWN = 12


Command = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
"""A program, or a program and its arguments."""


class _Coroutines(Vocabulary, Awaiting):
    """A board's operations, to be awaited."""

    def __init__(self, board: Caller) -> None:
        self._board = board

    async def _call(self, method: str, params: dict[str, Any]) -> Any:
        return self._board.call(method, **params)


class BoardUnderTest(Tester):
    """Wraps a `Board` or a `Client`."""

    def __init__(self, board: Board | Client, *, strict: bool = False) -> None:
        super().__init__(board)
        self.strict = strict
        self.aio = _Coroutines(self)
        """The same operations as coroutines, for an asyncio driver."""
        self._allowed: set[str] = set()
        self._expected: set[str] = set()
        self._steps: list[StepResult] | None = None

    def allow(self, *codes: str) -> None:
        """These findings do not fail the test."""
        self._allowed.update(map(check_finding_code, codes))

    def expect(self, *codes: str) -> None:
        """These findings must be there when the test ends."""
        self._expected.update(map(check_finding_code, codes))

    def problem(self) -> str | None:
        """Why the findings fail the test, if they do."""
        self.findings_conclude()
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
        return "\n".join([*timeline_lines(made), now, *states, *findings, heading, *traffic])

    def run(
        self,
        program: Command,
        *,
        seconds: float | None = None,
        timeout: float = 60.0,
        check: bool = True,
        env: Mapping[str, str] | None = None,
        cwd: str | os.PathLike[str] | None = None,
        platform: str | None = None,
        libraries: Sequence[str | os.PathLike[str]] = (),
        defines: Sequence[str] = (),
    ) -> subprocess.CompletedProcess[str]:
        """Run a program as `ncpemu run` does, for at most `seconds` of the board's time.

        Meanwhile the board follows the wall clock, unless the program claims it.
        """
        __tracebackhide__ = True
        stdout, stderr = bytearray(), bytearray()
        given = _job(program, env, cwd, platform, libraries, defines)
        with self._ready(given) as ready, self._over_a_socket() as client:
            began_ns = client.trace_summary()["time_ns"]
            until_ns = None if seconds is None else began_ns + round(seconds * 1e9)
            supervisor = Supervisor(client, warnings.warn, until_ns, deadline=Deadline(timeout))
            status = supervisor.run(ready._replace(stdout=stdout.extend, stderr=stderr.extend))
        if supervisor.deadline.cause:
            raise subprocess.TimeoutExpired(given.command, timeout, bytes(stdout), bytes(stderr))
        if until_ns is not None and (now_ns := self.time_ns) >= until_ns:
            self._stopped_ns = now_ns
        result = subprocess.CompletedProcess(
            given.command, status, _as_text(stdout), _as_text(stderr)
        )
        if check:
            _require_success(given, status, self.time_ns, result.stdout + result.stderr)
        return result

    @contextlib.contextmanager
    def start(
        self,
        program: Command,
        *,
        env: Mapping[str, str] | None = None,
        cwd: str | os.PathLike[str] | None = None,
        platform: str | None = None,
        libraries: Sequence[str | os.PathLike[str]] = (),
        defines: Sequence[str] = (),
    ) -> Iterator[Firmware]:
        """Put a program on the board for a `with` block. It runs only while the test waits."""
        __tracebackhide__ = True
        if self._firmware:
            raise ValueError("a program is on this board already")
        own, given = self._board, _job(program, env, cwd, platform, libraries, defines)
        with self._ready(given) as ready, self._over_a_socket() as client:
            client.trace_summary()
            with started(self._supervisor(client), ready) as firmware:
                self._board, self._firmware = client, firmware
                try:
                    yield firmware
                finally:
                    self._board, self._firmware, was_running = own, None, firmware.running
        if was_running:
            self._stopped_ns = self.time_ns
            _require_success(given, firmware.stop(), self.time_ns, firmware.output)

    def _play(self, scenario: Scenario) -> None:
        """Run a scenario's own program by its steps."""
        check_scenario(scenario, self.board_describe()["config"])
        self.allow(*expected_findings(scenario))
        with self.start(
            scenario.program,
            cwd=scenario.folder,
            platform=scenario.platform,
            libraries=scenario.libraries,
            defines=scenario.defines,
        ) as firmware:
            self._steps = play(scenario, self._board, firmware)
        if failed := [step["message"] for step in self._steps if not step["passed"]]:
            raise AssertionError("\n".join(failed))

    @contextlib.contextmanager
    def _ready(self, job: Job) -> Iterator[Program]:
        require_linux("running a program on a board")
        from ncpemu.run.platforms.registry import prepared  # its bridges load only on Linux

        mcu = MCUS.get(self.board_describe()["config"].get("mcu", ""))
        with tempfile.TemporaryDirectory(prefix="ncpemu-") as scratch:
            yield prepared(job._replace(mcu=mcu), Path(scratch), print)

    def _supervisor(self, client: Client) -> Supervisor:
        return Supervisor(client, warnings.warn, tolerated=lambda: self._allowed | self._expected)

    def _report(self) -> Report:
        allowed, steps = self._allowed | self._expected, self._steps
        if failure := self._failure:  # for its mark on the page
            steps = [{"passed": False, "time_ns": failure.time_ns, "message": str(failure)}]
        return make_report(self, strict=self.strict, allow=allowed, steps=steps)

    @contextlib.contextmanager
    def _over_a_socket(self) -> Iterator[Client]:
        from ncpemu.server.background import served_in_background

        if isinstance(self._board, Client):
            yield self._board
            return
        assert isinstance(self._board, Board)
        board_id = self.hello()["board"]
        with (
            self._board._lend_host() as host,
            served_in_background(host) as address,
            Client(address, board=board_id, timeout=None) as client,
        ):
            yield client


def _as_text(output: bytearray) -> str:
    return io.TextIOWrapper(io.BytesIO(output), errors="replace").read()


def _job(
    given: Command,
    env: Mapping[str, str] | None,
    cwd: str | os.PathLike[str] | None,
    platform: str | None,
    libraries: Sequence[str | os.PathLike[str]],
    defines: Sequence[str],
) -> Job:
    words = [given] if isinstance(given, str | os.PathLike) else given
    command, environment = [os.fspath(each) for each in words], {**os.environ, **(env or {})}
    return Job(command, environment, cwd, platform, [Path(each) for each in libraries], defines)


def _require_success(job: Job, status: int, time_ns: int, output: str) -> None:
    __tracebackhide__ = True
    if status:
        name, killer = job.command[0], ending_of(status)["signal"]
        how = f"was killed by {killer}" if killer else f"exited with {status}"
        raise AssertionError(f"{name} {how} at {duration(time_ns)}:\n{output}")
