"""What the clients share: finding the server, naming a board, and reading replies."""

import os
import re
import socket
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import from_json

from ncpemu.config import loader
from ncpemu.devices.chip import Corner
from ncpemu.protocols.errors import CallTimeout, ConnectionLost, NcpemuError, RequestError
from ncpemu.protocols.limits import DEFAULT_PORT

DEFAULT_TIMEOUT_S = 10.0
KEPT_EVENTS = 10_000
"""Older events that nobody has read are dropped, which shows as a gap in `seq`."""

_TCP = re.compile(r"(?:tcp://)?(?:\[([^\]]+)\]|([^:/\s]*))(?::([0-9]{1,5}))?/?")


class Target(NamedTuple):
    """A server and what to say first, from arguments or else the environment."""

    address: str
    board: str | None
    token: str | None

    @classmethod
    def find(cls, address: str | None, board: str | None, token: str | None) -> "Target":
        env = os.environ.get
        own_server = address is None or address == env("NCPEMU_ADDRESS")
        return cls(
            (address or env("NCPEMU_ADDRESS") or f"127.0.0.1:{DEFAULT_PORT}").strip(),
            (env("NCPEMU_BOARD") if board is None and own_server else board) or None,
            token or env("NCPEMU_TOKEN") or None,
        )

    def endpoint(self) -> str | tuple[str, int]:
        """The path of a Unix socket, or a host and a port."""
        address = self.address
        if address.startswith(("unix:", "/", ".")):
            if not hasattr(socket, "AF_UNIX"):
                raise NcpemuError(f"{address!r}: this system has no Unix sockets; write HOST:PORT")
            return re.sub("^unix:(//)?", "", address)
        match = _TCP.fullmatch(f":{address}" if address.isdigit() else address)
        if not match or int(match[3] or 0) > 65535:
            raise NcpemuError(f"{address!r} is not an address; write HOST:PORT or unix:PATH")
        return match[1] or match[2] or "127.0.0.1", int(match[3] or DEFAULT_PORT)

    def plain_address(self) -> str:
        """As HOST:PORT or unix:/PATH, which is all that a bridge has to read."""
        endpoint = self.endpoint()
        if isinstance(endpoint, str):
            return f"unix:{os.path.abspath(endpoint)}"
        host, port = endpoint
        return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

    def greeting(self) -> list[tuple[str, dict[str, Any]]]:
        attach = [("board.attach", {"board": self.board})] if self.board else []
        return [("hello", {"token": self.token} if self.token else {}), *attach]

    def unreachable(self, error: OSError) -> ConnectionLost:
        number = error.errno or 0
        cause = os.strerror(number) if number > 0 else str(error) or "timed out"
        return ConnectionLost(f"no ncpemu server answers at {self.address}: {cause}")

    def lost(self) -> ConnectionLost:
        return ConnectionLost(f"the connection to the ncpemu server at {self.address} is closed")

    def late(self, what: str, timeout_s: float | None) -> CallTimeout:
        return CallTimeout(f"{what}: nothing came from {self.address} in {timeout_s:g} s")

    def parse(self, line: bytes) -> dict[str, Any]:
        try:
            message = from_json(line)
        except ValueError:
            message = None
        if not isinstance(message, dict) or message.get("jsonrpc") != "2.0":
            raise ConnectionLost(f"{self.address} is no ncpemu socket: it said {line[:40]!r}")
        return message


def result_of(reply: dict[str, Any]) -> Any:
    if "error" in reply:
        raise RequestError(reply["error"]["code"], reply["error"]["message"])
    return reply["result"]


def creation_params(
    source: loader.BoardSource, corner: Corner | None, mcu: str | None = None
) -> dict[str, Any]:
    """Files are read here, since the server reads none for a client."""
    given = {"corner": corner} if corner else {}
    if isinstance(source, str) and mcu is None:
        path = Path(source)
        is_name = path.name == source and path.suffix.lower() not in (".yaml", ".yml", ".json")
        if source.lower() in loader.bundled_names() or (is_name and not path.is_file()):
            return {"template": source, **given}
    return {"config": loader.as_data(loader.load(source, mcu)), **given}
