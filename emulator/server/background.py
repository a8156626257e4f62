"""A server in a thread of its own, for a program that is otherwise blocking."""

import asyncio
import contextlib
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from typing import Any

from ncpemu.host.boards import Host
from ncpemu.server.connection import Connection
from ncpemu.server.sockets import address_of, bind_tcp, new_event_loop, serving

Extra = Callable[[set[Connection]], contextlib.AbstractAsyncContextManager[Any]]


@contextlib.contextmanager
def served_in_background(host: Host, extra: Extra | None = None) -> Iterator[str]:
    """Gives the address, a free port on loopback. Leave `host` to the server meanwhile."""
    loop = new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="ncpemu-server", daemon=True)

    @contextlib.asynccontextmanager
    async def services() -> AsyncIterator[None]:
        async with (
            serving(host, [listener]) as peers,
            extra(peers) if extra else contextlib.nullcontext(),
        ):
            yield

    with contextlib.closing(loop), bind_tcp("127.0.0.1", 0) as listener:
        running = services()
        thread.start()
        try:
            asyncio.run_coroutine_threadsafe(running.__aenter__(), loop).result()
            try:
                yield address_of(listener)
            finally:
                asyncio.run_coroutine_threadsafe(running.__aexit__(None, None, None), loop).result()
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
