"""The operations that send whole I²C transfers."""

from collections.abc import Sequence
from itertools import islice

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.timeline import Timed, Timeline
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid
from ncpemu.protocols.i2c_wire import BITS_PER_BYTE, WireMessage, transfer_periods
from ncpemu.protocols.limits import MAX_TRANSFER_BYTES
from ncpemu.protocols.params import Message
from ncpemu.protocols.results import MessageResult, TransferResult, WriteResult

_EMPTY_FRAME_PERIODS = transfer_periods(1, 0)


def i2c_write(
    circuit: Circuit,
    address: int,
    data: list[int],
    bus: str | None = None,
    frequency_hz: float | None = None,
    stop: bool = True,
) -> WriteResult | Timed[WriteResult]:
    on, timeline = circuit.bus(bus), circuit.timeline
    period_ns = int(1e9 / frequency_hz) if frequency_hz else on.period_ns
    timeline.require((_EMPTY_FRAME_PERIODS + BITS_PER_BYTE * len(data)) * period_ns)
    frame = bytes(data)
    if stop and on.write_at_once(period_ns, address, frame):
        return {"time_ns": timeline.now_ns, "ack": True, "written": len(data)}
    return _write_result(on.transfer(period_ns, ((address << 1, frame),), stop), timeline)


def _write_result(
    transfer: Timed[tuple[WireMessage, ...]], timeline: Timeline
) -> Timed[WriteResult]:
    sent = yield from transfer
    if not sent:
        return {"time_ns": timeline.now_ns, "ack": False, "written": 0, "stuck": True}
    _, taken, ack = sent[0]
    result: WriteResult = {"time_ns": timeline.now_ns, "ack": ack, "written": len(taken)}
    return result if ack or not taken else {**result, "written": len(taken) - 1, "addressed": True}


def i2c_transfer(
    circuit: Circuit,
    messages: Sequence[Message],
    bus: str | None = None,
    frequency_hz: float | None = None,
    stop: bool = True,
) -> Timed[TransferResult]:
    on, timeline = circuit.bus(bus), circuit.timeline
    period_ns = int(1e9 / frequency_hz) if frequency_hz else on.period_ns
    groups = _join_continued(messages)
    frames = [
        (
            group[0]["address"] << 1 | ("read" in group[0]),
            b"".join(bytes(each["write"] if "write" in each else each["read"]) for each in group),
        )
        for group in groups
    ]
    size = sum(len(data) for _, data in frames)
    if size > MAX_TRANSFER_BYTES:
        cause = f"the transfer has {size} bytes; the limit is {MAX_TRANSFER_BYTES}"
        raise RequestError(ErrorCode.LIMIT, cause)
    timeline.require(transfer_periods(len(frames), size) * period_ns)
    sent = yield from on.transfer(period_ns, frames, stop)
    if not sent:
        return {"time_ns": timeline.now_ns, "ack": False, "messages": [], "stuck": True}
    pairs = zip(groups, sent, strict=False)
    results = [each for pair in pairs for each in _results(*pair)]
    _, taken, ack = sent[-1]
    result: TransferResult = {"time_ns": timeline.now_ns, "ack": ack, "messages": results}
    return result if ack or not taken else {**result, "addressed": True}


def _join_continued(messages: Sequence[Message]) -> list[list[Message]]:
    groups: list[list[Message]] = []
    for index, message in enumerate(messages):
        if ("read" in message) == ("write" in message):
            raise invalid(f"messages[{index}] needs either write or read")
        if not message.get("no_start"):
            groups.append([message])
        elif groups and ("read" in groups[-1][0]) == ("read" in message):
            groups[-1].append(message)
        else:
            raise invalid(f"messages[{index}] has no_start, but follows none of its direction")
    return groups


def _results(group: list[Message], sent: WireMessage) -> list[MessageResult]:
    """Share what was ACKed after one START among the messages that made it up."""
    if "read" in group[0]:
        data = iter(sent.data)
        answered = group if sent.ack else group[:1]
        return [{"ack": sent.ack, "data": list(islice(data, each["read"]))} for each in answered]
    results: list[MessageResult] = []
    left = len(sent.taken)
    for message in group:
        size = len(message["write"])
        if not sent.ack and (size > left or not sent.data):
            return [*results, {"ack": False, "written": left}]
        results.append({"ack": True, "written": size})
        left -= size
    return results
