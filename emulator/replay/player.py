"""Drives a board's lines as a capture says."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping

from ncpemu.circuit import faults, gpio, queries
from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.line import Line, Wire
from ncpemu.devices.chip import STARTED_NS
from ncpemu.devices.signals import Pulses, level_at
from ncpemu.protocols.errors import RequestError
from ncpemu.protocols.jsonrpc import check_params
from ncpemu.protocols.limits import MAX_TIME_NS
from ncpemu.protocols.vcd_reader import Capture, CapturedSignal, CaptureError, Moment
from ncpemu.protocols.vcd_writer import PWM_SUFFIX, RELEASED_SUFFIX
from ncpemu.replay.matching import Role

_SETTINGS: dict[str, Callable[..., object]] = {
    "env.set": faults.env_set,
    "fault.set": faults.fault_set,
    "fault.clear": faults.fault_clear,
    "findings.attempt": queries.findings_attempt,
    "findings.report": queries.findings_report,
    "gpio.force": gpio.gpio_force,
    "gpio.set": lambda circuit, line, level: circuit.line(line).drive(level),
    "gpio.pwm": gpio.start_pwm,
}


class _Probe:
    """One line, and what the capture last said of it."""

    def __init__(self, line: Line | Wire, is_scl: bool, pwm_is_known: bool) -> None:
        self.line, self.is_scl = line, is_scl
        self.levels: dict[str, int | None] = {}
        self._pwm_is_known = pwm_is_known
        self._driven = False
        self._edges: deque[int] = deque(maxlen=3)

    def order(self) -> int:
        """Edges of one sample: falls first, and SDA only while SCL is low."""
        falls = self.levels.get("") == 0
        return (0 if falls else 3) if self.is_scl else (1 if falls else 2)

    def apply(self, time_ns: int) -> None:
        level = self.levels.get("")
        if self.line.forced:  # the settings say what firmware does meanwhile
            return
        if self.levels.get(PWM_SUFFIX) and isinstance(self.line, Line):
            if not self._pwm_is_known and level is not None:
                self._follow_pwm(self.line, time_ns, level)
            self._driven = True
            return
        self._edges.clear()
        # Until its level differs from the pull resistor's, nothing shows that a line is driven.
        self._driven |= level != self.line.level or RELEASED_SUFFIX in self.levels
        if self._driven:
            self.line.drive(None if self.levels.get(RELEASED_SUFFIX) else level)

    def _follow_pwm(self, line: Line, time_ns: int, level: int) -> None:
        """Learn the pulse train from three edges, so that it goes on where the trace skips it."""
        train = line.input.signal
        if isinstance(train, Pulses):
            if train.next_edge(time_ns - 1) == time_ns and level_at(train, time_ns) == level:
                return
            self._edges.clear()
        self._edges.append(time_ns)
        if len(set(self._edges)) < 3:
            line.drive(level)
        else:
            first_ns, second_ns, _ = self._edges
            learnt = Pulses(time_ns, time_ns - first_ns, second_ns - first_ns)
            line.drive(learnt if level else learnt.inverted())


def play(
    capture: Capture, roles: Mapping[CapturedSignal, Role], circuit: Circuit
) -> Iterator[None]:
    """Yields after each moment of the capture."""
    clocks = [bus.scl for bus in circuit.buses.values()]
    lines = {signal: circuit.line(role.line) for signal, role in roles.items()}
    pwm_is_known = bool(capture.settings)
    probes = {line: _Probe(line, line in clocks, pwm_is_known) for line in lines.values()}
    for bus in circuit.buses.values():
        bus.resolution_ns = math.ceil(capture.sample_ns) if _is_sampled(roles) else 0
    circuit.attempts.read_from_wires = not capture.by_ncpemu
    settings = deque(capture.settings)
    moment = Moment(0, [])
    for moment in capture.moments(roles):
        if moment.time_ns > MAX_TIME_NS - STARTED_NS:
            raise CaptureError("the capture is longer than a board's time, 104 days")
        while settings and settings[0].time_ns <= moment.time_ns:
            _apply_setting(circuit, *settings.popleft())
        circuit.timeline.run_until(moment.time_ns)
        changed: dict[_Probe, set[str]] = {}
        for signal, level in moment.levels:
            probe, suffix = probes[lines[signal]], roles[signal].suffix
            if suffix in changed.get(probe, ()):  # a glitch too short for the timescale
                _apply(changed, moment.time_ns)
            probe.levels[suffix] = level
            changed.setdefault(probe, set()).add(suffix)
        _apply(changed, moment.time_ns)
        yield
    if moment.levels and not capture.by_ncpemu:
        # The capture ends on an edge, so let its last command take effect.
        circuit.timeline.run_until(moment.time_ns + STARTED_NS)
    for bus in circuit.buses.values():
        bus.on_end(circuit.timeline.now_ns, True)
    yield


def _is_sampled(roles: Mapping[CapturedSignal, Role]) -> bool:
    """Our own traces are exact, also when sigrok has rewritten them and names a sample rate."""
    return not any(signal.name == role.line for signal, role in roles.items())


def _apply(changed: dict[_Probe, set[str]], time_ns: int) -> None:
    for probe in sorted(changed, key=_Probe.order):
        probe.apply(time_ns)
    changed.clear()


def _apply_setting(circuit: Circuit, time_ns: int, method: str, params: dict[str, object]) -> None:
    if method not in _SETTINGS or "board" in params:
        raise CaptureError(f"the trace has a setting that cannot be replayed: {method[:40]!r}")
    circuit.timeline.run_until(max(time_ns, circuit.timeline.now_ns))
    try:
        _SETTINGS[method](circuit, **check_params(method, params))
    except RequestError as error:
        raise CaptureError(f"the trace is of another board, so give --board: {error}") from None
