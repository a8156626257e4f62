"""Finishes a long or a blocked request without holding up the other clients."""

import asyncio
import logging
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import monotonic_ns

from ncpemu.host.pending import Blocked, Computation, Outcome, Playback
from ncpemu.protocols import jsonrpc
from ncpemu.protocols.errors import ErrorCode, RequestError

TURN_NS = 2_000_000
"""How long one client is served before the others get their turn."""

_thread = ThreadPoolExecutor(1, "ncpemu-export")


def finish_later(reply_id: object, work: Outcome) -> asyncio.Future[bytes]:
    """The reply, which is empty for a notification. A playback goes on even if it is cancelled."""
    loop = asyncio.get_running_loop()
    reply: asyncio.Future[bytes] = loop.create_future()

    def answer(message: bytes) -> None:
        if not reply.done():
            reply.set_result(message)

    def go_on(work: Outcome) -> None:
        try:
            if isinstance(work, Blocked):
                if reply.done():
                    return
                work = work.retry()
            if isinstance(work, Playback):
                work = work.play_until(monotonic_ns() + TURN_NS)
        except Exception as error:
            answer(_encode(reply_id, error))
        else:
            schedule(work)

    def schedule(work: Outcome) -> None:
        if isinstance(work, Blocked):
            _when_woken(work, partial(go_on, work))
        elif isinstance(work, Playback):
            loop.call_soon(go_on, work)
        elif isinstance(work, Computation):
            thread = loop.run_in_executor(_thread, _reply, reply_id, work.finish)
            thread.add_done_callback(
                lambda done: answer(b"" if done.cancelled() else done.result())
            )
            reply.add_done_callback(lambda _: thread.cancel())
        else:
            answer(_encode(reply_id, work))

    schedule(work)
    return reply


def _when_woken(blocked: Blocked, action: Callable[[], None]) -> None:
    loop = asyncio.get_running_loop()
    if blocked.wait_s == 0:
        loop.call_soon(action)
        return

    def time_is_up() -> None:
        blocked.access.remove_waiter(wake)
        action()

    def wake() -> None:
        if timer:
            timer.cancel()
        loop.call_soon(action)

    timer = None if math.isinf(blocked.wait_s) else loop.call_later(blocked.wait_s, time_is_up)
    blocked.access.add_waiter(wake)


def as_request_error(error: Exception) -> RequestError:
    if isinstance(error, RequestError):
        return error
    logging.getLogger("ncpemu").error("a request failed", exc_info=error)
    return RequestError(ErrorCode.INTERNAL_ERROR, f"a fault in ncpemu: {error!r}")


def _reply(reply_id: object, work: Callable[[], object]) -> bytes:
    try:
        return _encode(reply_id, work())
    except Exception as error:
        return _encode(reply_id, error)


def _encode(reply_id: object, outcome: object) -> bytes:
    if reply_id is jsonrpc.NO_REPLY:
        return b""
    if isinstance(outcome, Exception):
        return jsonrpc.encode_error(reply_id, as_request_error(outcome))
    return jsonrpc.encode_result(reply_id, outcome)
