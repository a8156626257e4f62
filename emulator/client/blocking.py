"""A blocking client of the socket protocol."""

import itertools
import socket
import threading
import time
from collections import deque
from collections.abc import Iterable
from typing import Any

from ncpemu.client.caller import Caller
from ncpemu.client.common import DEFAULT_TIMEOUT_S, KEPT_EVENTS, Target, result_of
from ncpemu.protocols.errors import ConnectionLost
from ncpemu.protocols.jsonrpc import encode_request
from ncpemu.protocols.results import Event

_UNANSWERED_BYTES = 32 * 1024
"""Fits any socket's buffer, so that sending never waits for a server that waits for us to read."""
_PART_S = 0.5


class Client(Caller):
    """Connects at once. Threads may share it: their calls take turns."""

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
        self._lock = threading.Lock()
        self._ids = itertools.count(1)
        self._received = bytearray()
        self._events: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._socket = self._connect()
        try:
            self.pipeline(self._target.greeting())
        except BaseException:
            self.close()
            raise

    @property
    def address(self) -> str:
        return self._target.address

    def pipeline(self, calls: Iterable[tuple[str, dict[str, Any]]]) -> list[Any]:
        numbered = [(next(self._ids), method, params) for method, params in calls]
        lines = [encode_request(*each) + b"\n" for each in numbered]
        replies: list[dict[str, Any]] = []
        with self._lock:
            while (first := len(replies)) < len(lines):
                end, size = first + 1, len(lines[first])
                while end < len(lines) and (size := size + len(lines[end])) < _UNANSWERED_BYTES:
                    end += 1
                self._send(b"".join(lines[first:end]))
                replies += [self._reply_to(each[0], each[1]) for each in numbered[first:end]]
        return [result_of(reply) for reply in replies]

    def next_event(self, timeout: float | None = None) -> Event:
        timeout = self.timeout if timeout is None else timeout
        with self._lock:
            patience = _Patience(timeout)
            while not self._events:
                if self._receive(patience) is None:
                    raise self._target.late("waiting for an event", timeout)
            return self._events.popleft()

    def close(self) -> None:
        self._socket.close()

    def _twin(self, board: str) -> "Client":
        """A second connection to the same server."""
        return Client(self.address, board=board, token=self._target.token, timeout=self.timeout)

    def _call(self, method: str, params: dict[str, Any]) -> Any:
        return self.pipeline([(method, params)])[0]

    def _connect(self) -> socket.socket:
        endpoint = self._target.endpoint()
        try:
            if not isinstance(endpoint, str):
                connection = socket.create_connection(endpoint, self.timeout)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                return connection
            with socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(self.timeout)
                connection.connect(endpoint)
                return connection.dup()
        except OSError as error:
            raise self._target.unreachable(error) from None

    def _send(self, data: bytes) -> None:
        try:
            self._socket.settimeout(self.timeout)
            self._socket.sendall(data)
        except BaseException as error:
            self.close()  # half a message may have gone
            if isinstance(error, TimeoutError):
                raise self._target.late("sending", self.timeout) from None
            if isinstance(error, OSError):
                raise self._target.lost() from None
            raise

    def _reply_to(self, request_id: int, method: str) -> dict[str, Any]:
        """Replies to calls that have timed out are passed over."""
        patience = _Patience(self.timeout)
        while (message := self._receive(patience)) is not None:
            if message.get("id", 0) in (request_id, None):
                return message
        raise self._target.late(method, self.timeout)

    def _receive(self, patience: "_Patience") -> dict[str, Any] | None:
        """The next message, or None if there is none in time."""
        searched = 0
        while (end := self._received.find(b"\n", searched)) < 0:
            searched = len(self._received)
            try:
                if (wait_s := patience.next_wait_s()) is not None:
                    self._socket.settimeout(wait_s)
                chunk = self._socket.recv(1 << 16)
            except TimeoutError:
                if patience.is_spent():
                    return None
                continue
            except OSError:
                chunk = b""
            if not chunk:
                self.close()
                raise self._target.lost()
            self._received += chunk
        line = bytes(self._received[:end])
        del self._received[: end + 1]
        try:
            message = self._target.parse(line)
        except ConnectionLost:
            self.close()
            raise
        if message.get("method") == "event":
            self._events.append(message["params"])
        return message


class _Patience:
    """A time-out that is waited out in parts, so that a stall of this process counts as one."""

    def __init__(self, timeout_s: float | None) -> None:
        self._left_s, self._looked_s = timeout_s, time.monotonic()

    def next_wait_s(self) -> float | None:
        if self._left_s is None:
            return None
        before_s, self._looked_s = self._looked_s, time.monotonic()
        self._left_s -= min(self._looked_s - before_s, 2 * _PART_S)
        return max(1e-6, min(self._left_s, _PART_S))

    def is_spent(self) -> bool:
        self.next_wait_s()
        return self._left_s is not None and self._left_s <= 0
