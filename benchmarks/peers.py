"""Starting ncpemu and the echo that it is measured against, each on a free loopback port."""

import asyncio
import contextlib
import json
import os
import re
import socket
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import cast


def request(method: str, **params: object) -> bytes:
    message = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
    return json.dumps(message).encode() + b"\n"


CREATE = request("board.create", template="demo")


class Peer:
    """A server under measurement, as a process and a socket to it."""

    def __init__(self, process: subprocess.Popen[str] | None, port: int) -> None:
        self.process, self.port = process, port
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def exchange(self, lines: bytes, replies: int = 1) -> bytes:
        self.socket.sendall(lines)
        while replies:
            chunk = self.socket.recv(1 << 16)
            if not chunk:
                raise ConnectionError("the peer has gone")
            replies -= chunk.count(b"\n")
        return chunk

    def resident_mib(self) -> float:
        return int(self._status("statm")[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20

    def cpu_s(self) -> float:
        return sum(map(int, self._status("stat")[13:15])) / os.sysconf("SC_CLK_TCK")

    def _status(self, name: str) -> list[str]:
        assert self.process
        return Path(f"/proc/{self.process.pid}/{name}").read_text().split()


@contextlib.contextmanager
def _started(command: list[str]) -> Iterator[Peer]:
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            assert process.stdout
            peer = Peer(process, int(re.findall(r":(\d+)", process.stdout.readline())[0]))
            with peer.socket:
                yield peer
        finally:
            process.kill()


def ncpemu() -> contextlib.AbstractContextManager[Peer]:
    return _started([sys.executable, "-m", "ncpemu", "serve", "--port=0", "--http-port=0"])


def echo() -> contextlib.AbstractContextManager[Peer]:
    return _started([sys.executable, __file__])


class _Echo(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._transport.write(data)


async def _serve_echo() -> None:
    server = await asyncio.get_running_loop().create_server(_Echo, "127.0.0.1", 0)
    print(f":{server.sockets[0].getsockname()[1]}", flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(_serve_echo())
