"""The NCP5008/9's analog side: a boost stage that swings between a peak and a valley current."""

from collections.abc import Hashable
from typing import Literal, NamedTuple

from ncpemu.devices.boost import Point
from ncpemu.devices.boost_chip import Converter, with_own_supply
from ncpemu.devices.chip import Conditions, Mode, Output
from ncpemu.devices.ratings import Ratings
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import Signal

RATINGS = Ratings(
    datasheet="NCP5008/NCP5009",
    supply_v=(2.7, 6.0),  # Power Supply Section
    supply_max_v=7.0,  # Maximum Ratings, as are the next four
    ambient_c=(-25.0, 85.0),
    pin_margin_v=3.0,
    theta_c_per_w=200.0,
    dissipation_w=0.2,
    logic_section="Digital Section",
)


class Spread(NamedTuple):
    vref_v: float
    switch_ohm: float
    sense_ohm: float
    start_v: float
    peak_ratio: float
    """Of the typical peak, with the reference's share in it (Power Supply Section)."""

    @property
    def peak_gain(self) -> float:
        """What is left of `peak_ratio` beyond the reference's own error."""
        return self.peak_ratio * CORNERS["typical"].vref_v / self.vref_v


CURRENT_RATIO = 746  # Table 1
# Analog Section
CORNERS = {
    "low": Spread(1.20, 3.0, 5.0, 2.7, 0.95),
    "typical": Spread(1.24, 2.2, 1.8, 2.3, 1.0),
    "high": Spread(1.28, 2.2, 1.8, 2.3, 1.05),
}
COMPARATOR_DELAY_S = 60e-9
# Power Supply Section
STANDBY_A = 3e-6
OPERATING_A = 600e-6
VOUT_LIMIT_V = 15.0
IOUT_LIMIT_A = 75e-3
PEAK_LIMIT_A = 400e-3
VOUT_MAX_V = 16.0  # Maximum Ratings
BREAKDOWN_V = 18.0  # (A) nothing protects an open output, so the switch breaks down

Phase = Literal["unpowered", "never_programmed", "shutdown", "enabled"]


class StageDrive(NamedTuple):
    converter: Converter
    phase: Phase
    selected: bool
    """CS is low, which wakes the bias circuits."""
    level: int | None
    """None in local mode."""
    flowing: Signal

    def solve(self) -> Output:
        converter, conditions = self.converter, self.converter.conditions
        spread = CORNERS[conditions.corner]
        stage = converter.circuit.stage(conditions.vbat_v, spread.switch_ohm, spread.sense_ohm)
        load = converter.circuit.load(conditions, 0.0, BREAKDOWN_V)
        own_a = 0.0 if self.phase == "unpowered" else OPERATING_A if self.selected else STANDBY_A
        resting = with_own_supply(stage.idle(load), conditions.vbat_v, own_a)
        if self.phase != "enabled":
            mode: Mode = "unpowered" if self.phase == "unpowered" else "off"
            return converter.output(mode, self.phase, resting, resting, 0)

        # The formulas of Set Up Output Current Range. (A) Local mode ignores PHOTO.
        reference_a, peak_ratio = spread.vref_v / converter.circuit.resistor_ohm, 1.0
        if self.level is not None:
            reference_a, peak_ratio = reference_a - conditions.photo_a, self.level + 0.5
        biased = with_own_supply(stage.idle(load), conditions.vbat_v, OPERATING_A)
        if reference_a <= 0:
            return converter.output("on", "ambient_light", biased, biased, 0)
        valley_a = reference_a * CURRENT_RATIO * 0.5
        peak_a = reference_a * CURRENT_RATIO * peak_ratio * spread.peak_gain
        point = stage.hysteretic(load, peak_a, valley_a, COMPARATOR_DELAY_S)
        violations = converter.check_running(point, "Output Load Drive")
        violations += _check_load(converter, point)
        if not self.flowing:
            return converter.output("on", None, biased, biased, 0, violations)
        if conditions.open_leds:  # the breakdown turns the output into heat
            point = point._replace(chip_loss_w=point.chip_loss_w + point.vout_v * point.iout_a)
        point = with_own_supply(point, conditions.vbat_v, OPERATING_A)
        output = converter.output("on", None, point, resting, self.flowing, violations)
        # The state reports the programmed peak, which the comparator's delay overshoots.
        return output._replace(readings={**output.readings, "inductor_peak_a": peak_a})

    def family(self) -> Hashable:
        return self

    def worst_case(self) -> "StageDrive":
        return self

    def under(self, conditions: Conditions) -> "StageDrive":
        return self._replace(converter=self.converter.under(conditions))

    def is_idle(self) -> bool:
        return self.selected and self.phase != "unpowered"

    def shut_down(self) -> "StageDrive":
        return self._replace(phase="shutdown", selected=False)


def _check_load(converter: Converter, point: Point) -> list[Violation]:
    code, section, switch_v = "output-overload", "Power Supply Section", converter.switch_v(point)
    found = RATINGS.past_maximum("The switch pin", switch_v, VOUT_MAX_V, "V")
    found += RATINGS.above(code, "The inductor's peak", point.peak_a, PEAK_LIMIT_A, "A", section)
    if converter.led_a(point) > 0:
        found += RATINGS.above(code, "The switch pin", switch_v, VOUT_LIMIT_V, "V", section)
        found += RATINGS.above(code, "The load current", point.iout_a, IOUT_LIMIT_A, "A", section)
    return found
