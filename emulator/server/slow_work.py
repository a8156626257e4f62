"""Finishes a long request without holding up the other clients."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import monotonic_ns

from ncpemu.host.pending import Playback
from ncpemu.protocols import jsonrpc
from ncpemu.protocols.errors import ErrorCode, RequestError

TURN_NS = 2_000_000
"""How long one client is served before the others get their turn."""

_thread = ThreadPoolExecutor(1, "ncpemu-export")


def finish_later(reply_id: object, work: Callable[[], object]) -> asyncio.Future[bytes]:
    """The reply, which is empty for a notification. A playback goes on even if it is cancelled."""
    loop = asyncio.get_running_loop()
    if not isinstance(work, Playback):
        return loop.run_in_executor(_thread, _reply, reply_id, work)
    reply: asyncio.Future[bytes] = loop.create_future()

    def take_turn() -> None:
        try:
            result: object = work.play_until(monotonic_ns() + TURN_NS)
        except Exception as error:
            result = error
        if result is None:
            loop.call_soon(take_turn)
        elif not reply.done():
            reply.set_result(_encode(reply_id, result))

    loop.call_soon(take_turn)
    return reply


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
