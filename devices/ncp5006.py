"""NCP5006: an enable pin, a regulated current and two protections. Source: onsemi NCP5006."""

from collections.abc import Mapping
from typing import ClassVar

from ncpemu.devices.boost import Point
from ncpemu.devices.boost_chip import STRING, BoostCircuit, Enable, PulseWatch
from ncpemu.devices.chip import Chip, Conditions, Drive, Listener, PinInput
from ncpemu.devices.fb_network import FEEDBACK_V, FbNetwork, FbParts
from ncpemu.devices.ncp5006_stage import OVP_V, RATINGS, Phase, Regulator, RegulatorDrive
from ncpemu.devices.rules import ASSUMED, Violation
from ncpemu.devices.signals import NEVER, Pulses, Signal, duty_of, level_at
from ncpemu.devices.units import exceeds, si

# Power Supply Section
SHUTDOWN_C = 160.0
RESTART_C = 130.0
VIH_V = 1.3  # Analog Section


class Ncp5006(Chip):
    """Runs while EN is high, until its over-voltage protection latches."""

    ratings = RATINGS
    pulls: ClassVar = {"en": 0}
    logic_pins = ("en",)

    def __init__(
        self, part: str, circuit: BoostCircuit, dimming: FbParts | None, listener: Listener
    ) -> None:
        super().__init__(part, {STRING: circuit.strings.led}, listener)
        self._circuit = circuit
        self._dimming = dimming
        self._network: FbNetwork | None = None
        self._pulses = PulseWatch()

    def registers(self) -> dict[str, object]:
        return {"enabled": bool(self._enable.signal), "ovp_latched": self._ovp_latched}

    def forget_timing(self) -> None:
        self._pulses.began_ns = -NEVER

    def pins_to_play(self, given: Mapping[str, PinInput]) -> set[str]:
        if self._network and isinstance(pulses := given["fb"].signal, Pulses):
            return set() if self._network.smooths(pulses, self._high_v()) else {"fb", "en"}
        return set()

    def _high_v(self) -> float:
        logic_v = self.conditions.logic_v
        return self.conditions.vbat_v + self.conditions.sag_v if logic_v is None else logic_v

    def _take(self, conditions: Conditions) -> None:
        super()._take(conditions)
        self._regulator = Regulator.shared(RATINGS, self._circuit, conditions)
        if self._dimming and self._network is None:
            self._network = FbNetwork(self._dimming, FEEDBACK_V[conditions.corner])
        self._resting = self._regulator.rest(powered=True)
        self._wanted_a: float | None = None

    def _reset(self, time_ns: int, *, settled: bool) -> None:
        self._enable = Enable()
        self._programmed = self._ovp_latched = self._too_hot = False
        self._unlatch_ns = NEVER

    def _pin_changed(self, time_ns: int, pin: str, old: PinInput, new: PinInput) -> None:
        if pin != "en" or new.signal == old.signal:
            return
        if level_at(new.signal, time_ns) > level_at(old.signal, time_ns):
            self._unlatch_ns = time_ns
        if words := self._pulses.too_short(time_ns, old.signal, new.signal):
            self._flag(time_ns, "pulse-too-short", "EN", f"EN {words}", ASSUMED)

    def _update(self, time_ns: int) -> Drive:
        enable = self.pins["en"].signal if self.powered else 0
        self._enable.set(time_ns, enable)
        self._programmed |= bool(enable)
        wanted_a = self._wanted_current(time_ns)
        if wanted_a != self._wanted_a:
            self._wanted_a, self._running = wanted_a, self._regulator.settle(wanted_a)
            self._would_trip = self._reaches_threshold(self._running)
        if self.powered:
            self._protect(time_ns, enable)
        self.next_change_ns = min(
            self._enable.next_change_ns(time_ns),
            self._unlatch_ns,
            self._network.next_change_ns if self._network else NEVER,
        )
        flowing = self._enable.flowing(time_ns)
        return RegulatorDrive(self._regulator, self._phase(), wanted_a, flowing)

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
            return FEEDBACK_V[self.conditions.corner] / rsense_ohm  # equation 9
        signal, source = self.pins["fb"]
        floats = source in ("released", "open")
        self._network.follow(time_ns, None if floats else duty_of(signal) * self._high_v())
        return self._network.led_current(rsense_ohm)

    def _reaches_threshold(self, point: Point) -> bool:
        threshold_v = OVP_V[self.conditions.corner]
        return point.frequency_hz > 0 and not exceeds(threshold_v, self._regulator.switch_v(point))

    def _protect(self, time_ns: int, enable: Signal) -> None:
        point = self._running if enable else self._resting
        over_voltage = self._would_trip and bool(enable)
        if time_ns >= self._unlatch_ns:
            self._ovp_latched = False

        # (A) With no thermal mass, a chip that would cool down and trip again stays off.
        running = 0 if self._ovp_latched or over_voltage else enable
        junction_c = self._regulator.junction_c(point if running else self._resting)
        still_hot = self._too_hot and self.conditions.ambient_c > RESTART_C
        too_hot = still_hot or (junction_c >= SHUTDOWN_C and bool(enable))
        if too_hot and not self._too_hot:
            message = f"The junction would reach {si(junction_c, '°C')}; the chip stops at 160 °C."
            self._flag(
                time_ns, "thermal-shutdown", "", message, "Power Supply Section", excess=junction_c
            )
        self._too_hot = too_hot

        if over_voltage and not (self._ovp_latched or too_hot):
            self._trip(time_ns, point)
        self._unlatch_ns = NEVER
        if self._ovp_latched and not over_voltage and isinstance(enable, Pulses):
            self._unlatch_ns = enable.next_rise(time_ns)

    def _trip(self, time_ns: int, point: Point) -> None:
        self._ovp_latched = True
        cause = f"the string needs {si(point.vout_v, 'V')} and the diode more"
        reached_v = OVP_V[self.conditions.corner] - self._circuit.diode_v
        found = self._regulator.check_parts(point._replace(vout_v=reached_v))
        if self.conditions.open_leds:
            cause = "the string is open"
            found = self._regulator.check_running(point, "Output Load Drive")
        for violation in found:
            self._listener.report(time_ns, violation)
        message = (
            f"The switch pin reached the threshold of {si(OVP_V[self.conditions.corner], 'V')} "
            f"because {cause}; the chip has latched off."
        )
        self._flag(
            time_ns, "ovp-tripped", "", message, "Pin Function Description", excess=point.vout_v
        )

    def _check_circuit(self) -> list[Violation]:
        return self._check_high_level("en", VIH_V, only_if_driven=False)
