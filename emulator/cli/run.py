"""`ncpemu run`: a program written for real hardware, on a board."""

import contextlib
import errno
import os
import shlex
import signal
import sys
from functools import partial
from typing import Any

import click

from ncpemu.board.hub import Hub
from ncpemu.bridges.launch import TimeLimit, bridged
from ncpemu.cli import options
from ncpemu.cli.serve import start_logging, warn_if_open
from ncpemu.cli.verdict import Verdict, verdict_options, warn
from ncpemu.client.blocking import Client
from ncpemu.devices.chip import STARTED_NS
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.results import DeviceState
from ncpemu.server import sockets
from ncpemu.server.background import served_in_background

_PASSED_ON = {
    getattr(signal, f"SIG{name}") for name in ("HUP", "INT", "QUIT", "TERM", "USR1", "USR2", "ALRM")
}
_SENT_BY_KERNEL = 0x80
_POLL_S = 0.02


@click.command("run", context_settings={"allow_interspersed_args": False})
@click.argument("program", nargs=-1, required=True, metavar="[--] PROGRAM...")
@click.option("--board", help="A board file or a bundled board.  [default: demo]")
@options.address
@click.option("--attach", metavar="ID", help="Use this board of the server, not a new one.")
@options.token
@click.option(
    "--for",
    "length_s",
    type=options.Quantity("time", "s"),
    help="Stop at this board time, such as 10s.",
)
@click.option("--pace", is_flag=True, help="Hold a program that owns the clock to real time.")
@click.option("--dashboard", is_flag=True, help="Serve the dashboard meanwhile.")
@options.host
@options.http_port
@verdict_options
def run_command(
    program: tuple[str, ...],
    board: str | None,
    address: str | None,
    attach: str | None,
    token: str | None,
    length_s: float | None,
    pace: bool,
    dashboard: bool,
    host: str,
    http_port: int,
    **verdict: Any,
) -> None:
    """Run a program on a board, and report what it did.

    The exit status is the program's, or 1 if that was 0 and there is an error finding.
    """
    if attach and (board or not address):
        raise click.UsageError("--attach needs --address, and excludes --board")
    if dashboard and address:
        raise click.UsageError("the server that is named has a dashboard of its own")
    if address and not (attach or board):
        attach = os.environ.get("NCPEMU_BOARD")
    start_logging()
    # Before any thread starts, so that only sigtimedwait sees them.
    inherited_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {*_PASSED_ON, signal.SIGCHLD})
    with contextlib.ExitStack() as stack:
        if not address:
            address = _start_server(stack, token, (host, http_port) if dashboard else None)
        client = stack.enter_context(Client(address, board="", token=token))
        info = client.board_attach(attach) if attach else client.create(board or "demo")
        with bridged(client, program[0], os.environ, warn) as environment:
            limit = None
            if length_s:
                limit = TimeLimit(client, info["time_ns"] + round(length_s * 1e9), warn)
                environment |= limit.environment
            environment |= {"NCPEMU_TOKEN": token} if token else {}
            environment |= {"NCPEMU_PACE": "1"} if pace else {}
            if not attach:
                client.clock_follow()
            status = _supervise(_spawn(program, environment, inherited_mask), limit)
        try:
            devices, findings = _final_states(client, limit), client.findings_list()["findings"]
            command = shlex.join(program)
            status = Verdict(**verdict).give(devices, findings, client.trace_vcd, command, status)
        except NcpemuError as error:
            warn(f"there is no report: {error}")
            status = status or 1
    sys.exit(status)


def _start_server(
    stack: contextlib.ExitStack, token: str | None, http: tuple[str, int] | None
) -> str:
    hub = Hub(token or None)
    if http is None:
        return stack.enter_context(served_in_background(hub))
    from ncpemu.web.app import serving_http

    listener = stack.enter_context(sockets.bind_tcp(*http))
    warn_if_open(listener, token)
    address = stack.enter_context(served_in_background(hub, partial(serving_http, hub, listener)))
    warn(f"dashboard http://{sockets.address_of(listener)}/")
    return address


def _spawn(program: tuple[str, ...], environment: dict[str, str], mask: set[Any]) -> int:
    ignored_by_python = (signal.SIGPIPE, signal.SIGXFSZ)
    try:
        return os.posix_spawnp(
            program[0], program, environment, setsigmask=mask, setsigdef=ignored_by_python
        )
    except (OSError, ValueError) as error:
        warn(f"cannot run {program[0]!r}: {getattr(error, 'strerror', error)}")
        sys.exit(127 if getattr(error, "errno", None) == errno.ENOENT else 126)


def _supervise(pid: int, limit: TimeLimit | None) -> int:
    while (ended := os.waitpid(pid, os.WNOHANG))[0] == 0:
        caught = signal.sigtimedwait({*_PASSED_ON, signal.SIGCHLD}, _POLL_S if limit else 1.0)
        # What the terminal sends, such as Ctrl-C, has reached the program already.
        if caught and caught.si_signo in _PASSED_ON and caught.si_code != _SENT_BY_KERNEL:
            os.kill(pid, caught.si_signo)
        elif limit and not caught:
            limit.enforce(partial(os.kill, pid))
    status = os.waitstatus_to_exitcode(ended[1])
    if limit and limit.caused(status):
        return 0
    return status if status >= 0 else 128 - status


def _final_states(client: Client, limit: TimeLimit | None) -> dict[str, DeviceState]:
    """A program may end within the start-up time of its last command."""
    now = client.device_list()
    starting = any(state["dark_because"] == "starting" for state in now["devices"].values())
    if starting and not (limit and now["time_ns"] >= limit.end_ns):
        client.gpio_sequence([], settle_ns=STARTED_NS)  # a wait on either clock
        now = client.device_list()
    return now["devices"]
