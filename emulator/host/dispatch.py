"""The one place where a checked request is carried out, and the tables of what carries out each."""

from collections.abc import Callable
from functools import partial
from types import GeneratorType
from typing import Any, NamedTuple

from ncpemu.circuit.operations import faults, firmware, gpio, i2c, neighbors, queries, summary
from ncpemu.host import operations, stepping
from ncpemu.host.hosted import HostedBoard
from ncpemu.host.pending import Blocked, Computation, Outcome, Playback, Result, play_briefly
from ncpemu.host.session import Session
from ncpemu.protocols.errors import ErrorCode, RequestError


class Handler(NamedTuple):
    carry_out: Callable[..., Any]
    """Gives a result, `Timed` work, a `Blocked`, or a function that computes the result."""
    on_circuit: bool
    """It is given the circuit alone, and otherwise the session and the board."""
    changes: bool = False
    """Whether the board then counts as used, and its watchers are told."""
    waits: bool = True
    """Whether it waits for a lease to end, and if it is the program's, for a hold."""


ON_THE_HOST: dict[str, Callable[..., Any]] = {
    "hello": operations.hello,
    "board.create": operations.board_create,
    "board.attach": operations.board_attach,
    "board.delete": operations.board_delete,
    "board.list": operations.board_list,
}
ON_A_BOARD = {
    "board.describe": Handler(operations.board_describe, on_circuit=False, waits=False),
    "board.reset": Handler(operations.board_reset, on_circuit=False),
    "clock.claim": Handler(operations.clock_claim, on_circuit=False),
    "clock.follow": Handler(operations.clock_follow, on_circuit=False),
    "events.subscribe": Handler(operations.events_subscribe, on_circuit=False, waits=False),
    "events.unsubscribe": Handler(operations.events_unsubscribe, on_circuit=False, waits=False),
    "clock.advance": Handler(operations.clock_advance, on_circuit=False, changes=True),
    "clock.sleep": Handler(operations.clock_sleep, on_circuit=False, changes=True),
    "clock.sync": Handler(operations.clock_sync, on_circuit=False, changes=True),
    "clock.start": Handler(operations.clock_start, on_circuit=False, changes=True),
    "clock.hold": Handler(stepping.clock_hold, on_circuit=False),
    "clock.wait": Handler(stepping.clock_wait, on_circuit=False, waits=False),
    "clock.release": Handler(stepping.clock_release, on_circuit=False),
    "clock.lease": Handler(stepping.clock_lease, on_circuit=False, changes=True),
    "gpio.force": Handler(gpio.gpio_force, on_circuit=True, changes=True),
    "gpio.changes": Handler(gpio.gpio_changes, on_circuit=True),
    "neighbor.set": Handler(neighbors.neighbor_set, on_circuit=True, changes=True),
    "neighbor.get": Handler(neighbors.neighbor_get, on_circuit=True),
    "i2c.write": Handler(i2c.i2c_write, on_circuit=True, changes=True),
    "i2c.transfer": Handler(i2c.i2c_transfer, on_circuit=True, changes=True),
    "gpio.set": Handler(gpio.gpio_set, on_circuit=True, changes=True),
    "gpio.sequence": Handler(gpio.gpio_sequence, on_circuit=True, changes=True),
    "gpio.pwm": Handler(gpio.gpio_pwm, on_circuit=True, changes=True),
    "env.set": Handler(faults.env_set, on_circuit=True, changes=True),
    "fault.set": Handler(faults.fault_set, on_circuit=True, changes=True),
    "fault.clear": Handler(faults.fault_clear, on_circuit=True, changes=True),
    "gpio.get": Handler(gpio.gpio_get, on_circuit=True),
    "env.get": Handler(queries.env_get, on_circuit=True),
    "device.get": Handler(queries.device_get, on_circuit=True),
    "device.list": Handler(queries.device_list, on_circuit=True),
    "device.measure": Handler(queries.device_measure, on_circuit=True),
    "findings.list": Handler(queries.findings_list, on_circuit=True),
    "findings.clear": Handler(queries.findings_clear, on_circuit=True),
    "findings.attempt": Handler(queries.findings_attempt, on_circuit=True, changes=True),
    "findings.report": Handler(firmware.findings_report, on_circuit=True, changes=True),
    "findings.locate": Handler(firmware.findings_locate, on_circuit=True),
    "findings.conclude": Handler(firmware.findings_conclude, on_circuit=True),
    "firmware.begin": Handler(firmware.firmware_begin, on_circuit=True),
    "firmware.cause": Handler(firmware.firmware_cause, on_circuit=True),
    "firmware.print": Handler(operations.firmware_print, on_circuit=False, waits=False),
    "firmware.reset": Handler(firmware.firmware_reset, on_circuit=True, changes=True),
    "firmware.end": Handler(firmware.firmware_end, on_circuit=True),
    "trace.output": Handler(firmware.trace_output, on_circuit=True),
    "device.glance": Handler(queries.device_glance, on_circuit=True),
    "trace.summary": Handler(summary.trace_summary, on_circuit=True),
    "trace.chart": Handler(summary.trace_chart, on_circuit=True),
    "trace.looks": Handler(summary.trace_looks, on_circuit=True),
    "trace.levels": Handler(queries.trace_levels, on_circuit=True),
    "trace.traffic": Handler(queries.trace_traffic, on_circuit=True),
    "trace.vcd": Handler(queries.trace_vcd, on_circuit=True),
}


def execute(session: Session, method: str, params: dict[str, Any]) -> Outcome:
    if not session.admitted and method != "hello":
        cause = "this server needs a token: send hello with it first"
        raise RequestError(ErrorCode.UNAUTHORIZED, cause)
    if method in ON_THE_HOST:
        return dict(ON_THE_HOST[method](session, **params))
    carry_out, on_circuit, changes, waits = ON_A_BOARD[method]
    board = session.attached
    if "board" in params or board is None or board.deleted:
        params = params.copy()
        board = session.board(params.pop("board", None))
    if board.playback:
        board.playback.finish()
    access, timeline, is_lease = board.access, board.circuit.timeline, method == "clock.lease"
    if waits:
        if (wait_s := access.wait_s(session, timeline.now_ns)) is not None:
            retry = partial(execute, session, method, params | {"board": board.id})
            return Blocked(access, wait_s, retry)
        if access.hold.holder and not is_lease:
            access.note_activity(session, timeline.now_ns)
    if board.clock.realtime and (on_circuit or is_lease):
        _meet_the_wall(session, board, by_firmware=changes or method.startswith("gpio."))
    if on_circuit:
        board.circuit.findings.site = params.get("site")
        if "site" in params:
            params = params.copy()
            del params["site"]
    given = (
        carry_out(board.circuit, **params) if on_circuit else carry_out(session, board, **params)
    )
    if type(given) is GeneratorType:
        work = given
        given = None if is_lease else play_briefly(work, timeline, access.hold.until_ns)
        if not isinstance(given, dict):
            ended = partial(_ended, session, board, changes, is_lease)
            return Playback(work, session, board, ended, given)
    if changes:
        _ended(session, board, changes, is_lease, given)
    outcome: Outcome = Computation(given) if callable(given) else given
    return outcome


def _meet_the_wall(session: Session, board: HostedBoard, by_firmware: bool) -> None:
    """While a test holds a standing clock, only the program starts it."""
    holder = board.access.hold.holder
    if board.clock.standing and (holder is None or (by_firmware and session is not holder)):
        board.start_clock()
    board.sync()
    for bus in board.circuit.buses.values():
        bus.frames.wire.forget_timing()
    for device in board.circuit.devices.values():
        device.chip.forget_timing()


def _ended(
    session: Session, board: HostedBoard, changed: bool, is_lease: bool, result: Result
) -> None:
    if changed:
        board.used, session.last_result = True, result
        if board.clock.realtime:
            session.busy_until_ns = board.clock.wall_deadline_ns()
    if changed and not is_lease:
        board.access.note_change(session, board.circuit.timeline.now_ns)
    if board.watchers:
        board.notify()
