"""The NCP5006's analog side: a boost stage that regulates its load current."""

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import Literal, NamedTuple

from ncpemu.devices.boost import Point
from ncpemu.devices.boost_chip import (
    STRING,
    Converter,
    with_own_supply,
)
from ncpemu.devices.chip import Conditions, Mode, Output
from ncpemu.devices.ratings import Ratings
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import Signal
from ncpemu.devices.units import exceeds, si

RATINGS = Ratings(
    datasheet="NCP5006",
    supply_v=(2.7, 5.5),  # Power Supply Section
    supply_max_v=6.0,  # Maximum Ratings, as are the next four
    ambient_c=(-25.0, 85.0),
    pin_margin_v=0.3,
    theta_c_per_w=250.0,
    dissipation_w=0.16,
    logic_section="Analog Section",
)

# DC/DC Operation
PEAK_LIMIT_A = 350e-3
POWER_LIMIT_W = 1.0
# Power Supply Section
OFF_TIME_S = 320e-9
VOUT_GUARANTEED_V = 21.0
OVP_V = {"low": 21.0, "typical": 24.0, "high": 24.0}  # (A) the compliance, on the switch pin
STANDBY_A = ((3.6, 0.3e-6), (5.5, 0.8e-6))  # by Vbat
# Analog Section
SWITCH_OHM = 1.7
POWER_REALISTIC_W = 0.6  # Typical LEDs Load Mapping
OPERATING_A = 0.5e-3  # (A) the datasheet gives none

Phase = Literal[
    "unpowered", "never_programmed", "thermal_shutdown", "ovp_latched", "shutdown", "enabled"
]


class Regulator(Converter):
    @lru_cache(maxsize=4096)  # noqa: B019
    def settle(self, wanted_a: float) -> Point:
        """Where the loop would settle if no protection acted."""
        circuit, vbat_v = self.circuit, self.conditions.vbat_v
        stage = circuit.stage(vbat_v, SWITCH_OHM, 0.0)
        load = circuit.load(
            self.conditions, circuit.resistor_ohm, OVP_V[self.conditions.corner] - circuit.diode_v
        )
        root = math.sqrt(load.knee_v**2 + 4 * load.resistance_ohm * POWER_LIMIT_W)
        at_full_power_a = 2 * POWER_LIMIT_W / (load.knee_v + root) if root else math.inf
        point = stage.regulated(load, min(wanted_a, at_full_power_a), PEAK_LIMIT_A, OFF_TIME_S)
        return with_own_supply(point, vbat_v, OPERATING_A)

    def rest(self, powered: bool) -> Point:
        (low_v, low_a), (high_v, high_a) = STANDBY_A
        vbat_v = self.conditions.vbat_v
        standby_a = low_a + (high_a - low_a) * max(0.0, vbat_v - low_v) / (high_v - low_v)
        return with_own_supply(self.settle(0.0), vbat_v, standby_a * powered - OPERATING_A)


class RegulatorDrive(NamedTuple):
    regulator: Regulator
    phase: Phase
    wanted_a: float
    flowing: Signal

    def solve(self) -> Output:
        regulator, phase, wanted_a, flowing = self
        resting = regulator.rest(phase != "unpowered")
        if phase != "enabled":
            mode: Mode = "unpowered" if phase == "unpowered" else "off"
            return regulator.output(mode, phase, resting, resting, 0)
        point = regulator.settle(wanted_a)
        violations = regulator.check_running(point, "Output Load Drive")
        if not regulator.circuit.fault(regulator.conditions):
            violations += _check_load(point, regulator.switch_v(point), wanted_a)
        if not flowing:
            resting = regulator.settle(0.0)
        reason = None if wanted_a else "feedback_high"
        return regulator.output("on", reason, point, resting, flowing, violations)

    def family(self) -> Hashable:
        return self

    def worst_case(self) -> "RegulatorDrive":
        return self

    def under(self, conditions: Conditions) -> "RegulatorDrive":
        return self._replace(regulator=self.regulator.under(conditions))

    def is_idle(self) -> bool:
        return not self.wanted_a and self.phase == "enabled"

    def shut_down(self) -> "RegulatorDrive":
        return self._replace(phase="shutdown")


def _check_load(point: Point, switch_v: float, wanted_a: float) -> list[Violation]:
    code, section = "output-overload", "Power Supply Section"
    power_w, mapping = point.vout_v * point.iout_a, "Typical LEDs Load Mapping"
    found = [
        *RATINGS.above(code, "The switch pin", switch_v, VOUT_GUARANTEED_V, "V", section),
        *RATINGS.above(code, "The output power", power_w, POWER_REALISTIC_W, "W", mapping),
    ]
    if exceeds(wanted_a, point.iout_a) and not point.stalled:
        message = f"The LEDs get {si(point.iout_a, 'A')} of the {si(wanted_a, 'A')} that is set."
        code, excess = "out-of-regulation", wanted_a - point.iout_a
        found.append(RATINGS.violation(code, STRING, message, "DC/DC Operation", excess=excess))
    return found
