"""The operations on GPIO lines."""

from collections.abc import Sequence

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.line import Line
from ncpemu.circuit.timeline import Timed
from ncpemu.devices.signals import Pulses, Signal
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid
from ncpemu.protocols.limits import MAX_PIN_CHANGES
from ncpemu.protocols.params import Step
from ncpemu.protocols.results import Done
from ncpemu.protocols.vcd_writer import Setting

SETTLE_NS = 1000


def gpio_set(circuit: Circuit, line: int | str, level: int | None) -> Timed[Done]:
    circuit.timeline.require(SETTLE_NS)
    circuit.line(line).drive(level)
    yield circuit.timeline.now_ns + SETTLE_NS
    return {"time_ns": circuit.timeline.now_ns}


def gpio_sequence(
    circuit: Circuit, steps: Sequence[Step], settle_ns: int = SETTLE_NS
) -> Timed[Done]:
    lines, length_ns, changes = [], settle_ns, 0
    for delay_ns, key, _ in steps:
        lines.append(line := circuit.line(key))
        length_ns += delay_ns
        changes += len(line.pins) if isinstance(line, Line) else 0
    circuit.timeline.require(length_ns)
    if changes > MAX_PIN_CHANGES:
        cause = f"the steps reach {changes} pins in all; the limit is {MAX_PIN_CHANGES}"
        raise RequestError(ErrorCode.LIMIT, cause)
    for (delay_ns, _, level), line in zip(steps, lines, strict=True):
        yield circuit.timeline.now_ns + delay_ns
        line.drive(level)
    yield circuit.timeline.now_ns + settle_ns
    return {"time_ns": circuit.timeline.now_ns}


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
            circuit.history.note_setting(Setting(time_ns, "gpio.pwm", params))
    driven.drive(signal)
