"""The socket protocol over a WebSocket: one message for each line."""

import asyncio
import contextlib

from aiohttp import WSMsgType, web

from ncpemu.host.boards import Host
from ncpemu.protocols.limits import MAX_MESSAGE_BYTES
from ncpemu.server.connection import Connection

_HEARTBEAT_S = 30.0


class _Adapter(asyncio.Transport):
    """Lets a `Connection` treat the WebSocket as a socket, with the same flow control."""

    def __init__(self, connection: Connection, socket: web.WebSocketResponse) -> None:
        super().__init__()
        self._connection, self._socket = connection, socket
        self._unsent = bytearray()
        self._written, self._readable = asyncio.Event(), asyncio.Event()
        self._readable.set()
        self._closing = False

    def write(self, data: bytes | bytearray | memoryview) -> None:
        self._unsent += data
        self._written.set()
        self._connection.pause_writing()

    def pause_reading(self) -> None:
        self._readable.clear()

    def resume_reading(self) -> None:
        self._readable.set()

    def is_closing(self) -> bool:
        return self._closing

    def close(self) -> None:
        self._closing = True
        self._written.set()

    abort = close

    async def send(self) -> None:
        with contextlib.suppress(ConnectionError):
            while not self._closing or self._written.is_set():
                await self._written.wait()
                self._written.clear()
                *lines, self._unsent = self._unsent.split(b"\n")
                for line in lines:
                    await self._socket.send_str(line.decode())
                self._connection.resume_writing()

    async def receive(self) -> None:
        async for message in self._socket:
            if message.type is not WSMsgType.TEXT or self._closing:
                return
            # In JSON, a line break can only be white space.
            self._connection.data_received(message.data.replace("\n", " ").encode() + b"\n")
            await self._readable.wait()


async def converse(host: Host, peers: set[Connection], request: web.Request) -> web.StreamResponse:
    socket = web.WebSocketResponse(
        max_msg_size=MAX_MESSAGE_BYTES, heartbeat=_HEARTBEAT_S, compress=False, timeout=1.0
    )
    await socket.prepare(request)
    connection = Connection(host, peers, admitted=True)
    adapter = _Adapter(connection, socket)
    connection.connection_made(adapter)
    halves = [asyncio.create_task(adapter.send()), asyncio.create_task(adapter.receive())]
    try:
        await asyncio.wait(halves, return_when=asyncio.FIRST_COMPLETED)
    finally:
        adapter.close()
        connection.connection_lost(None)
        for half in halves:
            half.cancel()
    return socket
