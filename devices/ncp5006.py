"""NCP5006: an enable pin, a regulated current and two protections. Source: onsemi NCP5006."""

import math
from functools import lru_cache
from typing import ClassVar, Literal, NamedTuple

from ncpemu.devices.boost import Point
from ncpemu.devices.boost_chip import (
    STRING,
    BoostCircuit,
    Converter,
    Enable,
    blend,
    with_own_supply,
)
from ncpemu.devices.chip import Chip, Conditions, Drive, Listener, Mode, Output, PinInput
from ncpemu.devices.fb_network import FEEDBACK_V, FbNetwork, FbParts
from ncpemu.devices.ratings import Ratings
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import NEVER, Pulses, Signal, duty_of, level_at
from ncpemu.devices.units import exceeds, si

RATINGS = Ratings(
    datasheet="NCP5006",
    supply_v=(2.7, 5.5),  # Power Supply Section
    supply_max_v=6.0,  # Maximum Ratings, as are the next three
    ambient_c=(-25.0, 85.0),
    pin_margin_v=0.3,
    theta_c_per_w=250.0,
    logic_section="Analog Section",
)

# DC/DC Operation
PEAK_LIMIT_A = 350e-3
POWER_LIMIT_W = 1.0
# Power Supply Section
OFF_TIME_S = 320e-9
VOUT_GUARANTEED_V = 21.0
OVP_V = 24.0  # (A) the typical compliance
IOUT_GUARANTEED_A = 50e-3
STANDBY_A = ((3.6, 0.3e-6), (5.5, 0.8e-6))  # by Vbat
SHUTDOWN_C = 160.0
RESTART_C = 130.0
# Analog Section
SWITCH_OHM = 1.7
VIH_V = 1.3
POWER_REALISTIC_W = 0.6  # Typical LEDs Load Mapping
OPERATING_A = 0.5e-3  # (A) the datasheet gives none

Phase = Literal[
    "unpowered", "never_programmed", "thermal_shutdown", "ovp_latched", "shutdown", "enabled"
]


@lru_cache(maxsize=2048)
def _operating_point(circuit: BoostCircuit, conditions: Conditions, wanted_a: float) -> Point:
    """Where the loop would settle if no protection acted."""
    stage = circuit.stage(conditions.vbat_v, SWITCH_OHM, 0.0)
    load = circuit.load(conditions, circuit.resistor_ohm, OVP_V)
    root = math.sqrt(load.knee_v**2 + 4 * load.resistance_ohm * POWER_LIMIT_W)
    at_full_power_a = 2 * POWER_LIMIT_W / (load.knee_v + root) if root else math.inf
    point = stage.regulated(load, min(wanted_a, at_full_power_a), PEAK_LIMIT_A, OFF_TIME_S)
    return with_own_supply(point, conditions.vbat_v, OPERATING_A)


def _resting_point(circuit: BoostCircuit, conditions: Conditions, powered: bool) -> Point:
    (low_v, low_a), (high_v, high_a) = STANDBY_A
    standby_a = low_a + (high_a - low_a) * max(0.0, conditions.vbat_v - low_v) / (high_v - low_v)
    point = _operating_point(circuit, conditions, 0.0)
    return with_own_supply(point, conditions.vbat_v, standby_a * powered - OPERATING_A)


class _Drive(NamedTuple):
    circuit: BoostCircuit
    conditions: Conditions
    phase: Phase
    wanted_a: float
    flowing: Signal

    def solve(self) -> Output:
        return _solve(self)


@lru_cache(maxsize=2048)
def _solve(drive: _Drive) -> Output:
    circuit, conditions, phase, wanted_a, flowing = drive
    converter = Converter(RATINGS, circuit, conditions)
    resting = _resting_point(circuit, conditions, phase != "unpowered")
    if phase != "enabled":
        mode: Mode = "unpowered" if phase == "unpowered" else "off"
        return converter.output(mode, phase, resting, resting, 0)
    point = _operating_point(circuit, conditions, wanted_a)
    violations = converter.check_running(point, "Output Load Drive")
    if not circuit.fault(conditions):
        violations += _check_load(point, wanted_a)
    if not flowing:
        resting = _operating_point(circuit, conditions, 0.0)
    reason = None if wanted_a else "feedback_high"
    return converter.output("on", reason, point, resting, flowing, violations)


def _check_load(point: Point, wanted_a: float) -> list[Violation]:
    code, section = "output-overload", "Power Supply Section"
    power_w, mapping = point.vout_v * point.iout_a, "Typical LEDs Load Mapping"
    found = [
        *RATINGS.above(code, "Vout", point.vout_v, VOUT_GUARANTEED_V, "V", section),
        *RATINGS.above(code, "The set current", wanted_a, IOUT_GUARANTEED_A, "A", section),
        *RATINGS.above(code, "The output power", power_w, POWER_REALISTIC_W, "W", mapping),
    ]
    if exceeds(wanted_a, point.iout_a) and not point.stalled:
        message = f"The LEDs get {si(point.iout_a, 'A')} of the {si(wanted_a, 'A')} that is set."
        found.append(RATINGS.violation("out-of-regulation", STRING, message, "DC/DC Operation"))
    return found


class Ncp5006(Chip):
    ratings = RATINGS
    pulls: ClassVar = {"en": 0}

    def __init__(
        self, part: str, circuit: BoostCircuit, dimming: FbParts | None, listener: Listener
    ) -> None:
        super().__init__(part, {STRING: circuit.strings.led}, listener)
        self._circuit = circuit
        self._network = FbNetwork(dimming) if dimming else None

    def registers(self) -> dict[str, object]:
        return {"enabled": bool(self._enable.signal), "ovp_latched": self._ovp_latched}

    def _reset(self, time_ns: int, *, settled: bool) -> None:
        self._enable = Enable()
        self._programmed = self._ovp_latched = self._too_hot = False
        self._unlatch_ns = NEVER

    def _pin_changed(self, time_ns: int, pin: str, old: PinInput, new: PinInput) -> None:
        if pin == "en" and level_at(new.signal, time_ns) > level_at(old.signal, time_ns):
            self._unlatch_ns = time_ns

    def _update(self, time_ns: int) -> Drive:
        enable = self.pins["en"].signal if self.powered else 0
        self._enable.set(time_ns, enable)
        self._programmed |= bool(enable)
        wanted_a = self._wanted_current(time_ns)
        if self.powered:
            self._protect(time_ns, enable, wanted_a)
        self.next_change_ns = min(
            self._enable.next_change_ns(time_ns),
            self._unlatch_ns,
            self._network.next_change_ns if self._network else NEVER,
        )
        flowing = self._enable.flowing(time_ns)
        return _Drive(self._circuit, self.conditions, self._phase(), wanted_a, flowing)

    def _phase(self) -> Phase:
        if not self.powered:
            return "unpowered"
        if not self._programmed:
            return "never_programmed"
        if self._too_hot:
            return "thermal_shutdown"
        if self._ovp_latched:
            return "ovp_latched"
        return "enabled" if self._enable.signal else "shutdown"

    def _wanted_current(self, time_ns: int) -> float:
        rsense_ohm = self._circuit.resistor_ohm
        if self._network is None:
            return FEEDBACK_V / rsense_ohm  # equation 9
        signal, source = self.pins["fb"]
        high_v = self.conditions.logic_v or self.conditions.vbat_v
        floats = source in ("released", "open")
        self._network.follow(time_ns, None if floats else duty_of(signal) * high_v)
        return self._network.led_current(rsense_ohm)

    def _protect(self, time_ns: int, enable: Signal, wanted_a: float) -> None:
        converter = Converter(RATINGS, self._circuit, self.conditions)
        resting = _resting_point(self._circuit, self.conditions, powered=True)
        point = _operating_point(self._circuit, self.conditions, wanted_a) if enable else resting
        over_voltage = not exceeds(OVP_V, point.vout_v) and point.frequency_hz > 0
        if time_ns >= self._unlatch_ns:
            self._ovp_latched = False

        # (A) With no thermal mass, a chip that would cool down and trip again stays off.
        running = 0 if self._ovp_latched or over_voltage else enable
        junction_c = converter.junction_c(blend(point, resting, running))
        still_hot = self._too_hot and self.conditions.ambient_c > RESTART_C
        too_hot = still_hot or (junction_c >= SHUTDOWN_C and bool(enable))
        if too_hot and not self._too_hot:
            message = f"The junction would reach {si(junction_c, '°C')}; the chip stops at 160 °C."
            self._flag(time_ns, "thermal-shutdown", "", message, "Power Supply Section")
        self._too_hot = too_hot

        if over_voltage and not (self._ovp_latched or too_hot):
            self._trip(time_ns, converter, point)
        self._unlatch_ns = NEVER
        if self._ovp_latched and not over_voltage and isinstance(enable, Pulses):
            self._unlatch_ns = enable.next_rise(time_ns)

    def _trip(self, time_ns: int, converter: Converter, point: Point) -> None:
        self._ovp_latched = True
        cause = f"the string needs {si(point.vout_v, 'V')}"
        if self.conditions.open_leds:
            cause = "the string is open"
            for violation in converter.check_running(point, "Output Load Drive"):
                self._listener.report(time_ns, violation)
        message = f"Vout reached the 24 V threshold because {cause}; the chip has latched off."
        self._flag(time_ns, "ovp-tripped", "", message, "Pin Function Description")

    def _check_circuit(self) -> list[Violation]:
        return self._check_logic_pin("en", VIH_V, pulled_up=False)
