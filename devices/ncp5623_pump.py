"""The NCP5623's analog side: a 1×/2× charge pump and three PWM current sinks."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Literal, NamedTuple

from ncpemu.devices.chip import Conditions, Mode, Output
from ncpemu.devices.led import LedStrings
from ncpemu.devices.ratings import OVERSHOOT_V, Ratings, check_capacitor
from ncpemu.devices.roots import find_root
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import Light, Pulses
from ncpemu.devices.units import exceeds, si

RATINGS = Ratings(
    datasheet="NCP5623B",
    supply_v=(2.7, 5.5),  # Power Supply Section
    supply_max_v=7.0,  # Maximum Ratings, as are the ambient, θ and the dissipation
    ambient_c=(-40.0, 85.0),
    pin_margin_v=OVERSHOOT_V,  # the note is followed, where the ratings say Vbat
    pin_overshoot_v=0.0,
    theta_c_per_w=200.0,
    dissipation_w=0.2,
    logic_section="Digital Parameters Section",
)
LED_NAMES = ("led1", "led2", "led3")

# Analog Section
VREF_V = {"low": 0.6 * 0.97, "typical": 0.6, "high": 0.6 * 1.03}
CLOCK_MHZ = {"low": 0.8, "typical": 1.0, "high": 1.2}
CURRENT_RATIO = 2400
PWM_SLOT_NS = 14_881  # a 32nd of a period at 2.1 kHz, which comes from the clock
# Power Supply Section
STANDBY_A = 0.8e-6
OPERATING_A = 350e-6
SHORT_CIRCUIT_A = 45e-3
OVP_V = (4.4, 5.7)
VOUT_LIMIT_V = {"low": 4.4, "typical": 5.7, "high": 5.7}
VOUT_GUARANTEED_V = 4.4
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
DARK: Pwm = (0, 0, 0)


class Wiring(NamedTuple):
    """What hangs on the three sinks."""

    leds: tuple[tuple[str, LedStrings], ...]
    """With the name of a sink, which has none if it is left out."""
    joined: bool
    """All three sinks drive the first one's LED."""
    has_pump: bool = True
    """Without one, the LEDs hang on the supply."""
    capacitor_rating_v: float | None = None


def step_current(iref_a: float, step: int) -> float:
    """Equation 2 and its notes."""
    return iref_a * CURRENT_RATIO / (31 - min(step, 30)) if step else 0.0


def _duty(code: int) -> float:
    return 1.0 if code == 31 else code / 32  # (A) between the ends


class _Channel(NamedTuple):
    """An LED that has a path for its current, and the sinks that are on for it."""

    name: str
    duties: tuple[float, ...]
    knee_v: float
    rd_ohm: float

    def needs_v(self, wanted_a: float) -> float:
        return self.knee_v + self.rd_ohm * wanted_a * len(self.duties) + SINK_HEADROOM_V

    def current(self, wanted_a: float, vout_v: float) -> float:
        """While all its sinks are on, of which each wants `wanted_a`."""
        least_v = self.knee_v + SINK_HEADROOM_V
        if not exceeds(vout_v, least_v):
            return 0.0
        return min(wanted_a * len(self.duties), (vout_v - least_v) / max(self.rd_ohm, SINK_OHM))


class Pump:
    """The analog side in one circuit under one set of conditions."""

    def __init__(self, rset_ohm: float, wiring: Wiring, conditions: Conditions) -> None:
        self._rset_ohm = rset_ohm
        self._iref_a = VREF_V[conditions.corner] / rset_ohm
        self._wiring, self._leds = wiring, dict(wiring.leds)
        self._conditions = conditions

    def under(self, conditions: Conditions) -> "Pump":
        return shared_pump(self._rset_ohm, self._wiring, conditions)

    def solve(self, phase: Phase, step: int, pwm: Pwm) -> Output:
        output = self._solve(phase, step, pwm)
        return output.on_own_rail() if self._conditions.own_rail else output

    def _solve(self, phase: Phase, step: int, pwm: Pwm) -> Output:
        vbat_v = self._conditions.vbat_v
        if phase == "unpowered":
            return self._dark("unpowered", phase, 0.0, 0.0)
        if phase in ("never_programmed", "shutdown"):
            return self._dark("off", phase, 0.0, STANDBY_A)
        duties = self._duties(pwm) if step else {}
        driven = list(duties)
        faults = self._check_faults(driven)
        reason = self._reason_if_dark(step, driven, any(pwm))
        if self._conditions.output_shorted:
            return self._dark("on", reason, 0.0, SHORT_CIRCUIT_A, faults)
        if not driven:
            return self._dark("on", reason, vbat_v, OPERATING_A)
        if self._conditions.open_leds.issuperset(driven):
            if not self._wiring.has_pump:
                return self._dark("on", reason, vbat_v, OPERATING_A, faults)
            top_v = VOUT_LIMIT_V[self._conditions.corner]
            faults += check_capacitor(top_v, self._wiring.capacitor_rating_v)
            return self._dark("on", reason, sum(OVP_V) / 2, OPERATING_A, faults, pump_mode=2)
        output = self._lit(step, duties, reason, faults)
        if phase == "starting":
            waiting = self._dark("on", output.dark_because or phase, vbat_v, OPERATING_A)
            return waiting._replace(violations=output.violations)
        return output

    def _duties(self, pwm: Pwm) -> dict[str, tuple[float, ...]]:
        """For each LED that is driven, those of its sinks."""
        codes = (
            {LED_NAMES[0]: pwm}
            if self._wiring.joined
            else dict(zip(LED_NAMES, zip(pwm), strict=True))
        )
        return {
            name: tuple(_duty(code) for code in codes[name] if code)
            for name in self._leds
            if any(codes[name])
        }

    def _reason_if_dark(self, step: int, driven: list[str], any_pwm: bool) -> str:
        conditions = self._conditions
        if not (step and any_pwm):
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
        violations = (
            []
            if mode == "unpowered"
            else RATINGS.check_junction(junction_c, self._conditions.ambient_c)
        )
        readings = {"pump_mode": pump_mode if mode == "on" else 0}
        violations = (faults or []) + violations
        lights = (Light(),) * len(self._leds)
        return Output(
            mode,
            reason,
            lights,
            vout_v,
            ibat_a,
            0.0,
            junction_c,
            readings,
            violations,
            peak_ibat_a=ibat_a,
        )

    def _lit(
        self,
        step: int,
        duties: dict[str, tuple[float, ...]],
        reason: str,
        violations: list[Violation],
    ) -> Output:
        """(A) The pulses begin together and 1 µF cannot bridge one, so the load is their sum."""
        conditions = self._conditions
        channels = [
            _Channel(name, its, *self._leds[name].load(name in conditions.shorted_leds, 0.0))
            for name, its in duties.items()
            if name not in conditions.open_leds
        ]
        sinks = sum(len(channel.duties) for channel in channels)
        set_a = step_current(self._iref_a, step)
        wanted_a = min(set_a, LED_MAX_A)
        if self._wiring.has_pump:
            wanted_a = min(wanted_a, TOTAL_MAX_A / sinks)
        pump_mode, vout_v = self._regulate(channels, wanted_a)
        lights = dict.fromkeys(self._leds, Light())
        iout_a = peak_iout_a = led_w = 0.0
        for channel in channels:
            name, strings, peak_a = (
                channel.name,
                self._leds[channel.name],
                channel.current(wanted_a, vout_v),
            )
            mean_a = peak_a * sum(channel.duties) / len(channel.duties)
            iout_a += mean_a
            peak_iout_a += peak_a
            led_w += mean_a * (channel.knee_v + channel.rd_ohm * peak_a)
            if exceeds(asked_a := set_a * len(channel.duties), peak_a):
                message = f"{name} gets {si(peak_a, 'A')} of the {si(asked_a, 'A')} that is set."
                section = "Load Current Calculation"
                violations.append(
                    RATINGS.violation(
                        "out-of-regulation", name, message, section, excess=asked_a - peak_a
                    )
                )
            if channel.knee_v:  # it is not shorted
                lights[name] = self._light(mean_a / strings.parallel, max(channel.duties))
                violations += strings.led.check(name, peak_a / strings.parallel)
        ibat_a = iout_a * pump_mode + OPERATING_A + SINK_BIAS_A
        battery_w = conditions.vbat_v * ibat_a
        junction_c = self._junction(battery_w - led_w)
        if self._wiring.has_pump:
            needed_v = max(each.needs_v(wanted_a) for each in channels)
            violations += self._check_pump(set_a * sinks, needed_v, vout_v)
        violations += RATINGS.above(
            "output-overload", "The current of one sink", set_a, LED_MAX_A, "A", "Pin Assignment"
        )
        violations += check_capacitor(vout_v, self._wiring.capacitor_rating_v)
        violations += RATINGS.check_junction(junction_c, conditions.ambient_c)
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
            peak_ibat_a=peak_iout_a * pump_mode + OPERATING_A + SINK_BIAS_A,
        )

    def _light(self, mean_a: float, duty: float) -> Light:
        if duty == 1 or mean_a == 0:
            return Light(mean_a)
        slot_ns = round(PWM_SLOT_NS / CLOCK_MHZ[self._conditions.corner])
        return Light(mean_a / duty, 0.0, Pulses(0, 32 * slot_ns, round(32 * duty) * slot_ns))

    def _regulate(self, channels: list[_Channel], wanted_a: float) -> tuple[int, float]:
        """Choose the pump's mode, and find the voltage at which it meets the load."""
        vbat_v, limit_v = self._conditions.vbat_v, VOUT_LIMIT_V[self._conditions.corner]
        if not self._wiring.has_pump:
            return 1, vbat_v
        vout_v = vbat_v - PUMP_OHM[1] * wanted_a * sum(len(each.duties) for each in channels)
        if vout_v >= max(each.needs_v(wanted_a) for each in channels):
            return 1, vout_v

        def excess(vout_v: float) -> float:
            load_a = sum(each.current(wanted_a, vout_v) for each in channels)
            return vout_v - (2 * vbat_v - PUMP_OHM[2] * load_a)

        return 2, find_root(excess, 0.0, limit_v)

    def _junction(self, loss_w: float) -> float:
        return self._conditions.ambient_c + loss_w * RATINGS.theta_c_per_w

    def _check_pump(self, total_a: float, needed_v: float, vout_v: float) -> list[Violation]:
        (low_v, low_a), (high_v, high_a) = GUARANTEED_A
        vbat_v = self._conditions.vbat_v
        share = min(1.0, (vbat_v - low_v) / (high_v - low_v))
        limit_a = max(0.0, low_a + share * (high_a - low_a))  # (A) one slope, also below 3.0 V
        code, section = "output-overload", "Power Supply Section"
        subject = "The current of the sinks that are on together"
        found = RATINGS.above(code, subject, total_a, limit_a, "A", section)
        if found and exceeds(low_v, vbat_v):
            note = f" That is an estimate for {si(vbat_v, 'V')}: nothing is guaranteed below 3.0 V."
            found = [found[0]._replace(message=found[0].message + note)]
        subject = "The voltage that an LED and its sink need"
        found += RATINGS.above(code, subject, needed_v, VOUT_GUARANTEED_V, "V", section)
        return found + RATINGS.past_maximum("Vout", vout_v, VOUT_MAX_V, "V")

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


shared_pump = lru_cache(maxsize=1024)(Pump)
"""A supply that sags returns to the same few voltages, and so to drives already solved."""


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

    def under(self, conditions: Conditions) -> "PumpDrive":
        return PumpDrive(self.pump.under(conditions), self.phase, self.step, self.pwm)

    def is_idle(self) -> bool:
        return (self.pwm == DARK or not self.step) and self.phase == "running"

    def shut_down(self) -> "PumpDrive":
        return self._replace(phase="shutdown")
