"""What goes to a client: replies, alone or in a batch, and events in the gaps between them."""

import asyncio

from ncpemu.host.subscriptions import Subscriptions
from ncpemu.protocols import jsonrpc
from ncpemu.server.throttle import Throttle

EVENT_INTERVAL_S = 0.02


class Outbox:
    """Gathers one client's replies and events, and sends them together."""

    def __init__(self, transport: asyncio.Transport, subscriptions: Subscriptions) -> None:
        self.unsent = bytearray()
        self.client_reads = True
        self._transport, self._subscriptions = transport, subscriptions
        self._separator: bytes | None = None
        """What comes before the next reply, while a batch is being answered."""
        self._events = Throttle(EVENT_INTERVAL_S, self._send_events)
        self._events_put_off = False
        subscriptions.wake = self._events.request

    def add(self, message: bytes) -> None:
        if self._separator is None:
            self.unsent += message + b"\n"
        else:
            self.unsent += self._separator + message
            self._separator = b","

    def recall(self) -> None:
        if self._separator is None:  # a client that runs ahead sends no batches
            self.add(jsonrpc.RECALL)
            self.flush()

    def begin_batch(self) -> None:
        self._separator = b"["

    def end_batch(self) -> None:
        self.unsent += b"]\n" if self._separator == b"," else b""
        self._separator = None

    def flush(self) -> None:
        if self.unsent and not self._transport.is_closing():
            self._transport.write(bytes(self.unsent))
        self.unsent.clear()
        if self._events_put_off and self.client_reads:
            self._events_put_off = False
            self._events.request()

    def close(self) -> None:
        self._events.cancel()

    def _send_events(self) -> float | None:
        """While the client does not read, changes merge in the feed and cost no memory."""
        if not self.client_reads or self._separator or self.unsent:
            self._events_put_off = True
            return None
        for event in self._subscriptions.take_events():
            self.add(jsonrpc.encode_event(event))
        self.flush()
        return self._subscriptions.next_event_s()
