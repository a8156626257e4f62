"""Turns each item of a client's inbox into its reply."""

import asyncio
from time import monotonic_ns

from ncpemu.host.dispatch import execute
from ncpemu.host.pending import Playback
from ncpemu.host.session import Session
from ncpemu.protocols import jsonrpc
from ncpemu.protocols.jsonrpc import NO_REPLY, Refusal, Request
from ncpemu.server.inbox import Mark
from ncpemu.server.outbox import Outbox
from ncpemu.server.slow_work import TURN_NS, as_request_error, finish_later


def respond(
    item: Request | Refusal | Mark, session: Session, outbox: Outbox
) -> asyncio.Future[bytes] | None:
    """Put the reply into the outbox, or give the future of one that takes longer."""
    if isinstance(item, Request):
        try:
            result = execute(session, item.method, item.params)
            if type(result) is Playback:
                result = result.play_until(monotonic_ns() + TURN_NS)
        except Exception as error:
            return respond(Refusal(item.id, as_request_error(error)), session, outbox)
        if type(result) is not dict:
            return finish_later(item.id, result)
        if item.id is not NO_REPLY:
            outbox.add(jsonrpc.encode_result(item.id, result))
    elif isinstance(item, Refusal):
        if item.id is not NO_REPLY:
            outbox.add(jsonrpc.encode_error(item.id, item.error))
    elif item is Mark.BATCH_BEGINS:
        outbox.begin_batch()
    elif item is Mark.BATCH_ENDS:
        outbox.end_batch()
    return None
