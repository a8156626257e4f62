"""What the boost drivers share: their outer circuit, their start-up and dimming by pulses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

from ncpemu.devices.boost import Point, Stage
from ncpemu.devices.chip import Conditions, Mode, Output
from ncpemu.devices.led import LedStrings, Load
from ncpemu.devices.ratings import Ratings, check_capacitor, check_part
from ncpemu.devices.rules import ASSUMED, Violation
from ncpemu.devices.signals import NEVER, Light, Pulses, Signal, level_at
from ncpemu.devices.units import duration, si

STRING = "string"
STARTUP_NS = 100_000  # Analog Section of both datasheets
COLD_AFTER_NS = 10_000_000  # (A) a shorter pause leaves the output capacitor charged
SHORTEST_PULSE_NS = 10_000  # (A) NCP5006 PWM Operation runs 10 kHz at 10 %
LEAK_A = 1e-3  # (A) more through the diode of a chip that is off is worth a warning


class BoostCircuit(NamedTuple):
    resistor_ohm: float
    """The one that sets the current."""
    strings: LedStrings
    inductor_h: float
    esr_ohm: float
    diode_v: float
    inductor_rating_a: float | None = None
    capacitor_rating_v: float | None = None

    def stage(self, vbat_v: float, switch_ohm: float, sense_ohm: float) -> Stage:
        return Stage(vbat_v, self.inductor_h, self.esr_ohm, self.diode_v, switch_ohm, sense_ohm)

    def load(self, conditions: Conditions, sense_ohm: float, open_v: float) -> Load:
        """The load with its faults. An open one takes nothing until it reaches `open_v`."""
        if conditions.output_shorted:
            return Load(0.0, 0.0)
        if conditions.open_leds:
            return Load(open_v, 0.0)
        return self.strings.load(len(conditions.shorted_leds), sense_ohm)

    def fault(self, conditions: Conditions) -> str | None:
        """The reason for which no LED can light."""
        if conditions.open_leds:
            return "open_load"
        if conditions.output_shorted or len(conditions.shorted_leds) == self.strings.series:
            return "short_circuit"
        return None


class Enable:
    """Whether the converter is asked to run, and when it has got its current up."""

    def __init__(self) -> None:
        self.signal: Signal = 0
        self._since_ns = 0
        self._ready_ns = 0
        self._stopped_ns = -NEVER

    def set(self, time_ns: int, signal: Signal, *, always_cold: bool = False) -> None:
        old = self.signal
        if signal == old:
            return
        running = level_at(old, time_ns)
        if isinstance(old, Pulses):
            if old.low_ns > COLD_AFTER_NS and old.last_rise(time_ns) > self._since_ns:
                self._ready_ns = old.last_rise(time_ns) + STARTUP_NS
            if old.last_fall(time_ns) > self._since_ns:
                self._stopped_ns = old.last_fall(time_ns)
        if running:
            self._stopped_ns = time_ns
        elif signal:
            first_ns = time_ns
            if isinstance(signal, Pulses) and not level_at(signal, time_ns):
                first_ns = signal.next_rise(time_ns)
            if always_cold or first_ns - self._stopped_ns > COLD_AFTER_NS:
                self._ready_ns = first_ns + STARTUP_NS
        self.signal, self._since_ns = signal, time_ns

    def next_change_ns(self, time_ns: int) -> int:
        return self._ready_ns if self.signal and self._ready_ns > time_ns else NEVER

    def flowing(self, time_ns: int) -> Signal:
        """When current flows, now that start-up has taken its share."""
        signal = self.signal
        if time_ns < self._ready_ns:
            return 0
        if isinstance(signal, Pulses) and signal.low_ns > COLD_AFTER_NS:
            if signal.high_ns <= STARTUP_NS:
                return 0
            return Pulses(
                signal.origin_ns + STARTUP_NS, signal.period_ns, signal.high_ns - STARTUP_NS
            )
        return signal


class PulseWatch:
    """Finds the pulses that are too short for the converter to get its current up.

    One that a change of a timer cuts short is not judged, since real timers finish their cycle.
    """

    def __init__(self) -> None:
        self.began_ns = -NEVER

    def too_short(self, time_ns: int, old: Signal, new: Signal) -> str | None:
        """In words, for a change of the signal that enables the converter."""
        length_ns = new.high_ns if isinstance(new, Pulses) else NEVER
        if (old, new) == (1, 0):
            length_ns = time_ns - self.began_ns
        self.began_ns = time_ns if (old, new) == (0, 1) else -NEVER
        if length_ns >= SHORTEST_PULSE_NS:
            return None
        return (
            f"enables the converter for {duration(length_ns)}; it needs 10 µs to reach its current."
        )


def with_own_supply(point: Point, vbat_v: float, current_a: float) -> Point:
    """Add what the chip draws for itself."""
    return point._replace(
        iin_a=point.iin_a + current_a, chip_loss_w=point.chip_loss_w + vbat_v * current_a
    )


def blend(high: Point, low: Point, signal: Signal) -> Point:
    """The mean of two points that alternate. The output capacitor holds the higher voltage."""
    if not isinstance(signal, Pulses):
        return high if signal else low
    duty = signal.duty
    return max(high, low, key=lambda point: point.vout_v)._replace(
        iout_a=duty * high.iout_a + (1 - duty) * low.iout_a,
        iin_a=duty * high.iin_a + (1 - duty) * low.iin_a,
        chip_loss_w=duty * high.chip_loss_w + (1 - duty) * low.chip_loss_w,
    )


@dataclass(frozen=True, eq=False)
class Converter:
    """A boost driver in its circuit, for turning operating points into an `Output`."""

    ratings: Ratings
    circuit: BoostCircuit
    conditions: Conditions

    @classmethod
    @lru_cache(maxsize=1024)
    def shared(cls, ratings: Ratings, circuit: BoostCircuit, conditions: Conditions) -> Self:
        """A supply that sags returns to the same few voltages, and so to drives already solved."""
        return cls(ratings, circuit, conditions)

    def under(self, conditions: Conditions) -> Self:
        return self.shared(self.ratings, self.circuit, conditions)

    def junction_c(self, point: Point) -> float:
        return self.conditions.ambient_c + point.chip_loss_w * self.ratings.theta_c_per_w

    def switch_v(self, point: Point) -> float:
        """The switch pin is a diode's drop above the output while the converter runs."""
        return point.vout_v + (self.circuit.diode_v if point.frequency_hz > 0 else 0.0)

    def check_resting(self, point: Point) -> list[Violation]:
        if point.iout_a <= LEAK_A:
            return []
        load = "the short" if self.conditions.output_shorted else "the string"
        current = si(point.iout_a, "A")
        message = f"With the chip off, the battery drives {current} through the diode into {load}."
        return [
            self.ratings.violation("current-while-off", "", message, ASSUMED, excess=point.iout_a)
        ]

    def check_parts(self, point: Point) -> list[Violation]:
        circuit, peak_a = self.circuit, point.inductor_most_a
        return [
            *check_part(
                "inductor_rating", "The inductor's peak", peak_a, circuit.inductor_rating_a, "A"
            ),
            *check_capacitor(point.vout_v, circuit.capacitor_rating_v),
        ]

    def led_a(self, point: Point) -> float:
        if self.circuit.fault(self.conditions):
            return 0.0
        return point.iout_a / self.circuit.strings.parallel

    def output(
        self,
        mode: Mode,
        reason: str | None,
        high: Point,
        low: Point,
        signal: Signal,
        violations: Sequence[Violation] = (),
    ) -> Output:
        """The state while `signal` picks between two points. `reason` counts if that is dark."""
        point = blend(high, low, signal)
        light = Light(self.led_a(point))
        if isinstance(signal, Pulses) and self.led_a(high) != self.led_a(low):
            light = Light(self.led_a(high), self.led_a(low), signal)
        lit = light.mean_a > 0
        junction_c = peak_c = self.junction_c(point)
        peak_ibat_a = point.iin_a
        if isinstance(signal, Pulses):
            peak_c = max(self.junction_c(high), self.junction_c(low))
            peak_ibat_a = max(high.iin_a, low.iin_a)
        found = [*violations, *self.circuit.strings.led.check(STRING, max(light.on_a, light.off_a))]
        if mode != "on" or isinstance(signal, Pulses):
            found += self.check_resting(low) + self.check_parts(low)
        if mode != "unpowered":
            found += self.ratings.check_junction(peak_c, self.conditions.ambient_c)
        battery_w = self.conditions.vbat_v * point.iin_a
        output = Output(
            mode=mode,
            dark_because=None
            if lit
            else reason or self.circuit.fault(self.conditions) or "starting",
            lights=(light,),
            vout_v=point.vout_v,
            ibat_a=point.iin_a,
            efficiency=min(1.0, point.vout_v * point.iout_a / battery_w) if lit else 0.0,
            junction_c=junction_c,
            readings={"inductor_peak_a": point.peak_a, "switching_hz": point.frequency_hz},
            violations=found,
            peak_junction_c=peak_c,
            solved_peak_a=point.inductor_most_a,
            peak_ibat_a=peak_ibat_a,
        )
        return output.on_own_rail() if self.conditions.own_rail else output

    def check_running(self, point: Point, section: str) -> list[Violation]:
        """What is wrong with the load of a converter that is on."""
        found = []
        if self.conditions.open_leds:
            found.append(("open-load", STRING, "The LED string is open while the output is on."))
        if self.conditions.shorted_leds:
            found.append(("short-circuit", STRING, "An LED is shorted while the output is on."))
        if self.conditions.output_shorted:
            message = f"Vout is shorted to ground, and draws {si(point.iin_a, 'A')} from Vbat."
            found.append(("short-circuit", "output", message))
        elif point.stalled:
            message = (
                f"The battery drives only {si(point.peak_a, 'A')} through the inductor, less than "
                "the peak that the chip waits for, so the switch never opens."
            )
            found.append(("out-of-regulation", STRING, message))
        elif (
            point.iout_a > 0 and not point.frequency_hz and not self.circuit.fault(self.conditions)
        ):
            message = (
                f"The string needs only {si(point.vout_v, 'V')}, so the battery drives "
                f"{si(point.iout_a, 'A')} straight through the diode, whatever is set."
            )
            found.append(("out-of-regulation", STRING, message))
        violations = [self.ratings.violation(*each, section, excess=point.iin_a) for each in found]
        violations += self.check_parts(point)
        return violations + self.circuit.strings.led.check(STRING, self.led_a(point))
