"""When one client is read, served and made to wait, so that it delays no other."""

import asyncio
from time import monotonic_ns
from typing import cast

from ncpemu.host.boards import Host
from ncpemu.host.session import Session
from ncpemu.protocols import jsonrpc
from ncpemu.protocols.errors import ErrorCode, RequestError
from ncpemu.protocols.limits import MAX_CONNECTIONS
from ncpemu.server.inbox import Inbox, Mark
from ncpemu.server.outbox import Outbox
from ncpemu.server.responder import respond
from ncpemu.server.slow_work import TURN_NS

ADMISSION_S = 30.0
"""How long a client has to give the token."""

_PIPELINE_LEAD_NS = 2_000_000
_TIMER_GRAIN_NS = 1_000_000
_FLUSH_BYTES = 64 * 1024


class Connection(asyncio.Protocol):
    """Serves one client's requests in turns of bounded length."""

    def __init__(self, host: Host, peers: set["Connection"], *, admitted: bool = False) -> None:
        self._peers = peers
        self._loop = asyncio.get_running_loop()
        self._session = Session(host, admitted=admitted)
        self._inbox = Inbox()
        self._next_turn: asyncio.Handle | asyncio.Future[bytes] | None = None
        self._admission: asyncio.TimerHandle | None = None
        self._reading = True
        self._input_ended = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._outbox = Outbox(self._transport, self._session.subscriptions)
        self._session.recall = self._outbox.recall
        self._peers.add(self)
        if len(self._peers) > MAX_CONNECTIONS:
            cause = f"the server has its limit of {MAX_CONNECTIONS} connections"
            self._outbox.add(jsonrpc.encode_error(None, RequestError(ErrorCode.LIMIT, cause)))
            self._outbox.flush()
            self._transport.close()
        elif not self._session.admitted:
            self._admission = self._loop.call_later(ADMISSION_S, self._drop_if_stranger)

    def connection_lost(self, exc: Exception | None) -> None:
        self._peers.discard(self)
        while self._inbox.waiting and self._session.runs_ahead:  # the program took these as done
            respond(self._inbox.take(), self._session, self._outbox)
        self._inbox.waiting.clear()
        for pending in (self._next_turn, self._admission):
            if pending:
                pending.cancel()
        self._session.close()
        self._outbox.close()

    def abort(self) -> None:
        self._inbox.waiting.clear()
        self._transport.abort()

    def data_received(self, data: bytes) -> None:
        if self._inbox.waiting and self._reading:
            self._reading = False
            self._transport.pause_reading()
        self._inbox.feed(data)
        if not self._next_turn:
            self._take_turn()

    def eof_received(self) -> bool:
        """Answer what has come, as `printf … | nc` expects."""
        self._input_ended = True
        self.data_received(b"\n")
        return True

    def pause_writing(self) -> None:
        self._outbox.client_reads = False

    def resume_writing(self) -> None:
        self._outbox.client_reads = True
        if not self._next_turn:
            self._wait(0)

    def _take_turn(self) -> None:
        self._next_turn = None
        inbox, outbox, session = self._inbox, self._outbox, self._session
        now_ns = began_ns = monotonic_ns()
        hang_up = Mark.OTHER_PROTOCOL
        while inbox.waiting and outbox.client_reads and len(outbox.unsent) <= _FLUSH_BYTES:
            if session.busy_until_ns - now_ns > _PIPELINE_LEAD_NS or now_ns - began_ns > TURN_NS:
                break
            if (item := inbox.take()) is hang_up:
                self.abort()
            elif slow_work := respond(item, session, outbox):
                self._next_turn = slow_work
                slow_work.add_done_callback(self._slow_work_done)
                return
            now_ns = monotonic_ns()
        self._end_turn(began_ns, now_ns)

    def _end_turn(self, began_ns: int, now_ns: int) -> None:
        """Replies wait until a realtime board's operations have ended."""
        if self._session.busy_until_ns > now_ns:
            self._wait(self._session.busy_until_ns - now_ns)
            return
        self._outbox.flush()
        if not self._outbox.client_reads or self._transport.is_closing():
            return
        if (spent_ns := now_ns - began_ns) > TURN_NS or self._inbox.waiting:
            # After a long request, others get as much time as it took.
            self._wait(spent_ns if spent_ns > 10 * TURN_NS and len(self._peers) > 1 else 0)
        elif self._input_ended:
            self._transport.close()
        elif not self._reading:
            self._reading = True
            self._transport.resume_reading()

    def _wait(self, time_ns: int) -> None:
        # Timers are only good to a millisecond, so the rest is waited out between other clients.
        if time_ns > 2 * _TIMER_GRAIN_NS:
            self._next_turn = self._loop.call_later((time_ns - _TIMER_GRAIN_NS) / 1e9, self._resume)
        else:
            self._next_turn = self._loop.call_soon(self._resume)

    def _resume(self) -> None:
        early_ns = self._session.busy_until_ns - monotonic_ns()
        if early_ns > 0:
            self._wait(early_ns)
        else:
            self._outbox.flush()
            self._take_turn()

    def _slow_work_done(self, work: asyncio.Future[bytes]) -> None:
        if not (work.cancelled() or self._transport.is_closing()):
            if work.result():
                self._outbox.add(work.result())
            self._resume()

    def _drop_if_stranger(self) -> None:
        if not self._session.admitted:
            self.abort()
