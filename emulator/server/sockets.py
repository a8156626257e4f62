"""Listening on TCP and on Unix sockets."""

import asyncio
import contextlib
import errno
import ipaddress
import os
import socket
from collections.abc import AsyncIterator, Iterator, Sequence
from functools import partial
from pathlib import Path

from ncpemu.host.boards import Host
from ncpemu.protocols.errors import NcpemuError
from ncpemu.server.connection import Connection

_BACKLOG = 1024
# A peer that has vanished is noticed after about two minutes, and its boards go.
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 6}


class ListenError(NcpemuError):
    """An address cannot be used."""


def new_event_loop(needs_readers: bool = False) -> asyncio.AbstractEventLoop:
    """The MQTT client needs `add_reader`, which the usual loop of Windows lacks."""
    try:
        import uvloop
    except ImportError:
        return asyncio.SelectorEventLoop() if needs_readers else asyncio.new_event_loop()
    return uvloop.new_event_loop()


def bind_tcp(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        listener = socket.create_server(address, family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError) as error:
        raise ListenError(f"cannot listen on {host}:{port}: {_cause(error)}") from None
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            listener.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    return listener


@contextlib.contextmanager
def bound_unix(path: Path) -> Iterator[socket.socket]:
    if not hasattr(socket, "AF_UNIX"):
        raise ListenError(f"cannot listen on {path}: this system has no Unix sockets; use TCP")
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            if path.is_socket() and _nobody_listens(path):
                path.unlink()
            listener.bind(str(path))
            listener.listen(_BACKLOG)
        except OSError as error:
            raise ListenError(f"cannot listen on {path}: {_cause(error)}") from None
        try:
            yield listener
        finally:
            path.unlink(missing_ok=True)


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


@contextlib.asynccontextmanager
async def serving(host: Host, listeners: Sequence[socket.socket]) -> AsyncIterator[set[Connection]]:
    """Serve the protocol, and give the set of open connections."""
    loop = asyncio.get_running_loop()
    peers: set[Connection] = set()
    servers = []
    for listener in listeners:
        is_tcp = listener.family in (socket.AF_INET, socket.AF_INET6)
        start = loop.create_server if is_tcp else loop.create_unix_server
        servers.append(
            await start(partial(Connection, host, peers), sock=listener, backlog=_BACKLOG)
        )
    try:
        yield peers
    finally:
        for server in servers:
            server.close()
        for peer in list(peers):
            peer.abort()
        await asyncio.sleep(0)


def _nobody_listens(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == errno.ECONNREFUSED


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None) or 0
    return (
        os.strerror(number).lower() if number > 0 else str(getattr(error, "strerror", 0) or error)
    )
