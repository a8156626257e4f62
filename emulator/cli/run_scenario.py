"""The scenario of `ncpemu run`. A run that has none need not load the conditions."""

from functools import partial
from pathlib import Path

from ncpemu.cli.streams import pass_through
from ncpemu.config.scenarios.scenario import load
from ncpemu.report.data import StepResult
from ncpemu.run.checks.firmware import started
from ncpemu.run.checks.scenario import check, expected_findings, play
from ncpemu.run.platforms.base import Job
from ncpemu.run.process.program import Program
from ncpemu.run.process.supervisor import Supervisor


class ScenarioRun:
    """One scenario file, from its reading to its steps' results."""

    def __init__(self, path: Path) -> None:
        self._scenario = load(path)
        self.board = self._scenario.board
        self.expected_findings = tuple(expected_findings(self._scenario))

    def job(self, given: Job) -> Job:
        """The command line wins over what the scenario says of the program."""
        scenario = self._scenario
        names = {each.partition("=")[0] for each in given.defines}
        defines = [each for each in scenario.defines if each.partition("=")[0] not in names]
        return given._replace(
            command=given.command or scenario.program,
            cwd=None if given.command else scenario.folder,
            platform=given.platform or scenario.platform,
            libraries=[*given.libraries, *scenario.libraries],
            defines=[*defines, *given.defines],
        )

    def play(self, supervisor: Supervisor, program: Program) -> tuple[int, list[StepResult]]:
        check(self._scenario, supervisor.board.board_describe()["config"])
        program = program._replace(stdout=partial(pass_through, supervisor.deadline))
        with started(supervisor, program) as firmware:
            steps = play(self._scenario, supervisor.board, firmware)
            status = firmware.stop()
        supervisor.board.findings_conclude()
        return status, steps
