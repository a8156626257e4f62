"""The operations on GPIO lines."""

from collections.abc import Sequence

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.line import Force, Line
from ncpemu.circuit.timeline import Timed
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import Pulses, Signal, level_at
from ncpemu.protocols.captures.vcd_writer import Setting
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid
from ncpemu.protocols.limits import MAX_PIN_CHANGES
from ncpemu.protocols.params import Step
from ncpemu.protocols.results import Done, LineChanges, LineLevel

SETTLE_NS = 1000
USUAL_LOGIC_V = 5.0
"""An Uno's, for reading a voltage on a board that gives no `logic` and no `mcu`."""
_MOST_CHANGES = 1000


def gpio_set(circuit: Circuit, line: int | str, level: int | None) -> Timed[Done]:
    circuit.timeline.require(SETTLE_NS)
    circuit.line(line).drive(level)
    yield circuit.timeline.now_ns + SETTLE_NS
    return {"time_ns": circuit.timeline.now_ns}


def gpio_sequence(
    circuit: Circuit, steps: Sequence[Step], settle_ns: int = SETTLE_NS
) -> Timed[Done]:
    timeline, checked, length_ns, changes = circuit.timeline, [], settle_ns, 0
    for delay_ns, key, level in steps:
        line = circuit.line(key)
        checked.append((delay_ns, line, level))
        length_ns += delay_ns
        changes += len(line.pins) if isinstance(line, Line) else 0
    timeline.require(length_ns)
    if changes > MAX_PIN_CHANGES:
        cause = f"the steps reach {changes} pins in all; the limit is {MAX_PIN_CHANGES}"
        raise RequestError(ErrorCode.LIMIT, cause)
    for delay_ns, line, level in checked:
        yield timeline.now_ns + delay_ns
        line.drive(level)
    yield timeline.now_ns + settle_ns
    return {"time_ns": timeline.now_ns}


def gpio_pwm(circuit: Circuit, line: int | str, frequency_hz: float, duty: float) -> Timed[Done]:
    circuit.timeline.require(SETTLE_NS)
    start_pwm(circuit, line, frequency_hz, duty)
    yield circuit.timeline.now_ns + SETTLE_NS
    return {"time_ns": circuit.timeline.now_ns}


def start_pwm(circuit: Circuit, line: int | str, frequency_hz: float, duty: float) -> None:
    driven, time_ns = circuit.line(line), circuit.timeline.now_ns
    if not isinstance(driven, Line):
        raise invalid(f"line {line} is part of an I²C bus, and takes no PWM")
    period_ns = round(1e9 / frequency_hz)
    high_ns = round(duty * period_ns)
    before = driven.driven
    signal: Signal = int(high_ns > 0)
    if 0 < high_ns < period_ns:
        # Like a timer's compare register, a new duty leaves the phase alone.
        origin_ns = time_ns
        if isinstance(before, Pulses) and before.period_ns == period_ns:
            origin_ns = before.origin_ns
        signal = Pulses(origin_ns, period_ns, high_ns)
        if signal != before:
            params = {"line": line, "frequency_hz": frequency_hz, "duty": duty}
            circuit.history.note_setting(Setting(time_ns, "gpio.pwm", params))
    driven.drive(signal)


def gpio_force(
    circuit: Circuit, line: int | str, level: int | None = None, voltage_v: float | None = None
) -> Done:
    if level is not None and voltage_v is not None:
        raise invalid("give level or voltage_v, not both")
    target, timeline = circuit.line(line), circuit.timeline
    given = {"level": level} if voltage_v is None else {"voltage_v": voltage_v}
    circuit.history.note_setting(Setting(timeline.now_ns, "gpio.force", {"line": line, **given}))
    if voltage_v is not None:
        level = int(voltage_v >= _reference_v(circuit) / 2)

    def opposed(driven: Signal | None) -> None:
        if not isinstance(driven, Pulses):  # the wire hides it from a replay
            params = {"line": line, "level": driven}
            circuit.history.note_setting(Setting(timeline.now_ns, "gpio.set", params))
        if driven not in (None, level):
            how = "with PWM" if isinstance(driven, Pulses) else "high" if driven else "low"
            message = (
                f"Line {line} is forced {'high' if level else 'low'}, and firmware drives it {how}."
            )
            violation = Violation("line-conflict", str(line), message, "The request gpio.force")
            circuit.findings.report(timeline.now_ns, None, violation)

    target.forced = None if level is None else Force(level, voltage_v, opposed)
    if target.forced and target.driven is not None:
        opposed(target.driven)
    target.settle()
    return {"time_ns": timeline.now_ns}


def gpio_get(circuit: Circuit, line: int | str) -> LineLevel:
    found, now_ns = circuit.line(line), circuit.timeline.now_ns
    result: LineLevel = {"time_ns": now_ns, "level": found.level, "floating": found.floating}
    if not isinstance(found, Line) or isinstance(found.input.signal, Pulses):
        result["changing"] = True
    if found.forced:
        result["forced"] = True
        if found.forced.voltage_v is not None:
            result["voltage_v"] = found.forced.voltage_v
            result["reference_v"] = _reference_v(circuit)
    return result


def gpio_changes(circuit: Circuit, line: int | str, after: int | None = None) -> LineChanges:
    found, now_ns = circuit.line(line), circuit.timeline.now_ns
    count = min(_MOST_CHANGES, 0 if after is None else max(0, found.track.total - after))
    changes: list[tuple[int, int | None]]
    if isinstance(found, Line):
        changes = [
            (at_ns, level_at(signal, at_ns) if source != "released" or found.pulled else None)
            for at_ns, (signal, source) in found.track.latest(count)
        ]
    else:
        changes = list(found.track.latest(count))
    return {"time_ns": now_ns, "count": found.track.total, "changes": changes}


def _reference_v(circuit: Circuit) -> float:
    mcu = circuit.config.microcontroller
    return circuit.config.logic or (mcu.supply_v if mcu else USUAL_LOGIC_V)
