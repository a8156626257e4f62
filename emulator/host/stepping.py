"""The operations by which firmware runs ahead, and by which a test steps it."""

from time import monotonic
from typing import Any

from ncpemu.circuit.timeline import Timed
from ncpemu.host.hold import HoldState
from ncpemu.host.hosted import HostedBoard
from ncpemu.host.lease import LeaseState
from ncpemu.host.pending import GIVE_WAY, Blocked
from ncpemu.host.session import Session
from ncpemu.protocols import results
from ncpemu.protocols.errors import ErrorCode, RequestError
from ncpemu.protocols.limits import MAX_TIME_NS


def clock_hold(
    session: Session, board: HostedBoard, until_ns: int, step_ns: int = 0, wait_ns: int = 0
) -> results.Hold | Blocked:
    hold, timeline = board.access.hold, board.circuit.timeline
    hold.set(session, until_ns, step_ns)
    session.accesses.add(board.access)
    timeline.may_pause = True
    if timeline.due_ns < until_ns:  # a chip will change by itself
        hold.note_activity(timeline.due_ns - 1)
    return clock_wait(session, board, wait_ns)


def clock_wait(session: Session, board: HostedBoard, wait_ns: int = 0) -> results.Hold | Blocked:
    access, deadline_s = board.access, monotonic() + wait_ns / 1e9
    owners = access.owner_count

    def look() -> Any:
        info, clock, left_s = board.info(), board.clock, deadline_s - monotonic()
        held = access.hold.state(info["time_ns"]) is HoldState.HELD
        follows_the_wall = clock.realtime and not clock.standing
        if not (held or follows_the_wall or left_s <= 0 or access.owner_count < owners):
            return Blocked(access, left_s, look)
        news = {
            "stirred": access.hold.saw_activity,
            "findings": board.circuit.findings.raised.total(),
        }
        return {**info, "held": held, "standing": clock.standing, **news}

    outcome: results.Hold | Blocked = look()
    return outcome


def clock_release(session: Session, board: HostedBoard, drop: bool = False) -> results.Done:
    if (hold := board.access.hold).holder is session:
        if drop:
            hold.cut_off_parked()
        hold.release()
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
    access, circuit, last = board.access, board.circuit, session.last_result
    timeline, hold = circuit.timeline, access.hold
    if ns and board.clock.realtime:
        raise RequestError(ErrorCode.NOT_ALLOWED, f"{board.id!r} runs in real time")
    timeline.require(ns)
    access.note_program(session)
    end_ns = timeline.now_ns + ns
    while timeline.now_ns < end_ns and epoch in (None, access.epoch):
        yield min(end_ns, hold.until_ns) if access.is_stepped(session) else end_ns
    if access.lease.belongs_to(session):
        others_wait = access.lease.state is LeaseState.RECALLED
        access.lease.end()
        if others_wait:
            yield GIVE_WAY
    if not idle:
        access.note_activity(session, timeline.now_ns)
    lent = ahead and not board.clock.realtime and access.lend(session)
    lease: results.Lease = {
        "time_ns": timeline.now_ns,
        "until_ns": timeline.now_ns if ahead and not lent else min(hold.until_ns, MAX_TIME_NS),
        "ahead": lent and hold.state(timeline.now_ns) is not HoldState.WATCHING,
        "epoch": access.epoch,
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
