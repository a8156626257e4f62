"""Judges whether a program has started, is alive and has reached a chip, and tells its board."""

from ncpemu.client.blocking import Client
from ncpemu.protocols.results import Finding
from ncpemu.run.process.deadline import Deadline
from ncpemu.run.process.idle_clock import IdleClock
from ncpemu.run.process.program import Program

START_S = 60.0
"""How long a program has for its first request, if the run has no time-out."""
HALTED_AFTER_S = 5.0
"""A program that owns the clock and leaves it alone for this long is taken to have halted."""
_BRIDGE_HALTED_AFTER_S = 30.0
"""A bridge finds halts by counting, and must have the time for that on a slow machine."""


class Progress:
    """Of one program on one board."""

    def __init__(self, board: Client, program: Program, deadline: Deadline) -> None:
        self.board, self._program, self._deadline = board, program, deadline
        counts_loops = program.platform.speaks_protocol
        self._patience_s = _BRIDGE_HALTED_AFTER_S if counts_loops else HALTED_AFTER_S

    def require_start(self, idle: IdleClock) -> None:
        """Call it while the program has made no request."""
        self._deadline.check(", before the program had made a request of the board")
        if self._deadline.length_s is None and idle.idle_s > START_S:
            raise self._deadline.expire(
                f"the run timed out, since the program made no request of the board in "
                f"{START_S:g} s; give --timeout if it needs longer to start"
            )

    def has_stopped(self, idle: IdleClock) -> bool:
        return idle.idle_s > self._patience_s

    def report_halt(self) -> None:
        self.board.findings_report(
            "firmware-halted",
            f"The program left the board's clock alone for {self._patience_s:g} s in which it "
            "could have run, so it was ended.",
            hint="It hangs, or it waits in a way that the board cannot see. Wait with the delay "
            "calls of ncpemu, which move the board's time.",
        )

    def report_end(self) -> None:
        self.board.firmware_end(self._program.platform.unreached_hint)
        self.located_findings()

    def report_never_ran(self) -> None:
        self.board.findings_report(
            "check-cannot-fail",
            "The test never let the program run, so any program would have passed.",
            hint="The program runs only while the test waits. Add a wait before the checks.",
        )

    def located_findings(self) -> list[Finding]:
        """Only a finding's call is ever looked up, so firmware pays for a token alone."""
        findings, source_of = self.board.findings_list()["findings"], self._program.source_of
        if not (sites := {each["site"] for each in findings if "site" in each}):
            return findings
        for site in sorted(sites):
            self.board.findings_locate(site, source_of(site) if source_of else [])
        return self.board.findings_list()["findings"]
