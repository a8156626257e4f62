"""`ncpemu run`: a program written for real hardware, on a board."""

import contextlib
import errno
import os
import shlex
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import click

from ncpemu.cli import options
from ncpemu.cli.run_board import BoardChoice
from ncpemu.cli.serve import start_logging, warn_if_open
from ncpemu.cli.streams import pass_through
from ncpemu.client.blocking import Client
from ncpemu.client.common import DEFAULT_TIMEOUT_S
from ncpemu.config.fields import printable
from ncpemu.config.mcus import Mcu
from ncpemu.devices.chip import STARTED_NS, Corner
from ncpemu.host.boards import Host
from ncpemu.protocols.errors import NcpemuError
from ncpemu.report.data import Ending, ending_of
from ncpemu.report.verdict import Verdict, warn
from ncpemu.run.platforms.base import Job
from ncpemu.run.platforms.registry import PLATFORMS, mcu_of_project, platform_of, prepared
from ncpemu.run.process.deadline import TIMED_OUT_STATUS, Deadline, TimedOut
from ncpemu.run.process.program import CannotStart, Program
from ncpemu.run.process.signals import SignalRelay
from ncpemu.run.process.supervisor import Supervisor
from ncpemu.server import sockets
from ncpemu.server.background import served_in_background


@click.command("run", context_settings={"allow_interspersed_args": False})
@click.argument("program", nargs=-1, metavar="[--] PROGRAM...")
@click.option("--board", help="A board file or a bundled board.  [default: demo]")
@options.corner
@click.option(
    "--platform", type=click.Choice(list(PLATFORMS)), help="What the program is written for."
)
@click.option("--mcu", type=options.McuName(), help="The MCU, in place of the board file's.")
@click.option("--env", metavar="NAME", help="For a PlatformIO project: the environment.")
@click.option(
    "--load",
    "images",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="For a binary: a further image, such as a SoftDevice.",
)
@click.option(
    "--library",
    "libraries",
    multiple=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="For a sketch: a library, or a folder of them.",
)
@click.option("-D", "defines", multiple=True, metavar="NAME=VALUE", help="For a sketch: a macro.")
@options.address
@click.option("--attach", metavar="ID", help="Use this board of the server, not a new one.")
@options.token
@click.option(
    "--for",
    "length_s",
    type=options.Quantity("time", "s"),
    help="Stop at this board time, such as 10s.",
)
@click.option(
    "--timeout",
    "timeout_s",
    type=options.Quantity("time", "s"),
    help="Fail after this much real time, such as 5min.",
)
@click.option(
    "--scenario",
    "scenario_file",
    type=click.Path(path_type=Path),
    help="Drive and check the program by these steps.",
)
@click.option("--pace", is_flag=True, help="Hold a program that owns the clock to real time.")
@click.option("--dashboard", is_flag=True, help="Serve the dashboard meanwhile.")
@click.option("--hold", is_flag=True, help="Serve it, and keep it open afterwards until Ctrl-C.")
@options.host
@options.http_port
@options.verdict
def run_command(
    program: tuple[str, ...],
    board: str | None,
    corner: Corner | None,
    platform: str | None,
    mcu: Mcu | None,
    env: str | None,
    images: tuple[Path, ...],
    libraries: tuple[Path, ...],
    defines: tuple[str, ...],
    address: str | None,
    attach: str | None,
    token: str | None,
    length_s: float | None,
    timeout_s: float | None,
    scenario_file: Path | None,
    pace: bool,
    dashboard: bool,
    hold: bool,
    host: str,
    http_port: int,
    **outputs: Any,
) -> None:
    """Run a program, a sketch or a hex file on a board, and report what it did.

    The exit status is the program's, or 1 if that was 0 and there is an error finding.
    """
    deadline = Deadline(timeout_s)
    verdict, dashboard = Verdict(**outputs), dashboard or hold
    job, scenario = Job(program, os.environ, None, platform, libraries, defines), None
    if scenario_file:
        from ncpemu.cli.run_scenario import ScenarioRun

        scenario = ScenarioRun(scenario_file)
        job = scenario.job(job)
    if not job.command:
        raise click.UsageError("give a PROGRAM, or a --scenario that has a `program`")
    source = board or (scenario and not attach and scenario.board) or None
    program = tuple(job.command)
    verdict.refuse_to_overwrite(source, scenario_file, program[0])
    if attach and (board or corner or not address):
        raise click.UsageError("--attach needs --address, and excludes --board and --corner")
    if dashboard and address:
        raise click.UsageError("the server that is named has a dashboard of its own")
    if address and not (attach or source or corner):
        attach = os.environ.get("NCPEMU_BOARD")
    start_logging()
    environment = {**os.environ, **({"NCPEMU_PACE": "1"} if pace else {})}
    job = job._replace(environment=environment, env=env, images=images, deadline=deadline)
    choice = BoardChoice(source or "demo", corner, address, token, attach)
    choice, chosen = choice.with_mcu(mcu, mcu_of_project(job))
    job = job._replace(mcu=chosen, is_mcu_forced=mcu is not None)
    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ncpemu-")))
        try:
            ready = prepared(job, scratch, warn)
        except TimedOut:
            ready = Program(program, environment, platform_of(job), runs_on="nothing")
        signals = SignalRelay()
        # A server of the run's own is only ever slow, and never gone.
        patience_s = DEFAULT_TIMEOUT_S if address else None
        if not address:
            address = _start_server(stack, token, (host, http_port) if dashboard else None)
        client = stack.enter_context(Client(address, board="", token=token, timeout=patience_s))
        info = choice.open(client)
        until_ns = info["time_ns"] + round(length_s * 1e9) if length_s else None
        client.trace_summary(restart=True)
        supervisor = Supervisor(
            client, warn, until_ns, signals, not attach, deadline, lambda: verdict.allow
        )
        try:
            status, steps = 0, None
            if scenario and not deadline.cause:
                verdict.allow += scenario.expected_findings
                status, steps = scenario.play(supervisor, ready)
            elif not deadline.cause:
                status = supervisor.run(_with_output_seen(ready, verdict, deadline))
            ending = _ending(status, program, ready, deadline)
        except CannotStart as error:
            warn(f"cannot run {program[0]!r}: {error.strerror}")
            sys.exit(127 if error.errno == errno.ENOENT else 126)
        try:
            if not scenario:
                _let_chips_start(client, until_ns)
            status = verdict.give(client, shlex.join(program), ending, steps)
        except NcpemuError as error:
            warn(f"there is no report: {error}")
            status = ending["status"] or 1
        if hold:
            signals.caught.clear()
            warn("the dashboard stays open until Ctrl-C")
            signals.caught.wait()
    sys.exit(status)


def _with_output_seen(program: Program, verdict: Verdict, deadline: Deadline) -> Program:
    """The page shows the output. A terminal stays the program's own, since it may ask for one."""
    if verdict.html_file and not (program.platform.speaks_protocol or sys.stdout.isatty()):
        return program._replace(stdout=partial(pass_through, deadline))
    return program


def _ending(status: int, command: tuple[str, ...], program: Program, deadline: Deadline) -> Ending:
    ending = ending_of(TIMED_OUT_STATUS if deadline.cause else status)
    ending["platform"], ending["mcu"] = program.platform.name, program.mcu
    words = [command[0].removeprefix(f"{Path.cwd()}/"), *command[1:]]  # a scenario's is absolute
    ending["command"], ending["runs_on"] = printable(shlex.join(words)), program.runs_on
    if program.unchecked:
        ending["unchecked"] = program.unchecked
    if deadline.cause:
        ending["timed_out"] = deadline.cause
    return ending


def _start_server(
    stack: contextlib.ExitStack, token: str | None, http: tuple[str, int] | None
) -> str:
    host = Host(token or None)
    if http is None:
        return stack.enter_context(served_in_background(host))
    from ncpemu.web.app import serving_http

    listener = stack.enter_context(sockets.bind_tcp(*http))
    warn_if_open(listener, token)
    address = stack.enter_context(served_in_background(host, partial(serving_http, host, listener)))
    warn(f"dashboard http://{sockets.address_of(listener)}/")
    return address


def _let_chips_start(client: Client, until_ns: int | None) -> None:
    """A program may end within the start-up time of its last command."""
    now = client.device_list()
    starting = any(state["dark_because"] == "starting" for state in now["devices"].values())
    if starting and not (until_ns and now["time_ns"] >= until_ns):
        client.clock_sleep(STARTED_NS)
