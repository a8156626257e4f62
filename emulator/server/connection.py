"""One client of the protocol: lines in, replies out and in order, at a bounded cost to others."""

import asyncio
import re
from collections import deque
from time import monotonic_ns
from typing import Any, NamedTuple, cast

from ncpemu.board.hub import Hub
from ncpemu.board.playback import Playback
from ncpemu.board.session import Session
from ncpemu.protocols import jsonrpc
from ncpemu.protocols.errors import ErrorCode, RequestError
from ncpemu.protocols.jsonrpc import NO_REPLY, Refusal
from ncpemu.protocols.limits import MAX_CONNECTIONS, MAX_MESSAGE_BYTES
from ncpemu.server.linger import Linger
from ncpemu.server.slow_work import TURN_NS, as_request_error, finish_later
from ncpemu.server.throttle import Throttle

EVENT_INTERVAL_S = 0.02
ADMISSION_S = 30.0
"""How long a client has to give the token."""

_PIPELINE_LEAD_NS = 2_000_000
_TIMER_GRAIN_NS = 1_000_000
_FLUSH_BYTES = 64 * 1024
_HTTP = re.compile(rb"[A-Z]+ \S+ HTTP/|(?i:host):")
_TLS_HANDSHAKE = b"\x16\x03"


class _InBatch(NamedTuple):
    message: object


_END_OF_BATCH = object()


class Connection(asyncio.Protocol):
    def __init__(
        self,
        hub: Hub,
        peers: set["Connection"],
        linger: Linger | None = None,
        *,
        admitted: bool = False,
    ) -> None:
        self._peers, self._linger = peers, linger
        self._loop = asyncio.get_running_loop()
        self._events = Throttle(EVENT_INTERVAL_S, self._send_events)
        self._session = Session(hub, self._events.poke, admitted=admitted)
        self._partial = bytearray()
        self._queue: deque[object] = deque()
        self._output = bytearray()
        self._separator: bytes | None = None
        """What comes before the next reply, while a batch is being answered."""
        self._waiting: asyncio.Handle | asyncio.Future[bytes] | None = None
        self._admission: asyncio.TimerHandle | None = None
        self._discarding = self._unread = self._paused = self._ended = self._events_due = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._peers.add(self)
        if len(self._peers) > MAX_CONNECTIONS:
            cause = f"the server has its limit of {MAX_CONNECTIONS} connections"
            self._reply(jsonrpc.encode_error(None, RequestError(ErrorCode.LIMIT, cause)))
            self._flush()
            self._transport.close()
        elif not self._session.admitted:
            self._admission = self._loop.call_later(ADMISSION_S, self._drop_if_stranger)

    def connection_lost(self, exc: Exception | None) -> None:
        self._peers.discard(self)
        self._queue.clear()
        for pending in (self._waiting, self._admission):
            if pending:
                pending.cancel()
        self._session.close()
        self._events.cancel()

    def abort(self) -> None:
        self._queue.clear()
        self._transport.abort()

    def data_received(self, data: bytes) -> None:
        if self._queue and not self._paused:
            self._paused = True
            self._transport.pause_reading()
        *lines, rest = data.split(b"\n")
        if lines and (self._partial or self._discarding):
            lines[0] = b"" if self._discarding else bytes(self._partial + lines[0])
            self._partial.clear()
            self._discarding = False
        self._queue.extend(lines)
        if rest and not self._discarding:
            self._keep_partial(rest)
        if not self._waiting:
            self._serve()

    def eof_received(self) -> bool:
        """Answer what has come, as `printf … | nc` expects."""
        self._ended = True
        self.data_received(b"\n")
        return True

    def pause_writing(self) -> None:
        self._unread = True

    def resume_writing(self) -> None:
        self._unread = False
        if not self._waiting:
            self._wait(0)

    def _keep_partial(self, rest: bytes) -> None:
        self._partial += rest
        if self._partial.startswith(_TLS_HANDSHAKE):
            self.abort()
        elif len(self._partial) > MAX_MESSAGE_BYTES:
            self._queue.append(Refusal(None, jsonrpc.too_long()))
            self._partial.clear()
            self._discarding = True

    def _serve(self) -> None:
        """Answer for one turn. Replies wait until a realtime board's operations have ended."""
        self._waiting = None
        queue, session = self._queue, self._session
        now_ns = began_ns = monotonic_ns()
        while queue and not self._unread:
            if session.busy_until_ns - now_ns > _PIPELINE_LEAD_NS or now_ns - began_ns > TURN_NS:
                break
            self._take(queue.popleft())
            if self._waiting:
                return
            now_ns = monotonic_ns()
            if len(self._output) > _FLUSH_BYTES:
                break
        if session.busy_until_ns > now_ns:
            self._wait(session.busy_until_ns - now_ns)
            return
        self._flush()
        if self._unread or self._transport.is_closing():
            return
        if (spent_ns := now_ns - began_ns) > TURN_NS or queue:
            # After a long request, others get as much time as it took.
            self._wait(spent_ns if spent_ns > 10 * TURN_NS and len(self._peers) > 1 else 0)
        elif self._ended:
            self._transport.close()
        elif self._paused:
            self._paused = False
            self._transport.resume_reading()
        elif self._linger:
            self._linger.replied(began_ns)

    def _wait(self, time_ns: int) -> None:
        # Timers are only good to a millisecond, so the rest is waited out between other clients.
        if time_ns > 2 * _TIMER_GRAIN_NS:
            self._waiting = self._loop.call_later((time_ns - _TIMER_GRAIN_NS) / 1e9, self._resume)
        else:
            self._waiting = self._loop.call_soon(self._resume)

    def _resume(self) -> None:
        early_ns = self._session.busy_until_ns - monotonic_ns()
        if early_ns > 0:
            self._wait(early_ns)
        else:
            self._flush()
            self._serve()

    def _take(self, item: Any) -> None:
        if type(item) is bytes:
            if not item or item.isspace():
                return
            request = jsonrpc.decode(item)
            if type(request) is dict:
                self._carry_out(request)
            elif isinstance(request, list):
                self._queue.extendleft([_END_OF_BATCH, *map(_InBatch, reversed(request))])
                self._separator = b"["
            elif _HTTP.match(item) or item.startswith(_TLS_HANDSHAKE):
                self.abort()  # a web page could put requests into a body that follows
            else:
                self._take(request)
        elif item is _END_OF_BATCH:
            self._output += b"]\n" if self._separator == b"," else b""
            self._separator = None
        elif isinstance(item, _InBatch):
            self._take(jsonrpc.check_request(item.message))
        elif not isinstance(item, Refusal):
            self._carry_out(item)
        elif item.id is not NO_REPLY:
            self._reply(jsonrpc.encode_error(*item))

    def _carry_out(self, request: jsonrpc.Request) -> None:
        reply_id = request.get("id", NO_REPLY)
        try:
            result = self._session.execute(request["method"], request["params"])
            if type(result) is Playback:
                result = result.play_until(monotonic_ns() + TURN_NS) or result
        except Exception as error:
            self._take(Refusal(reply_id, as_request_error(error)))
            return
        if type(result) is not dict:
            self._waiting = finish_later(reply_id, result)
            self._waiting.add_done_callback(self._slow_work_done)
        elif reply_id is not NO_REPLY:
            self._reply(jsonrpc.encode_result(reply_id, result))

    def _slow_work_done(self, work: asyncio.Future[bytes]) -> None:
        if not (work.cancelled() or self._transport.is_closing()):
            if work.result():
                self._reply(work.result())
            self._resume()

    def _reply(self, reply: bytes) -> None:
        if self._separator is None:
            self._output += reply + b"\n"
        else:
            self._output += self._separator + reply
            self._separator = b","

    def _flush(self) -> None:
        if self._output and not self._transport.is_closing():
            self._transport.write(bytes(self._output))
        self._output.clear()
        if self._events_due and not self._unread:
            self._events_due = False
            self._events.poke()

    def _send_events(self) -> float | None:
        """While the client does not read, changes merge in the feed and cost no memory."""
        if self._unread or self._separator or self._output:
            self._events_due = True
            return None
        for event in self._session.take_events():
            self._reply(jsonrpc.encode_event(event))
        self._flush()
        return self._session.next_event_s()

    def _drop_if_stranger(self) -> None:
        if not self._session.admitted:
            self.abort()
