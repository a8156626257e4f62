"""The NCP5008/9's analog side: a boost stage that swings between a peak and a valley current."""

from collections.abc import Hashable
from typing import Literal, NamedTuple

from ncpemu.devices.boost import Point
from ncpemu.devices.boost_chip import Converter, blend, with_own_supply
from ncpemu.devices.chip import Mode, Output
from ncpemu.devices.ratings import Ratings
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import Pulses, Signal

RATINGS = Ratings(
    datasheet="NCP5008/NCP5009",
    supply_v=(2.7, 6.0),  # Power Supply Section
    supply_max_v=7.0,  # Maximum Ratings, as are the next three
    ambient_c=(-25.0, 85.0),
    pin_margin_v=3.0,
    theta_c_per_w=200.0,
    logic_section="Digital Section",
)

CURRENT_RATIO = 746  # Table 1
# Analog Section
VREF_V = 1.24
SWITCH_OHM = 2.2
SENSE_OHM = 1.8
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
    remote: Signal
    """The LOCAL pin."""
    level: int
    local_enable: Signal
    """CS, inverted."""
    flowing: Signal

    def solve(self) -> Output:
        return _solve(self)

    def family(self) -> Hashable:
        return self

    def worst_case(self) -> "StageDrive":
        return self


def _solve(drive: StageDrive) -> Output:
    converter = drive.converter
    circuit, conditions = converter.circuit, converter.conditions
    stage = circuit.stage(conditions.vbat_v, SWITCH_OHM, SENSE_OHM)
    load = circuit.load(conditions, 0.0, BREAKDOWN_V)
    own_a = 0.0 if drive.phase == "unpowered" else OPERATING_A if drive.selected else STANDBY_A
    resting = with_own_supply(stage.idle(load), conditions.vbat_v, own_a)
    if drive.phase != "enabled":
        mode: Mode = "unpowered" if drive.phase == "unpowered" else "off"
        return converter.output(mode, drive.phase, resting, resting, 0)

    biased = with_own_supply(stage.idle(load), conditions.vbat_v, OPERATING_A)
    violations: list[Violation] = []

    def running(reference_a: float, peak_ratio: float) -> Point:
        """The formulas of Set Up Output Current Range."""
        if reference_a <= 0:
            return biased
        unit_a = reference_a * CURRENT_RATIO
        point = stage.hysteretic(load, unit_a * peak_ratio, unit_a / 2, COMPARATOR_DELAY_S)
        violations.extend(converter.check_running(point, "Output Load Drive"))
        violations.extend(_check_load(point, converter.led_a(point) > 0, unit_a * peak_ratio))
        if conditions.open_leds:  # the breakdown turns the output into heat
            point = point._replace(chip_loss_w=point.chip_loss_w + point.vout_v * point.iout_a)
        point = point._replace(peak_a=unit_a * peak_ratio)
        return with_own_supply(point, conditions.vbat_v, OPERATING_A)

    iref_a = VREF_V / circuit.resistor_ohm
    remote = local = resting
    reason = None
    if drive.remote and drive.level:
        remote = running(iref_a - conditions.photo_a, drive.level + 0.5)
        reason = "ambient_light" if conditions.photo_a >= iref_a else None
    if drive.remote != 1 and drive.local_enable:
        local = running(iref_a, 1.0)  # (A) PHOTO is ignored, and the valley is as in remote mode
    if not drive.flowing:
        return converter.output("on", reason, biased, biased, 0, violations)
    if isinstance(drive.remote, Pulses):
        local = blend(local, resting, drive.local_enable)
        return converter.output("on", reason, remote, local, drive.remote, violations)
    high = remote if drive.remote else local
    return converter.output("on", reason, high, resting, drive.flowing, violations)


def _check_load(point: Point, lit: bool, peak_a: float) -> list[Violation]:
    code, section = "output-overload", "Power Supply Section"
    found = RATINGS.past_maximum("Vout", point.vout_v, VOUT_MAX_V, "V")
    found += RATINGS.above(code, "The inductor's peak", peak_a, PEAK_LIMIT_A, "A", section)
    if lit:
        found += RATINGS.above(code, "Vout", point.vout_v, VOUT_LIMIT_V, "V", section)
        found += RATINGS.above(code, "The load current", point.iout_a, IOUT_LIMIT_A, "A", section)
    return found
