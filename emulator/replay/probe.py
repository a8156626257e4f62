"""One GPIO line of a board, driven as a capture says."""

from collections import deque

from ncpemu.circuit.line import Line
from ncpemu.config.chips import ENABLE_PIN
from ncpemu.devices.signals import Pulses, level_at
from ncpemu.protocols.captures.vcd_writer import PWM_SUFFIX, RELEASED_SUFFIX


class Probe:
    """One line, and what the capture last said of it."""

    def __init__(self, line: Line, pwm_is_known: bool) -> None:
        self.line = line
        self.levels: dict[str, int | None] = {}
        self._pwm_is_known = pwm_is_known
        self.is_driven = False
        self._edges: deque[int] = deque(maxlen=3)

    def apply(self, time_ns: int) -> None:
        level = self.levels.get("")
        if self.line.forced:  # the settings say what firmware does meanwhile
            return
        if self.levels.get(PWM_SUFFIX):
            if not self._pwm_is_known and level is not None:
                self._follow_pwm(self.line, time_ns, level)
            self.is_driven = True
            return
        self._edges.clear()
        # Until its level differs from the pull resistor's, nothing shows that a line is driven.
        self.is_driven |= level != self.line.level or RELEASED_SUFFIX in self.levels
        if self.is_driven:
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


def switches_a_supply(line: Line) -> bool:
    return any(pin == ENABLE_PIN for _, pin in line.pins)
