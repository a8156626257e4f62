"""The operations on a host: making and finding boards, their clocks, and subscriptions."""

from typing import Any

from ncpemu.circuit.timeline import Timed
from ncpemu.config import loader
from ncpemu.config.errors import BoardFileError
from ncpemu.devices.chip import Corner
from ncpemu.host.hosted import HostedBoard
from ncpemu.host.session import Session
from ncpemu.protocols import results
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid
from ncpemu.protocols.limits import PROTOCOL_VERSION
from ncpemu.version import VERSION


def hello(session: Session, token: str | None = None) -> results.Hello:
    session.admit(token)
    board = session.attached if session.attached and not session.attached.deleted else None
    return {
        "protocol": PROTOCOL_VERSION,
        "version": VERSION,
        "boards": list(session.host.boards),
        "board": board.id if board else None,
        "clock": board.clock.mode if board else None,
    }


def board_create(
    session: Session,
    template: str | None = None,
    config: dict[str, Any] | None = None,
    clock: results.ClockMode | None = None,
    keep: bool = False,
    corner: Corner | None = None,
) -> results.BoardInfo:
    if template is not None and config is not None:
        raise invalid("give template or config, not both")
    session.require_room()
    try:
        chosen = session.host.template(template) if config is None else loader.load(config)
    except BoardFileError as error:
        raise invalid(str(error)) from None
    return board_attach(
        session, session.host.create(loader.at_corner(chosen, corner), clock or "virtual", keep).id
    )


def board_attach(session: Session, board: str) -> results.BoardInfo:
    found = session.host.find(board)
    session.attach(found)
    return found.info()


def board_delete(session: Session, board: str) -> results.Done:
    found = session.host.find(board)
    session.delete(found)
    return _done(found)


def board_list(session: Session) -> results.BoardList:
    return {"boards": [board.entry() for board in session.host.boards.values()]}


def board_describe(session: Session, board: HostedBoard) -> results.Description:
    return board.describe()


def board_reset(session: Session, board: HostedBoard) -> results.Done:
    board.reset()
    board.notify()
    return {"time_ns": 0}


def clock_advance(session: Session, board: HostedBoard, ns: int) -> Timed[results.Done]:
    if board.clock.realtime:
        cause = f"{board.id!r} runs in real time; make a virtual board with board.create"
        raise RequestError(ErrorCode.NOT_ALLOWED, cause)
    return clock_sleep(session, board, ns)


def clock_sleep(session: Session, board: HostedBoard, ns: int) -> Timed[results.Done]:
    board.start_clock()
    board.sync()
    board.circuit.timeline.require(ns)
    yield board.circuit.timeline.now_ns + ns
    return {"time_ns": board.circuit.timeline.now_ns}


def clock_sync(session: Session, board: HostedBoard) -> results.Done:
    """Like any request, it has waited for the program's lease to end."""
    return _done(board)


def clock_start(session: Session, board: HostedBoard) -> results.Done:
    board.start_clock()
    return _done(board)


def clock_claim(session: Session, board: HostedBoard) -> results.BoardInfo:
    if board.clock.realtime:
        _private(board).make_virtual()
        board.notify()
    if not board.shared:
        board.access.claim(session)
        session.accesses.add(board.access)
    return board.info()


def clock_follow(session: Session, board: HostedBoard) -> results.Done:
    done = _done(board)
    if not board.clock.realtime:
        _private(board).make_realtime()
        board.notify()
    return done


def firmware_print(
    session: Session, board: HostedBoard, text: str, if_realtime: bool = False
) -> results.Done:
    done = _done(board)
    if board.clock.realtime or not if_realtime:
        board.circuit.history.output.add(done["time_ns"], text)
    return done


def events_subscribe(session: Session, board: HostedBoard) -> results.Done:
    session.subscriptions.add(board)
    return _done(board)


def events_unsubscribe(session: Session, board: HostedBoard) -> results.Done:
    session.subscriptions.remove(board)
    return _done(board)


def _done(board: HostedBoard) -> results.Done:
    return {"time_ns": board.info()["time_ns"]}


def _private(board: HostedBoard) -> HostedBoard:
    if board.shared:
        cause = (
            f"{board.id!r} is shared, so its clock stays {board.clock.mode}; use a private board"
        )
        raise RequestError(ErrorCode.NOT_ALLOWED, cause)
    return board
