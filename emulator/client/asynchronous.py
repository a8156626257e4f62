"""An asyncio client of the socket protocol."""

import asyncio
import contextlib
import itertools
from collections import deque
from collections.abc import Iterable
from typing import Any, Self

from ncpemu.client.common import DEFAULT_TIMEOUT_S, KEPT_EVENTS, Target, creation_params, result_of
from ncpemu.config.loader import BoardSource
from ncpemu.devices.chip import Corner
from ncpemu.protocols.errors import ConnectionLost
from ncpemu.protocols.jsonrpc import encode_request
from ncpemu.protocols.operation import Awaiting
from ncpemu.protocols.results import BoardInfo, ClockMode, Event
from ncpemu.protocols.vocabulary import Vocabulary

_LONGEST_REPLY = 1 << 28


class AsyncClient(Vocabulary, Awaiting):
    """Use it with `async with`, or await `connect()`. Calls from many tasks are pipelined."""

    def __init__(
        self,
        address: str | None = None,
        *,
        board: str | None = None,
        token: str | None = None,
        timeout: float | None = DEFAULT_TIMEOUT_S,
    ) -> None:
        self.timeout = timeout
        self._target = Target.find(address, board, token)
        self._ids = itertools.count(1)
        self._pending: deque[asyncio.Future[dict[str, Any] | None]] = deque()
        self._events: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._news = asyncio.Event()
        self._writer: asyncio.StreamWriter | None = None
        self._reading: asyncio.Task[None] | None = None
        self._gone = ConnectionLost("not connected: use `async with`, or await connect()")

    @property
    def address(self) -> str:
        return self._target.address

    async def connect(self) -> Self:
        await self.close()
        endpoint = self._target.endpoint()
        try:
            async with asyncio.timeout(self.timeout):
                if isinstance(endpoint, str):
                    streams = await asyncio.open_unix_connection(endpoint, limit=_LONGEST_REPLY)
                else:
                    streams = await asyncio.open_connection(*endpoint, limit=_LONGEST_REPLY)
        except OSError as error:
            raise self._target.unreachable(error) from None
        self._writer, self._gone = streams[1], self._target.lost()
        self._reading = asyncio.create_task(self._read(streams[0]))
        try:
            await self.pipeline(self._target.greeting())
        except BaseException:
            await self.close()
            raise
        return self

    async def close(self) -> None:
        self._hang_up()
        if reading := self._reading:
            self._reading = None
            reading.cancel()
            await asyncio.wait([reading])

    async def __aenter__(self) -> Self:
        return self if self._writer else await self.connect()

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def call(self, method: str, /, **params: Any) -> Any:
        """Call a method by its name in the protocol."""
        return await self._call(method, params)

    async def create(
        self,
        source: BoardSource = "demo",
        *,
        clock: ClockMode = "virtual",
        keep: bool = False,
        corner: Corner | None = None,
    ) -> BoardInfo:
        """Make a private board from a name, a local file or a mapping, and attach to it."""
        params = creation_params(source, corner)
        info: BoardInfo = await self.call("board.create", **params, clock=clock, keep=keep)
        return info

    async def pipeline(self, calls: Iterable[tuple[str, dict[str, Any]]]) -> list[Any]:
        """Send every (method, params) with no wait between them, then raise the first error."""
        named = [
            (method, encode_request(next(self._ids), method, params)) for method, params in calls
        ]
        if self._writer is None:
            raise ConnectionLost(*self._gone.args)
        futures = [asyncio.get_running_loop().create_future() for _ in named]
        self._pending.extend(futures)
        self._writer.write(b"".join(line + b"\n" for _, line in named))
        replies = []
        for (method, _), future in zip(named, futures, strict=True):
            try:
                async with asyncio.timeout(self.timeout):
                    replies.append(await future)
            except TimeoutError:
                raise self._target.late(method, self.timeout) from None
            if replies[-1] is None:
                raise ConnectionLost(*self._gone.args)
        return [result_of(reply) for reply in replies]

    async def next_event(self, timeout: float | None = None) -> Event:  # noqa: ASYNC109
        """Wait for an event of a board that `events_subscribe` has named."""
        timeout = self.timeout if timeout is None else timeout
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while not self._events:
                    if self._writer is None:
                        raise ConnectionLost(*self._gone.args)
                    self._news.clear()
                    await self._news.wait()
        if not self._events:
            raise self._target.late("waiting for an event", timeout)
        return self._events.popleft()

    async def _call(self, method: str, params: dict[str, Any]) -> Any:
        return (await self.pipeline([(method, params)]))[0]

    async def _read(self, reader: asyncio.StreamReader) -> None:
        try:
            while True:
                message = self._target.parse(await reader.readuntil(b"\n"))
                if message.get("method") == "event":
                    self._events.append(message["params"])
                    self._news.set()
                elif (
                    "id" in message
                    and self._pending
                    and not (future := self._pending.popleft()).done()
                ):
                    future.set_result(message)
        except ConnectionLost as error:
            self._gone = error
        except (OSError, EOFError, asyncio.LimitOverrunError):
            pass
        self._hang_up()

    def _hang_up(self) -> None:
        if self._writer:
            self._writer.transport.abort()
        self._writer = None
        self._news.set()
        while self._pending:
            if not (future := self._pending.popleft()).done():
                future.set_result(None)
