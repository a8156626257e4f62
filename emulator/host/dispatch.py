"""The one place where a checked request is carried out, and the table of what carries out each."""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from types import GeneratorType
from typing import Any, NamedTuple

from ncpemu.circuit import faults, gpio, i2c, queries
from ncpemu.host import operations
from ncpemu.host.hosted import HostedBoard
from ncpemu.host.pending import Playback, play_briefly
from ncpemu.host.session import Session
from ncpemu.protocols.errors import ErrorCode, RequestError


class Takes(Enum):
    """What a handler is given before the request's own parameters."""

    SESSION = auto()
    SESSION_AND_BOARD = auto()
    CIRCUIT = auto()


class Handler(NamedTuple):
    carry_out: Callable[..., Any]
    takes: Takes
    changes: bool = False
    """Whether the board then counts as used, and its watchers are told."""


HANDLERS = {
    "hello": Handler(operations.hello, Takes.SESSION),
    "board.create": Handler(operations.board_create, Takes.SESSION),
    "board.attach": Handler(operations.board_attach, Takes.SESSION),
    "board.delete": Handler(operations.board_delete, Takes.SESSION),
    "board.list": Handler(operations.board_list, Takes.SESSION),
    "board.describe": Handler(operations.board_describe, Takes.SESSION_AND_BOARD),
    "board.reset": Handler(operations.board_reset, Takes.SESSION_AND_BOARD),
    "clock.advance": Handler(operations.clock_advance, Takes.SESSION_AND_BOARD, changes=True),
    "clock.claim": Handler(operations.clock_claim, Takes.SESSION_AND_BOARD),
    "clock.follow": Handler(operations.clock_follow, Takes.SESSION_AND_BOARD),
    "events.subscribe": Handler(operations.events_subscribe, Takes.SESSION_AND_BOARD),
    "events.unsubscribe": Handler(operations.events_unsubscribe, Takes.SESSION_AND_BOARD),
    "i2c.write": Handler(i2c.i2c_write, Takes.CIRCUIT, changes=True),
    "i2c.transfer": Handler(i2c.i2c_transfer, Takes.CIRCUIT, changes=True),
    "gpio.set": Handler(gpio.gpio_set, Takes.CIRCUIT, changes=True),
    "gpio.sequence": Handler(gpio.gpio_sequence, Takes.CIRCUIT, changes=True),
    "gpio.pwm": Handler(gpio.gpio_pwm, Takes.CIRCUIT, changes=True),
    "env.set": Handler(faults.env_set, Takes.CIRCUIT, changes=True),
    "fault.set": Handler(faults.fault_set, Takes.CIRCUIT, changes=True),
    "fault.clear": Handler(faults.fault_clear, Takes.CIRCUIT, changes=True),
    "gpio.get": Handler(queries.gpio_get, Takes.CIRCUIT),
    "env.get": Handler(queries.env_get, Takes.CIRCUIT),
    "device.get": Handler(queries.device_get, Takes.CIRCUIT),
    "device.list": Handler(queries.device_list, Takes.CIRCUIT),
    "device.measure": Handler(queries.device_measure, Takes.CIRCUIT),
    "findings.list": Handler(queries.findings_list, Takes.CIRCUIT),
    "findings.clear": Handler(queries.findings_clear, Takes.CIRCUIT),
    "trace.traffic": Handler(queries.trace_traffic, Takes.CIRCUIT),
    "trace.vcd": Handler(queries.trace_vcd, Takes.CIRCUIT),
}


def execute(session: Session, method: str, params: dict[str, Any]) -> Any:
    """The result; or a `Playback`; or a slow function, safe in a thread, that gives it."""
    if not session.admitted and method != "hello":
        cause = "this server needs a token: send hello with it first"
        raise RequestError(ErrorCode.UNAUTHORIZED, cause)
    carry_out, takes, changes = HANDLERS[method]
    if takes is Takes.SESSION:
        return carry_out(session, **params)
    board = session.board(params.pop("board", None))
    if board.playback:
        board.playback()
    if takes is Takes.SESSION_AND_BOARD:
        result = carry_out(session, board, **params)
    else:
        if board.clock.realtime:
            _meet_the_wall(board)
        result = carry_out(board.circuit, **params)
    if type(result) is GeneratorType:
        work, timeline = result, board.circuit.timeline
        if (result := play_briefly(work, timeline)) is None:
            board.playback = Playback(work, timeline, partial(_changed, session, board))
            return board.playback
    if changes:
        _changed(session, board)
    return result


def _meet_the_wall(board: HostedBoard) -> None:
    if board.clock.standing:
        board.clock.start()
        board.notify()
    board.sync()
    for bus in board.circuit.buses.values():
        bus.target.forget_timing()


def _changed(session: Session, board: HostedBoard) -> None:
    board.used, board.playback = True, None
    if board.clock.realtime:
        session.busy_until_ns = board.clock.wall_deadline_ns()
    if board.watchers:
        board.notify()
