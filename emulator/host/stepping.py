"""The operations by which firmware runs ahead, and by which a test steps it."""

from time import monotonic
from typing import Any

from ncpemu.circuit.timeline import Timed
from ncpemu.host.hosted import HostedBoard
from ncpemu.host.pending import GIVE_WAY, Blocked
from ncpemu.host.session import Session
from ncpemu.protocols import results
from ncpemu.protocols.errors import ErrorCode, RequestError
from ncpemu.protocols.limits import MAX_TIME_NS


def clock_hold(
    session: Session, board: HostedBoard, until_ns: int, step_ns: int = 0, wait_ns: int = 0
) -> results.Hold | Blocked:
    board.gate.hold(session, board.circuit.timeline, until_ns, step_ns)
    return clock_wait(session, board, wait_ns)


def clock_wait(session: Session, board: HostedBoard, wait_ns: int = 0) -> results.Hold | Blocked:
    gate, deadline_s, owners = board.gate, monotonic() + wait_ns / 1e9, len(board.gate.owners)

    def look() -> results.Hold | Blocked:
        info, clock = board.info(), board.clock
        held, left_s = gate.is_held(info["time_ns"]), deadline_s - monotonic()
        follows_the_wall = clock.realtime and not clock.standing
        if not (held or follows_the_wall or left_s <= 0 or len(gate.owners) < owners):
            return Blocked(gate, left_s, look)
        return {**info, "held": held, "stirred": gate.stirred, "standing": clock.standing}

    return look()


def clock_release(session: Session, board: HostedBoard, drop: bool = False) -> results.Done:
    if board.gate.holder is session:
        board.gate.release(drop=drop)
        board.circuit.timeline.may_pause = False
    return {"time_ns": board.circuit.timeline.now_ns}


def clock_lease(
    session: Session,
    board: HostedBoard,
    ns: int = 0,
    epoch: int | None = None,
    ahead: bool = True,
    idle: bool = False,
) -> Timed[results.Lease]:
    gate, circuit, last = board.gate, board.circuit, session.last_result
    timeline = circuit.timeline
    if ns and board.clock.realtime:
        raise RequestError(ErrorCode.NOT_ALLOWED, f"{board.id!r} runs in real time")
    timeline.require(ns)
    gate.program = session
    end_ns = timeline.now_ns + ns
    while timeline.now_ns < end_ns and epoch in (None, gate.epoch):
        yield min(end_ns, gate.hold_ns) if gate.stops(session) else end_ns
    if gate.lessee is session:
        others_wait = gate.recalled
        gate.end_lease()
        if others_wait:
            yield GIVE_WAY
    if not idle and gate.stops(session):
        gate.stir(timeline.now_ns)
    lent = ahead and not board.clock.realtime and gate.lend(session)
    lease: results.Lease = {
        "time_ns": timeline.now_ns,
        "until_ns": timeline.now_ns if ahead and not lent else min(gate.hold_ns, MAX_TIME_NS),
        "ahead": lent and not gate.is_alert(),
        "epoch": gate.epoch,
        "wires": [line for line in circuit.config.bus_lines() if isinstance(line, int)],
        "buses": {
            name: [bus.period_ns, *bus.sure_addresses()] for name, bus in circuit.buses.items()
        },
    }
    if "ack" in last:
        lease["last"] = _outcome(last)
    return lease


def _outcome(result: dict[str, Any]) -> dict[str, bool]:
    return {key: result[key] for key in ("ack", "addressed", "stuck") if key in result}
