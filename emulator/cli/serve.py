"""`ncpemu serve` and `ncpemu demo`."""

import asyncio
import contextlib
import gc
import logging
import signal
import socket
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click

from ncpemu.cli import options
from ncpemu.config import loader
from ncpemu.host.boards import Host
from ncpemu.protocols.limits import DEFAULT_PORT, HISTORY_BUDGET_MIB
from ncpemu.protocols.results import ClockMode
from ncpemu.server import sockets

_log = logging.getLogger("ncpemu")
_OPEN_MAX_ON_MACOS = 10_240
_SIGNAL_POLL_S = 0.2


@dataclass
class _Settings:
    host: str
    port: int
    unix: Path | None
    http_port: int
    no_http: bool
    allow_host: tuple[str, ...]
    token: str | None
    mqtt: str | None
    mqtt_prefix: str
    mqtt_client_id: str | None
    history_budget: int


_service_options = options.together(
    options.host,
    options.port("--port", DEFAULT_PORT, "For the socket protocol; 0 picks one."),
    options.twin(
        "--unix", type=click.Path(path_type=Path), about="Also listen on this Unix socket."
    ),
    options.http_port,
    options.twin("--no-http", is_flag=True, about="Serve no dashboard, metrics or health."),
    options.twin(
        "--allow-host", multiple=True, metavar="NAME", about="A DNS name of the HTTP port."
    ),
    options.token,
    options.twin(
        "--mqtt", metavar="URL", about="Publish to mqtt[s]://[USER:PASSWORD@]HOST[:PORT]."
    ),
    options.twin("--mqtt-prefix", default="ncpemu", about="The start of every topic."),
    options.twin("--mqtt-client-id", metavar="ID", about="By default, a random one."),
    options.twin(
        "--history-budget",
        type=click.IntRange(min=1),
        default=HISTORY_BUDGET_MIB,
        metavar="MIB",
        about="Refuse new boards while the boards' histories take more memory than this.",
    ),
)


@click.command("serve")
@click.argument("boards", nargs=-1, envvar="NCPEMU_BOARDS", metavar="[BOARD]...")
@options.twin(
    "--clock",
    type=click.Choice(["realtime", "virtual"], case_sensitive=False),
    default="realtime",
    about="The clock of the boards named here.",
)
@_service_options
def serve_command(boards: tuple[str, ...], clock: ClockMode, **given: Any) -> None:
    """Serve board files or bundled boards, by default demo."""
    _run(boards or ("demo",), clock, _Settings(**given), firmware=False)


@click.command("demo")
@_service_options
def demo_command(**given: Any) -> None:
    """Serve the demo board, with firmware that lights its LEDs."""
    _run(("demo",), "realtime", _Settings(**given), firmware=True)


def warn_if_open(listener: socket.socket, token: str | None) -> None:
    if not (token or sockets.is_loopback(listener)):
        place = sockets.address_of(listener)
        _log.warning("listening on %s with no token: anyone who reaches it has control", place)


def start_logging() -> None:
    logging.basicConfig(format="%(name)s: %(levelname)s: %(message)s", force=True)
    _log.setLevel(logging.INFO)
    logging.getLogger("aiohttp").setLevel(logging.CRITICAL)  # it would quote URLs, tokens and all


def _run(boards: tuple[str, ...], clock: ClockMode, settings: _Settings, firmware: bool) -> None:
    start_logging()
    host = Host(settings.token or None, settings.history_budget)
    for source in boards:
        host.share(loader.load(source), clock)
    _allow_many_connections()
    sys.setswitchinterval(0.0005)  # an export runs in a thread, and must not hold up the loop
    new_loop = partial(sockets.new_event_loop, needs_readers=bool(settings.mqtt))
    with asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(_serve(host, settings, firmware))


def _allow_many_connections() -> None:
    """Windows has no such limit, and macOS refuses its own maximum, which is infinite."""
    try:
        import resource
    except ImportError:
        return
    now, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (most, max(now, _OPEN_MAX_ON_MACOS)):
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))
            return


def _stop_on_signals(stop: asyncio.Event) -> None:
    loop = asyncio.get_running_loop()

    def wake_again() -> None:
        loop.call_later(_SIGNAL_POLL_S, wake_again)

    try:
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop.set)
    except NotImplementedError:  # on Windows, where a signal may not wake the loop either
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        wake_again()


async def _serve(host: Host, settings: _Settings, firmware: bool) -> None:
    stop = asyncio.Event()
    _stop_on_signals(stop)
    async with contextlib.AsyncExitStack() as stack:
        listeners = [stack.enter_context(sockets.bind_tcp(settings.host, settings.port))]
        address = sockets.address_of(listeners[0])
        places = [f"tcp://{address}"]
        if settings.unix:
            listeners.append(stack.enter_context(sockets.bound_unix(settings.unix)))
            places.append(f"unix:{settings.unix}")
        http = None
        if not settings.no_http:
            http = stack.enter_context(sockets.bind_tcp(settings.host, settings.http_port))
            places.append(f"dashboard http://{sockets.address_of(http)}/")
        publisher = None
        if settings.mqtt:
            from ncpemu.telemetry.mqtt import Publisher
            from ncpemu.telemetry.mqtt_link import Broker

            broker = Broker.from_url(settings.mqtt, settings.mqtt_client_id)
            publisher = Publisher(host, broker, settings.mqtt_prefix)
            await stack.enter_async_context(publisher.running())
        peers = await stack.enter_async_context(sockets.serving(host, listeners))
        if http:
            from ncpemu.web.app import serving_http

            health = publisher.health if publisher else None
            hosts = (*settings.allow_host, settings.host)
            await stack.enter_async_context(serving_http(host, http, peers, hosts, health))
        if firmware:
            from ncpemu.cli.demo_firmware import running_firmware

            await stack.enter_async_context(running_firmware(address, host.token))
        warn_if_open(listeners[0], host.token)
        gc.freeze()  # what has been imported stays, so collections need not look at it
        click.echo(f"ncpemu ready: {' '.join(places)} boards: {', '.join(host.boards)}")
        await stop.wait()
