"""One client's view of a hub, and the one place where a checked request is carried out."""

import hmac
from collections.abc import Callable
from functools import partial
from typing import Any

from ncpemu.board import faults, inputs, queries
from ncpemu.board.feed import Feed, News
from ncpemu.board.hosted import HostedBoard
from ncpemu.board.hub import Hub
from ncpemu.board.playback import Playback
from ncpemu.config import loader
from ncpemu.config.errors import BoardFileError
from ncpemu.protocols import results
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid
from ncpemu.protocols.limits import MAX_BOARDS_HELD, MAX_SUBSCRIPTIONS, PROTOCOL_VERSION
from ncpemu.protocols.vocabulary import OPERATIONS
from ncpemu.version import VERSION

_ON_A_BENCH: dict[str, tuple[Callable[..., Any], bool]] = {
    method: (getattr(module, operation.name), module is not queries)
    for method, operation in OPERATIONS.items()
    for module in (inputs, faults, queries)
    if hasattr(module, operation.name)
}
"""Each operation that needs no session, and whether it changes the board."""


def token_matches(expected: str, given: str | None) -> bool:
    return hmac.compare_digest(expected.encode(), (given or "").encode(errors="replace"))


class Session:
    def __init__(
        self, hub: Hub, wake: Callable[[], None] = lambda: None, *, admitted: bool = False
    ) -> None:
        self.admitted = admitted or hub.token is None
        self.attached = hub.first
        self.busy_until_ns = 0
        """When, on the monotonic clock, the last operation on a realtime board ends."""
        self._hub = hub
        self._wake = wake
        self._held: dict[str, HostedBoard] = {}
        self._feeds: dict[str, Feed] = {}
        self._events = 0
        hub.sessions += 1

    def execute(self, method: str, params: dict[str, Any]) -> Any:
        """The result; or a `Playback`; or a slow function, safe in a thread, that gives it."""
        if not self.admitted and method != "hello":
            cause = "this server needs a token: send hello with it first"
            raise RequestError(ErrorCode.UNAUTHORIZED, cause)
        if method not in _ON_A_BENCH:
            return getattr(self, OPERATIONS[method].name)(**params)
        operation, changes = _ON_A_BENCH[method]
        board = self.attached
        if "board" in params or board is None or board.deleted or board.playback:
            board = self._board(params.pop("board", None))
        if board.realtime:
            if board.standing:
                board.start_clock()
                board.notify()
            board.sync()
            for bus in board.bench.buses.values():
                bus.target.forget_timing()
        result = operation(board.bench, **params)
        if changes:
            if type(result) is not dict:
                result = board.playback = Playback(result, partial(self._changed, board))
            elif board.realtime or board.watchers or not board.used:
                self._changed(board)
        return result

    def _changed(self, board: HostedBoard) -> None:
        board.used, board.playback = True, None
        if board.realtime:
            self.busy_until_ns = board.wall_deadline_ns()
        board.notify()

    def close(self) -> None:
        for feed in list(self._feeds.values()):
            self._unsubscribe(feed.board)
        while self._held:
            self._hub.release(self._held.popitem()[1])
        self.attached = None
        self._hub.sessions -= 1

    def take_events(self) -> list[News]:
        events = []
        for feed in list(self._feeds.values()):
            for news in feed.look():
                self._events += 1
                events.append({"seq": self._events, **news})
            if feed.board.deleted:
                self._unsubscribe(feed.board)
        return events

    def next_event_s(self) -> float | None:
        waits = (feed.board.next_change_s() for feed in self._feeds.values())
        return min((each for each in waits if each is not None), default=None)

    def hello(self, token: str | None = None) -> results.Hello:
        if not self.admitted and not token_matches(self._hub.token or "", token):
            cause = "the token is wrong" if token else "this server needs a token"
            raise RequestError(ErrorCode.UNAUTHORIZED, cause)
        self.admitted = True
        board = self.attached if self.attached and not self.attached.deleted else None
        return {
            "protocol": PROTOCOL_VERSION,
            "version": VERSION,
            "boards": list(self._hub.boards),
            "board": board.id if board else None,
            "clock": board.clock if board else None,
        }

    def board_create(
        self,
        template: str | None = None,
        config: dict[str, Any] | None = None,
        clock: results.ClockMode | None = None,
        keep: bool = False,
    ) -> results.BoardInfo:
        if template is not None and config is not None:
            raise invalid("give template or config, not both")
        self._require_room()
        try:
            chosen = self._hub.template(template) if config is None else loader.load(config)
        except BoardFileError as error:
            raise invalid(str(error)) from None
        return self.attach(self._hub.create(chosen, clock or "virtual", keep))

    def board_attach(self, board: str) -> results.BoardInfo:
        return self.attach(self._hub.find(board))

    def attach(self, board: HostedBoard) -> results.BoardInfo:
        if board.id not in self._held:
            self._require_room()
            self._held[board.id] = board
            board.holders += 1
        self.attached = board
        return board.info()

    def board_delete(self, board: str) -> results.Done:
        deleted = self._hub.find(board)
        self._hub.delete(deleted)
        self._held.pop(board, None)
        return _done(deleted)

    def board_list(self) -> results.BoardList:
        return {"boards": [board.entry() for board in self._hub.boards.values()]}

    def board_describe(self, board: str | None = None) -> results.Description:
        return self._board(board).describe()

    def board_reset(self, board: str | None = None) -> results.Done:
        target = self._board(board)
        target.reset()
        target.notify()
        return {"time_ns": 0}

    def clock_advance(self, ns: int, board: str | None = None) -> results.Done:
        target = self._board(board)
        if target.realtime:
            cause = f"{target.id!r} runs in real time; make a virtual board with board.create"
            raise RequestError(ErrorCode.NOT_ALLOWED, cause)
        timeline = target.bench.timeline
        timeline.require(ns)
        timeline.run_until(timeline.now_ns + ns)
        self._changed(target)
        return {"time_ns": timeline.now_ns}

    def clock_claim(self, board: str | None = None) -> results.BoardInfo:
        target = self._board(board)
        if target.realtime:
            _private(target).make_virtual()
            target.notify()
        return target.info()

    def clock_follow(self, board: str | None = None) -> results.Done:
        target = self._board(board)
        done = _done(target)
        if not target.realtime:
            _private(target).make_realtime()
            target.notify()
        return done

    def events_subscribe(self, board: str | None = None) -> results.Done:
        target = self._board(board)
        if target.id not in self._feeds:
            if len(self._feeds) >= MAX_SUBSCRIPTIONS:
                cause = f"this connection has its limit of {MAX_SUBSCRIPTIONS} subscriptions"
                raise RequestError(ErrorCode.LIMIT, cause)
            self._feeds[target.id] = Feed(target)
            self._feeds[target.id].look()  # events tell of changes from now on
            target.watchers.append(self._wake)
            self._wake()
        return _done(target)

    def events_unsubscribe(self, board: str | None = None) -> results.Done:
        target = self._board(board)
        self._unsubscribe(target)
        return _done(target)

    def _unsubscribe(self, board: HostedBoard) -> None:
        if self._feeds.pop(board.id, None):
            board.watchers.remove(self._wake)

    def _board(self, board_id: str | None) -> HostedBoard:
        board = self.attached if board_id is None else self._hub.find(board_id)
        if board is None or board.deleted:
            cause = f"the board {board.id!r} was deleted" if board else "there is no board"
            raise RequestError(ErrorCode.NO_SUCH_BOARD, f"{cause}; create one or attach to one")
        if board.playback:
            board.playback()
        return board

    def _require_room(self) -> None:
        if len(self._held) >= MAX_BOARDS_HELD:
            self._held = {key: each for key, each in self._held.items() if not each.deleted}
        if len(self._held) >= MAX_BOARDS_HELD:
            cause = f"this connection holds its limit of {MAX_BOARDS_HELD} boards; delete some"
            raise RequestError(ErrorCode.LIMIT, cause)


def _done(board: HostedBoard) -> results.Done:
    return {"time_ns": board.info()["time_ns"]}


def _private(board: HostedBoard) -> HostedBoard:
    if board.shared:
        cause = f"{board.id!r} is shared, so its clock stays {board.clock}; use a private board"
        raise RequestError(ErrorCode.NOT_ALLOWED, cause)
    return board
