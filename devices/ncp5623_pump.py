"""The NCP5623's analog side: a 1×/2× charge pump and three PWM current sinks."""

from collections.abc import Hashable
from typing import Literal, NamedTuple

from ncpemu.devices.chip import Conditions, Mode, Output
from ncpemu.devices.led import Led
from ncpemu.devices.ratings import Ratings
from ncpemu.devices.roots import find_root
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import Light, Pulses
from ncpemu.devices.units import exceeds, si

RATINGS = Ratings(
    datasheet="NCP5623B",
    supply_v=(2.7, 5.5),  # Power Supply Section
    supply_max_v=7.0,  # Maximum Ratings, as are the next three
    ambient_c=(-40.0, 85.0),
    pin_margin_v=0.0,
    theta_c_per_w=200.0,
    logic_section="Digital Parameters Section",
)
LED_NAMES = ("led1", "led2", "led3")

# Analog Section
VREF_V = 0.6
CURRENT_RATIO = 2400
PWM_SLOT_NS = 14_881  # a 32nd of a period at 2.1 kHz
# Power Supply Section
STANDBY_A = 0.8e-6
OPERATING_A = 350e-6
SHORT_CIRCUIT_A = 45e-3
OVP_V = (4.4, 5.7)
GUARANTEED_A = ((3.0, 55e-3), (3.3, 75e-3))  # by Vbat
LED_MAX_A = 37e-3  # Pin Assignment, note 2
TOTAL_MAX_A = 90e-3  # Features
VOUT_MAX_V = 7.0  # Maximum Ratings
# (A) The first two are fitted to the efficiency rows of the Power Supply Section.
PUMP_OHM = {1: 4.0, 2: 16.0}
SINK_BIAS_A = 0.31e-3
SINK_HEADROOM_V = 0.1
SINK_OHM = 0.01  # (A) keeps the current defined in an LED with no resistance of its own

Phase = Literal["unpowered", "never_programmed", "shutdown", "starting", "running"]
Pwm = tuple[int, ...]
WHITE: Pwm = (31, 31, 31)


def step_current(rset_ohm: float, step: int) -> float:
    """Equation 2 and its notes."""
    return VREF_V / rset_ohm * CURRENT_RATIO / (31 - min(step, 30)) if step else 0.0


def _duty(code: int) -> float:
    return 1.0 if code == 31 else code / 32  # (A) between the ends


def _light(current_a: float, code: int) -> Light:
    if code == 31:
        return Light(current_a)
    if code == 0 or current_a == 0:
        return Light()
    return Light(current_a, 0.0, Pulses(0, 32 * PWM_SLOT_NS, code * PWM_SLOT_NS))


class _Channel(NamedTuple):
    """A sink that is on and has a path for its current."""

    name: str
    duty: float
    knee_v: float
    rd_ohm: float

    def current(self, wanted_a: float, vout_v: float) -> float:
        spare_v = vout_v - SINK_HEADROOM_V - self.knee_v
        return max(0.0, min(wanted_a, spare_v / max(self.rd_ohm, SINK_OHM)))


class Pump:
    """The analog side in one circuit under one set of conditions."""

    def __init__(self, rset_ohm: float, leds: tuple[Led, ...], conditions: Conditions) -> None:
        self._rset_ohm = rset_ohm
        self._leds = dict(zip(LED_NAMES, leds, strict=True))
        self._conditions = conditions

    def solve(self, phase: Phase, step: int, pwm: Pwm) -> Output:
        vbat_v = self._conditions.vbat_v
        if phase == "unpowered":
            return self._dark("unpowered", phase, 0.0, 0.0)
        if phase in ("never_programmed", "shutdown"):
            return self._dark("off", phase, 0.0, STANDBY_A)
        driven = [name for name, code in zip(LED_NAMES, pwm, strict=True) if code and step]
        faults = self._check_faults(driven)
        reason = self._reason_if_dark(step, driven)
        if self._conditions.output_shorted:
            return self._dark("on", reason, 0.0, SHORT_CIRCUIT_A, faults)
        if not driven:
            return self._dark("on", reason, vbat_v, OPERATING_A)
        if self._conditions.open_leds.issuperset(driven):
            return self._dark("on", reason, sum(OVP_V) / 2, OPERATING_A, faults, pump_mode=2)
        output = self._lit(step, pwm, reason, faults)
        if phase == "starting":
            waiting = self._dark("on", output.dark_because or phase, vbat_v, OPERATING_A)
            return waiting._replace(violations=output.violations)
        return output

    def _reason_if_dark(self, step: int, driven: list[str]) -> str:
        conditions = self._conditions
        if not driven:
            return "pwm_zero" if step else "current_step_zero"
        shorted = conditions.output_shorted or conditions.shorted_leds.intersection(driven)
        if shorted and conditions.open_leds.isdisjoint(driven):
            return "short_circuit"
        return "open_load"

    def _dark(
        self,
        mode: Mode,
        reason: str,
        vout_v: float,
        ibat_a: float,
        faults: list[Violation] | None = None,
        pump_mode: int = 1,
    ) -> Output:
        junction_c = self._junction(self._conditions.vbat_v * ibat_a)
        violations = [] if mode == "unpowered" else RATINGS.check_junction(junction_c)
        readings = {"pump_mode": pump_mode if mode == "on" else 0}
        violations = (faults or []) + violations
        lights = (Light(),) * 3
        return Output(mode, reason, lights, vout_v, ibat_a, 0.0, junction_c, readings, violations)

    def _lit(self, step: int, pwm: Pwm, reason: str, violations: list[Violation]) -> Output:
        conditions = self._conditions
        codes = dict(zip(LED_NAMES, pwm, strict=True))
        channels = [
            _Channel(name, _duty(codes[name]), 0.0, 0.0)
            if name in conditions.shorted_leds
            else _Channel(name, _duty(codes[name]), led.knee_v, led.rd_ohm)
            for name, led in self._leds.items()
            if codes[name] and name not in conditions.open_leds
        ]
        duties = sum(channel.duty for channel in channels)
        set_a = step_current(self._rset_ohm, step)
        wanted_a = min(set_a, LED_MAX_A, TOTAL_MAX_A / duties)
        pump_mode, vout_v = self._regulate(channels, wanted_a)

        lights = dict.fromkeys(LED_NAMES, Light())
        iout_a = led_w = 0.0
        for channel in channels:
            name, current_a = channel.name, channel.current(wanted_a, vout_v)
            iout_a += current_a * channel.duty
            led_w += current_a * channel.duty * (channel.knee_v + channel.rd_ohm * current_a)
            if exceeds(set_a, current_a):
                message = f"{name} gets {si(current_a, 'A')} of the {si(set_a, 'A')} that is set."
                section = "Load Current Calculation"
                violations.append(RATINGS.violation("out-of-regulation", name, message, section))
            if name not in conditions.shorted_leds:
                lights[name] = _light(current_a, codes[name])
                violations += self._leds[name].check(name, current_a)

        ibat_a = iout_a * pump_mode + OPERATING_A + SINK_BIAS_A
        battery_w = conditions.vbat_v * ibat_a
        junction_c = self._junction(battery_w - led_w)
        violations += self._check_load(set_a, set_a * duties, vout_v)
        violations += RATINGS.check_junction(junction_c)
        lit = any(light.on_a for light in lights.values())
        return Output(
            mode="on",
            dark_because=None if lit else reason,
            lights=tuple(lights.values()),
            vout_v=vout_v,
            ibat_a=ibat_a,
            efficiency=vout_v * iout_a / battery_w if lit else 0.0,
            junction_c=junction_c,
            readings={"pump_mode": pump_mode},
            violations=violations,
        )

    def _regulate(self, channels: list[_Channel], wanted_a: float) -> tuple[int, float]:
        """Choose the pump's mode, and find the voltage at which it meets the load."""
        vbat_v = self._conditions.vbat_v
        total_a = wanted_a * sum(channel.duty for channel in channels)
        needed_v = max(each.knee_v + each.rd_ohm * wanted_a for each in channels) + SINK_HEADROOM_V
        vout_v = vbat_v - PUMP_OHM[1] * total_a
        if vout_v >= needed_v:
            return 1, vout_v

        def excess(vout_v: float) -> float:
            load_a = sum(each.current(wanted_a, vout_v) * each.duty for each in channels)
            return vout_v - (2 * vbat_v - PUMP_OHM[2] * load_a)

        return 2, find_root(excess, 0.0, OVP_V[1])

    def _junction(self, loss_w: float) -> float:
        return self._conditions.ambient_c + loss_w * RATINGS.theta_c_per_w

    def _check_load(self, each_a: float, total_a: float, vout_v: float) -> list[Violation]:
        (low_v, low_a), (high_v, high_a) = GUARANTEED_A
        share = min(1.0, max(0.0, (self._conditions.vbat_v - low_v) / (high_v - low_v)))
        limit_a = low_a + share * (high_a - low_a)  # (A) interpolated
        code = "output-overload"
        return [
            *RATINGS.above(
                code, "The total LED current", total_a, limit_a, "A", "Power Supply Section"
            ),
            *RATINGS.above(code, "The current per LED", each_a, LED_MAX_A, "A", "Pin Assignment"),
            *RATINGS.past_maximum("Vout", vout_v, VOUT_MAX_V, "V"),
        ]

    def _check_faults(self, driven: list[str]) -> list[Violation]:
        found = []
        if self._conditions.output_shorted:
            message = f"Vout is shorted to ground, and draws its limit, {si(SHORT_CIRCUIT_A, 'A')}."
            found.append(("short-circuit", "output", message))
        for name in driven:
            if name in self._conditions.open_leds:
                found.append(("open-load", name, f"{name} is open while its output is on."))
            elif name in self._conditions.shorted_leds:
                found.append(("short-circuit", name, f"{name} is shorted while its output is on."))
        return [RATINGS.violation(*each, "DC/DC Operation") for each in found]


class PumpDrive(NamedTuple):
    pump: Pump
    phase: Phase
    step: int
    pwm: Pwm

    def solve(self) -> Output:
        return self.pump.solve(self.phase, self.step, self.pwm)

    def family(self) -> Hashable:
        return self.pump, self.step

    def worst_case(self) -> "PumpDrive":
        return PumpDrive(self.pump, "running", self.step, WHITE)
