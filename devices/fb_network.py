"""The RC network through which a PWM line dims an NCP5006 (datasheet, PWM Operation).

(A) The line drives R2 into C3, R3 joins C3 to FB, and R4 joins FB to the sense resistor. The
chip holds FB at its threshold, so C3 moves along one exponential after each change of the line.
"""

import math
from typing import NamedTuple

from ncpemu.devices.signals import NEVER, Pulses

FEEDBACK_V = {"low": 0.185, "typical": 0.2, "high": 0.225}  # Analog Section
_SMOOTH = 0.02  # (A) ripple up to this share of the undimmed current is left out
_RESOLUTION = 1e-3  # of the voltage that would turn the LEDs off
_STEPS_PER_TIME_CONSTANT = 64


class FbParts(NamedTuple):
    r2_ohm: float
    r3_ohm: float
    r4_ohm: float
    c3_f: float
    """0 for a network with no capacitor."""


class FbNetwork:
    """Reports the exponential in fine steps, of which there are a few hundred at most."""

    def __init__(self, parts: FbParts, feedback_v: float) -> None:
        self._parts, self._feedback_v = parts, feedback_v
        self._step_v = _RESOLUTION * self._feedback_v * parts.r3_ohm / parts.r4_ohm
        self._line_v: float | None = None
        self._since_ns = 0
        self._tau_ns = 1.0
        self._final_v = self._held_v = self._feedback_v
        self._gap_v = 0.0
        self.next_change_ns = NEVER

    def follow(self, time_ns: int, line_v: float | None) -> None:
        """Move on to `time_ns`. `line_v` is the line's mean voltage, or None while it floats."""
        if line_v != self._line_v:
            self._redirect(time_ns, line_v)
        elif time_ns < self.next_change_ns:
            return
        gap_v = self._gap_at(time_ns)
        steps = round(gap_v / self._step_v)
        self._held_v = self._final_v + steps * self._step_v
        self.next_change_ns = NEVER
        if steps:
            wait = math.log(abs(gap_v) / ((abs(steps) - 0.5) * self._step_v))
            wait = max(wait, 1 / _STEPS_PER_TIME_CONSTANT)
            self.next_change_ns = time_ns + math.ceil(wait * self._tau_ns)

    def smooths(self, pulses: Pulses, high_v: float) -> bool:
        """Whether the mean of these pulses says all."""
        r2, r3, r4, c3 = self._parts
        swing = high_v / (r2 + r3) * r4 / self._feedback_v
        tau_ns = r2 * r3 / (r2 + r3) * c3 * 1e9
        return swing * pulses.duty * (1 - pulses.duty) * pulses.period_ns <= _SMOOTH * tau_ns

    def led_current(self, rsense_ohm: float) -> float:
        """The load current at which FB sits at its threshold."""
        injected_a = (self._held_v - self._feedback_v) / self._parts.r3_ohm
        return max(
            0.0, (self._feedback_v - injected_a * self._parts.r4_ohm) / rsense_ohm - injected_a
        )

    def _gap_at(self, time_ns: int) -> float:
        if not self._tau_ns:
            return 0.0
        return self._gap_v * math.exp((self._since_ns - time_ns) / self._tau_ns)

    def _redirect(self, time_ns: int, line_v: float | None) -> None:
        r2, r3, _, c3 = self._parts
        now_v = self._final_v + self._gap_at(time_ns)
        share = 0.0 if line_v is None else r3 / (r2 + r3)
        self._final_v = self._feedback_v + ((line_v or 0.0) - self._feedback_v) * share
        self._tau_ns = r3 * (1 - share) * c3 * 1e9
        self._line_v, self._since_ns, self._gap_v = line_v, time_ns, now_v - self._final_v
