"""The boards that one client watches, and its numbered events."""

from collections.abc import Callable

from ncpemu.host.feed import Feed, News
from ncpemu.host.hosted import HostedBoard
from ncpemu.protocols.errors import ErrorCode, RequestError
from ncpemu.protocols.limits import MAX_SUBSCRIPTIONS


class Subscriptions:
    """One feed for each board that the client watches."""

    def __init__(self) -> None:
        self.wake: Callable[[], None] = lambda: None
        """Called when there may be events to take. Set it before the first subscription."""
        self._feeds: dict[str, Feed] = {}
        self._count = 0

    def add(self, board: HostedBoard) -> None:
        if board.id in self._feeds:
            return
        if len(self._feeds) >= MAX_SUBSCRIPTIONS:
            cause = f"this connection has its limit of {MAX_SUBSCRIPTIONS} subscriptions"
            raise RequestError(ErrorCode.LIMIT, cause)
        self._feeds[board.id] = Feed(board)
        self._feeds[board.id].look()  # events tell of changes from now on
        board.watchers.append(self.wake)
        self.wake()

    def remove(self, board: HostedBoard) -> None:
        if self._feeds.pop(board.id, None):
            board.watchers.remove(self.wake)

    def close(self) -> None:
        for feed in list(self._feeds.values()):
            self.remove(feed.board)

    def take_events(self) -> list[News]:
        events = []
        for feed in list(self._feeds.values()):
            for news in feed.look():
                self._count += 1
                events.append({"seq": self._count, **news})
            if feed.board.deleted:
                self.remove(feed.board)
        return events

    def next_event_s(self) -> float | None:
        waits = (feed.board.clock.next_change_s() for feed in self._feeds.values())
        return min((each for each in waits if each is not None), default=None)
