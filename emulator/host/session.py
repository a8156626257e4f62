"""One client's standing with a host: whether it is admitted, and which boards it holds."""

import hmac
from collections.abc import Callable
from typing import Any

from ncpemu.host.access import Access
from ncpemu.host.boards import Host
from ncpemu.host.hosted import HostedBoard
from ncpemu.host.subscriptions import Subscriptions
from ncpemu.protocols.errors import ErrorCode, RequestError
from ncpemu.protocols.limits import MAX_BOARDS_HELD


def token_matches(expected: str, given: str | None) -> bool:
    return hmac.compare_digest(expected.encode(), (given or "").encode(errors="replace"))


class Session:
    """Lives as long as a connection, and keeps its boards alive."""

    def __init__(self, host: Host, *, admitted: bool = False) -> None:
        self.host = host
        self.admitted = admitted or host.token is None
        self.attached = host.first
        self.subscriptions = Subscriptions()
        self.busy_until_ns = 0
        """When, on the monotonic clock, the last operation on a realtime board ends."""
        self.accesses: set[Access] = set()
        """Of the boards whose clock it has claimed or holds."""
        self.recall: Callable[[], None] = lambda: None
        """Tells the client that its lease is wanted back."""
        self.last_result: dict[str, Any] = {}
        self._held: dict[str, HostedBoard] = {}
        host.sessions += 1

    @property
    def runs_ahead(self) -> bool:
        return any(each.lease.belongs_to(self) for each in self.accesses)

    def admit(self, token: str | None) -> None:
        if not self.admitted and not token_matches(self.host.token or "", token):
            cause = "the token is wrong" if token else "this server needs a token"
            raise RequestError(ErrorCode.UNAUTHORIZED, cause)
        self.admitted = True

    def attach(self, board: HostedBoard) -> None:
        if board.id not in self._held:
            self.require_room()
            self._held[board.id] = board
            board.holders += 1
        self.attached = board

    def require_room(self) -> None:
        if len(self._held) >= MAX_BOARDS_HELD:
            self._held = {key: each for key, each in self._held.items() if not each.deleted}
        if len(self._held) >= MAX_BOARDS_HELD:
            cause = f"this connection holds its limit of {MAX_BOARDS_HELD} boards; delete some"
            raise RequestError(ErrorCode.LIMIT, cause)

    def delete(self, board: HostedBoard) -> None:
        self.host.delete(board)
        self._held.pop(board.id, None)
        self.accesses.discard(board.access)

    def board(self, board_id: str | None) -> HostedBoard:
        """The board that a request names, or else the attached one."""
        board = self.attached if board_id is None else self.host.find(board_id)
        if board is None or board.deleted:
            cause = f"the board {board.id!r} was deleted" if board else "there is no board"
            raise RequestError(ErrorCode.NO_SUCH_BOARD, f"{cause}; create one or attach to one")
        return board

    def close(self) -> None:
        self.subscriptions.close()
        while self.accesses:
            self.accesses.pop().leave(self)
        while self._held:
            self.host.release(self._held.popitem()[1])
        self.attached = None
        self.host.sessions -= 1
