"""The boards of one server, and how long each lives."""

from collections import Counter
from collections.abc import Callable

from ncpemu.config import loader
from ncpemu.config.errors import BoardFileError
from ncpemu.config.fields import suggest
from ncpemu.config.schema import BoardConfig
from ncpemu.history.store.trace import Meter
from ncpemu.host.hosted import HostedBoard, Tally
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid
from ncpemu.protocols.limits import HISTORY_BUDGET_MIB, MAX_BOARDS, MAX_BOARDS_HELD
from ncpemu.protocols.results import ClockMode


class Host:
    """Makes, finds and deletes boards, within the server's limits."""

    def __init__(self, token: str | None = None, budget_mib: int = HISTORY_BUDGET_MIB) -> None:
        self.token = token
        self.history, self._budget_mib = Meter(), budget_mib
        self.boards: dict[str, HostedBoard] = {}
        self.first: HostedBoard | None = None
        """The board to which a new connection is attached."""
        self.sessions = 0
        self.on_new_board: list[Callable[[HostedBoard], None]] = []
        self.retired: Tally = Counter()
        """What happened on the boards that are gone."""
        self._shared: dict[str, BoardConfig] = {}
        self._made = self._kept = 0

    def share(self, config: BoardConfig, clock: ClockMode) -> HostedBoard:
        if config.name in self.boards:
            cause = f"two boards are named {config.name!r}; give one another `name`"
            raise BoardFileError(cause)
        self._shared[config.name] = config
        return self._add(
            HostedBoard(config.name, config, clock, self.history, shared=True, keep=True)
        )

    def create(self, config: BoardConfig, clock: ClockMode, keep: bool = False) -> HostedBoard:
        if len(self.boards) >= MAX_BOARDS:
            raise RequestError(ErrorCode.LIMIT, f"the server has its limit of {MAX_BOARDS} boards")
        if keep and self._kept >= MAX_BOARDS_HELD:
            cause = f"the server has its limit of {MAX_BOARDS_HELD} kept boards; delete some"
            raise RequestError(ErrorCode.LIMIT, cause)
        if self.history.size_bytes > self._budget_mib << 20:
            cause = (
                f"the boards' histories are past the server's budget of {self._budget_mib} MiB; "
                "delete or reset a board, or start the server with a larger --history-budget"
            )
            raise RequestError(ErrorCode.LIMIT, cause)
        self._made += 1
        while (board_id := f"{config.name}-{self._made}") in self.boards:
            self._made += 1
        self._kept += keep
        return self._add(
            HostedBoard(board_id, config, clock, self.history, shared=False, keep=keep)
        )

    def template(self, name: str | None) -> BoardConfig:
        """Only names are looked up, so that no request can make the server read a file."""
        if name is None:
            return self.first.circuit.config if self.first else loader.bundled("demo")
        if name in self._shared:
            return self._shared[name]
        if name.lower() in loader.bundled_names():
            return loader.bundled(name.lower())
        if name in self.boards:
            return self.boards[name].circuit.config
        known = [*self._shared, *loader.bundled_names()]
        raise invalid(f"there is no template {name!r}; {suggest(name, known)}")

    def find(self, board_id: str) -> HostedBoard:
        if board_id not in self.boards:
            cause = f"there is no board {board_id!r}; a private one goes with its last connection"
            raise RequestError(
                ErrorCode.NO_SUCH_BOARD, f"{cause}; {suggest(board_id, self._shared)}"
            )
        return self.boards[board_id]

    def release(self, board: HostedBoard) -> None:
        board.holders -= 1
        if not (board.holders or board.keep or board.deleted):
            self.delete(board)

    def delete(self, board: HostedBoard) -> None:
        if board.shared:
            cause = f"{board.id!r} is a shared board, which can be reset but not deleted"
            raise RequestError(ErrorCode.NOT_ALLOWED, cause)
        del self.boards[board.id]
        board.deleted = True
        board.access.hold.cut_off_parked()
        board.access.hold.release()
        self._kept -= board.keep
        self.retired.update(board.tally())
        board.notify()
        board.circuit.history.trace.free()

    def _add(self, board: HostedBoard) -> HostedBoard:
        self.boards[board.id] = board
        self.first = self.first or board
        for listener in self.on_new_board:
            listener(board)
        return board
