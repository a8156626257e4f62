"""The one place where a checked request is carried out, and the tables of what carries out each."""

from collections.abc import Callable
from functools import partial
from types import GeneratorType
from typing import Any, NamedTuple

from ncpemu.circuit import faults, gpio, i2c, queries, story
from ncpemu.host import operations
from ncpemu.host.hosted import HostedBoard
from ncpemu.host.pending import Playback, play_briefly
from ncpemu.host.session import Session
from ncpemu.protocols.errors import ErrorCode, RequestError


class Handler(NamedTuple):
    carry_out: Callable[..., Any]
    on_circuit: bool
    """It is given the circuit alone, and otherwise the session and the board."""
    changes: bool = False
    """Whether the board then counts as used, and its watchers are told."""


ON_THE_HOST: dict[str, Callable[..., Any]] = {
    "hello": operations.hello,
    "board.create": operations.board_create,
    "board.attach": operations.board_attach,
    "board.delete": operations.board_delete,
    "board.list": operations.board_list,
}
ON_A_BOARD = {
    "board.describe": Handler(operations.board_describe, on_circuit=False),
    "board.reset": Handler(operations.board_reset, on_circuit=False),
    "clock.claim": Handler(operations.clock_claim, on_circuit=False),
    "clock.follow": Handler(operations.clock_follow, on_circuit=False),
    "events.subscribe": Handler(operations.events_subscribe, on_circuit=False),
    "events.unsubscribe": Handler(operations.events_unsubscribe, on_circuit=False),
    "clock.advance": Handler(operations.clock_advance, on_circuit=False, changes=True),
    "i2c.write": Handler(i2c.i2c_write, on_circuit=True, changes=True),
    "i2c.transfer": Handler(i2c.i2c_transfer, on_circuit=True, changes=True),
    "gpio.set": Handler(gpio.gpio_set, on_circuit=True, changes=True),
    "gpio.sequence": Handler(gpio.gpio_sequence, on_circuit=True, changes=True),
    "gpio.pwm": Handler(gpio.gpio_pwm, on_circuit=True, changes=True),
    "env.set": Handler(faults.env_set, on_circuit=True, changes=True),
    "fault.set": Handler(faults.fault_set, on_circuit=True, changes=True),
    "fault.clear": Handler(faults.fault_clear, on_circuit=True, changes=True),
    "gpio.get": Handler(queries.gpio_get, on_circuit=True),
    "env.get": Handler(queries.env_get, on_circuit=True),
    "device.get": Handler(queries.device_get, on_circuit=True),
    "device.list": Handler(queries.device_list, on_circuit=True),
    "device.measure": Handler(queries.device_measure, on_circuit=True),
    "findings.list": Handler(queries.findings_list, on_circuit=True),
    "findings.clear": Handler(queries.findings_clear, on_circuit=True),
    "findings.attempt": Handler(queries.findings_attempt, on_circuit=True, changes=True),
    "device.glance": Handler(queries.device_glance, on_circuit=True),
    "trace.summary": Handler(story.trace_summary, on_circuit=True),
    "trace.chart": Handler(story.trace_chart, on_circuit=True),
    "trace.traffic": Handler(queries.trace_traffic, on_circuit=True),
    "trace.vcd": Handler(queries.trace_vcd, on_circuit=True),
}


def execute(session: Session, method: str, params: dict[str, Any]) -> Any:
    """The result; or a `Playback`; or a slow function, safe in a thread, that gives it."""
    if not session.admitted and method != "hello":
        cause = "this server needs a token: send hello with it first"
        raise RequestError(ErrorCode.UNAUTHORIZED, cause)
    if method in ON_THE_HOST:
        return ON_THE_HOST[method](session, **params)
    carry_out, on_circuit, changes = ON_A_BOARD[method]
    board = session.attached
    if "board" in params or board is None or board.deleted:
        board = session.board(params.pop("board", None))
    if board.playback:
        board.playback()
    if not on_circuit:
        result = carry_out(session, board, **params)
    else:
        if board.clock.realtime:
            _meet_the_wall(board)
        result = carry_out(board.circuit, **params)
    if type(result) is GeneratorType:
        work, timeline = result, board.circuit.timeline
        if (result := play_briefly(work, timeline)) is None:
            board.playback = Playback(work, timeline, partial(_ended, session, board, changes))
            return board.playback
    if changes and (board.clock.realtime or board.watchers or not board.used):
        _ended(session, board, changes)
    return result


def _meet_the_wall(board: HostedBoard) -> None:
    if board.clock.standing:
        board.clock.start()
        board.notify()
    board.sync()
    for bus in board.circuit.buses.values():
        bus.target.forget_timing()


def _ended(session: Session, board: HostedBoard, changed: bool) -> None:
    board.used, board.playback = board.used or changed, None
    if changed and board.clock.realtime:
        session.busy_until_ns = board.clock.wall_deadline_ns()
    board.notify()
