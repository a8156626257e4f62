"""The operations that firmware performs: I²C transfers and GPIO."""

from collections.abc import Sequence

from ncpemu.board.bench import Bench
from ncpemu.board.bus import unpack
from ncpemu.board.line import Line
from ncpemu.board.playback import Steps
from ncpemu.devices.signals import Pulses, Signal
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid
from ncpemu.protocols.i2c_wire import BITS_PER_BYTE, WireMessage, transfer_periods
from ncpemu.protocols.limits import MAX_PIN_CHANGES, MAX_TRANSFER_BYTES
from ncpemu.protocols.params import Message, Step
from ncpemu.protocols.results import Done, MessageResult, TransferResult, WriteResult

SETTLE_NS = 1000
_EMPTY_FRAME_PERIODS = transfer_periods(1, 0)


def i2c_write(
    bench: Bench,
    address: int,
    data: list[int],
    bus: str | None = None,
    frequency_hz: float | None = None,
) -> WriteResult:
    on, timeline = bench.bus(bus), bench.timeline
    period_ns = int(1e9 / frequency_hz) if frequency_hz else on.period_ns
    timeline.require((_EMPTY_FRAME_PERIODS + BITS_PER_BYTE * len(data)) * period_ns)
    sent = on.transfer(period_ns, ((address << 1, bytes(data)),))
    if not sent:
        return {"time_ns": timeline.now_ns, "ack": False, "written": 0, "stuck": True}
    _, _, taken, ack = sent
    result: WriteResult = {"time_ns": timeline.now_ns, "ack": ack, "written": len(taken)}
    return result if ack or not taken else {**result, "written": len(taken) - 1, "addressed": True}


def i2c_transfer(
    bench: Bench,
    messages: Sequence[Message],
    bus: str | None = None,
    frequency_hz: float | None = None,
) -> TransferResult:
    on, timeline = bench.bus(bus), bench.timeline
    period_ns = int(1e9 / frequency_hz) if frequency_hz else on.period_ns
    groups = _join_continued(messages)
    frames = [
        (
            group[0]["address"] << 1 | ("read" in group[0]),
            b"".join(bytes(each.get("write", ())) for each in group),
        )
        for group in groups
    ]
    size = sum(len(data) for _, data in frames)
    if size > MAX_TRANSFER_BYTES:
        cause = f"the transfer has {size} bytes; the limit is {MAX_TRANSFER_BYTES}"
        raise RequestError(ErrorCode.LIMIT, cause)
    timeline.require(transfer_periods(len(frames), size) * period_ns)
    sent = on.transfer(period_ns, frames)
    if not sent:
        return {"time_ns": timeline.now_ns, "ack": False, "messages": [], "stuck": True}
    pairs = zip(groups, unpack(sent)[1], strict=False)
    results = [each for pair in pairs for each in _results(*pair)]
    taken, ack = sent[-2:]
    result: TransferResult = {"time_ns": timeline.now_ns, "ack": ack, "messages": results}
    return result if ack or not taken else {**result, "addressed": True}


def gpio_set(bench: Bench, line: int | str, level: int | None) -> Done:
    timeline = bench.timeline
    timeline.require(SETTLE_NS)
    bench.line(line).drive(level)
    timeline.run_until(timeline.now_ns + SETTLE_NS)
    return {"time_ns": timeline.now_ns}


def gpio_sequence(bench: Bench, steps: Sequence[Step], settle_ns: int = SETTLE_NS) -> Steps:
    timeline = bench.timeline
    timeline.require(sum(step[0] for step in steps) + settle_ns)
    lines = [bench.line(step[1]) for step in steps]
    changes = sum(len(line.pins) for line in lines if isinstance(line, Line))
    if changes > MAX_PIN_CHANGES:
        cause = f"the steps reach {changes} pins in all; the limit is {MAX_PIN_CHANGES}"
        raise RequestError(ErrorCode.LIMIT, cause)

    def play() -> Steps:
        for (delay_ns, _, level), line in zip(steps, lines, strict=True):
            timeline.run_until(timeline.now_ns + delay_ns)
            line.drive(level)
            yield
        timeline.run_until(timeline.now_ns + settle_ns)
        return {"time_ns": timeline.now_ns}

    return play()


def gpio_pwm(bench: Bench, line: int | str, frequency_hz: float, duty: float) -> Done:
    bench.timeline.require(SETTLE_NS)
    start_pwm(bench, line, frequency_hz, duty)
    bench.timeline.run_until(bench.timeline.now_ns + SETTLE_NS)
    return {"time_ns": bench.timeline.now_ns}


def start_pwm(bench: Bench, line: int | str, frequency_hz: float, duty: float) -> None:
    driven, time_ns = bench.line(line), bench.timeline.now_ns
    if not isinstance(driven, Line):
        raise invalid(f"line {line} is part of an I²C bus, and takes no PWM")
    period_ns = round(1e9 / frequency_hz)
    high_ns = round(duty * period_ns)
    before = driven.input.signal
    signal: Signal = int(high_ns > 0)
    if 0 < high_ns < period_ns:
        # Like a timer's compare register, a new duty leaves the phase alone.
        origin_ns = time_ns
        if isinstance(before, Pulses) and before.period_ns == period_ns:
            origin_ns = before.origin_ns
        signal = Pulses(origin_ns, period_ns, high_ns)
        if signal != before:
            params = {"line": line, "frequency_hz": frequency_hz, "duty": duty}
            bench.settings.add(time_ns, ("gpio.pwm", params), weight=4)
    driven.drive(signal)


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
        return [{"ack": False, "data": []}]  # every chip so far is write-only
    results: list[MessageResult] = []
    _, taken, ack = sent
    left = len(taken) if ack else max(0, len(taken) - 1)
    for message in group:
        size = len(message["write"])
        if not ack and (size > left or not taken):
            return [*results, {"ack": False, "written": left}]
        results.append({"ack": True, "written": size})
        left -= size
    return results
