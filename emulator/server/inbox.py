"""What a client has sent and is not yet carried out: bytes in, one request at a time out."""

import re
from collections import deque
from enum import Enum, auto
from typing import Any, NamedTuple

from ncpemu.protocols import jsonrpc
from ncpemu.protocols.jsonrpc import Refusal, Request
from ncpemu.protocols.limits import MAX_MESSAGE_BYTES

_HTTP = re.compile(rb"[A-Z]+ \S+ HTTP/|(?i:host):")
_TLS_HANDSHAKE = b"\x16\x03"


class Mark(Enum):
    BLANK_LINE = auto()
    BATCH_BEGINS = auto()
    BATCH_ENDS = auto()
    OTHER_PROTOCOL = auto()
    """Hang up: a web page could put requests into the body that follows."""


class _InBatch(NamedTuple):
    message: Any


class Inbox:
    """Cuts a client's bytes into checked requests."""

    def __init__(self) -> None:
        self.waiting: deque[bytes | _InBatch | Refusal | Mark] = deque()
        self._partial = bytearray()
        self._discarding = False
        """The rest of a line that is too long."""

    def feed(self, data: bytes) -> None:
        *lines, rest = data.split(b"\n")
        if lines and (self._partial or self._discarding):
            lines[0] = b"" if self._discarding else bytes(self._partial + lines[0])
            self._partial.clear()
            self._discarding = False
        self.waiting.extend(lines)
        if rest and not self._discarding:
            self._keep_partial(rest)

    def take(self) -> Request | Refusal | Mark:
        """Lines are decoded only now, so that the cost falls into the client's own turn."""
        item = self.waiting.popleft()
        if not isinstance(item, bytes):
            return jsonrpc.check_request(item.message) if isinstance(item, _InBatch) else item
        if not item or item.isspace():
            return Mark.BLANK_LINE
        decoded = jsonrpc.decode(item)
        if isinstance(decoded, Request):
            return decoded
        if isinstance(decoded, list):
            self.waiting.appendleft(Mark.BATCH_ENDS)
            self.waiting.extendleft(map(_InBatch, reversed(decoded)))
            return Mark.BATCH_BEGINS
        foreign = _HTTP.match(item) or item.startswith(_TLS_HANDSHAKE)
        return Mark.OTHER_PROTOCOL if foreign else decoded

    def _keep_partial(self, rest: bytes) -> None:
        self._partial += rest
        if self._partial.startswith(_TLS_HANDSHAKE):
            self.waiting.append(Mark.OTHER_PROTOCOL)
        elif len(self._partial) > MAX_MESSAGE_BYTES:
            self.waiting.append(Refusal(None, jsonrpc.too_long()))
            self._partial.clear()
            self._discarding = True
