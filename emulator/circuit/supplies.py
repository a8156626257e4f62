"""Keeps each chip's supply in step with its enable line and with the load on the battery.

After each change the battery's voltage is solved again, and handed to the chips. If that resets
one, the voltage stays down for a microsecond and then recovers. A chip that its pins start again
would repeat that for ever, so a second reset with no input since the first keeps the voltage down
until the next input.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ncpemu.circuit.attempts import Attempts
from ncpemu.circuit.battery import Load, loaded_voltage, sagged
from ncpemu.circuit.standby import StandbyWatch
from ncpemu.circuit.supplied_device import SuppliedDevice
from ncpemu.circuit.timeline import Timeline
from ncpemu.config.chips import ENABLE_PIN, DeviceConfig
from ncpemu.devices.chip import Conditions, I2cChip, PinInput
from ncpemu.devices.signals import NEVER
from ncpemu.history.history import History

DIP_NS = 1000
"""(A) Long enough to show in a trace, and over before an address can follow on a bus."""
_MOST_ROUNDS = 8
"""A protection may trip at one voltage and let go at the other, so the rounds need an end."""


class Surroundings(NamedTuple):
    battery_v: float
    conditions: Mapping[str, Conditions]
    """Each device's. Both are with no load, and with every supply switched on."""


class _Dip(NamedTuple):
    volts: float
    until_ns: int


class Supplies:
    """An actor on the timeline, which is due as soon as a chip's load changes."""

    def __init__(
        self,
        history: History,
        timeline: Timeline,
        attempts: Attempts,
        settle_wires: Callable[[], None],
    ) -> None:
        self.next_change_ns = NEVER
        self._config = config = history.config
        self._resistance_ohm = config.battery.resistance if config.battery else 0.0
        self._timeline, self._attempts, self._settle_wires = timeline, attempts, settle_wires
        self._devices: list[SuppliedDevice] = []
        self._surroundings = Surroundings(0.0, {})
        self._dip: _Dip | None = None
        self._had_input = True
        self._settling = False
        timeline.actors.append(self)

    def add(
        self,
        name: str,
        config: DeviceConfig,
        history: History,
        timeline: Timeline,
        standby: StandbyWatch,
    ) -> SuppliedDevice:
        self._devices.append(SuppliedDevice(name, config, history, timeline, standby, self))
        return self._devices[-1]

    def update(self, surroundings: Surroundings) -> None:
        if surroundings != self._surroundings:
            self._surroundings = surroundings
            self._note_input()
            self.advance(self._timeline.now_ns)

    def load_changed(self, time_ns: int, device: SuppliedDevice) -> None:
        if self._settling:
            return
        if isinstance(device.chip, I2cChip):  # it starts nothing without a command
            self._note_input()
        self.next_change_ns = min(self.next_change_ns, time_ns)
        self._timeline.expect(self)

    def pin_changed(self, time_ns: int, device: SuppliedDevice, pin: str, new: PinInput) -> None:
        chip = device.chip
        is_meant = (
            pin != ENABLE_PIN and new.source == "driven" and new.signal != chip.pulls.get(pin, 0)
        )
        if is_meant and chip.conditions.switched_off:
            self._attempts.on_switched_off_pin(time_ns, device.name, lambda: device.was_powered)
        if not self._settling:
            self._note_input()
            self.advance(time_ns)

    def advance(self, time_ns: int) -> None:
        # Lines and buses take the time from the timeline, which is in the middle of a move.
        time_ns = self._timeline.now_ns = max(time_ns, self._timeline.now_ns)
        if self._dip and self._dip.until_ns <= time_ns:
            self._dip = None
        self._settling = True
        for _ in range(_MOST_ROUNDS):
            if not self._hand_out(time_ns):
                break
        self._settling = False
        for device in self._devices:
            device.judge_settled(time_ns)
        self.next_change_ns = self._dip.until_ns if self._dip else NEVER
        self._timeline.expect(self)

    def _note_input(self) -> None:
        self._had_input = True
        if self._dip and self._dip.until_ns == NEVER:
            self._dip = None

    def _hand_out(self, time_ns: int) -> bool:
        """Give each chip the voltage that the present loads leave. Says if any had another."""
        unloaded = {
            each: each.inputs.switched(self._surroundings.conditions[each.name])
            for each in self._devices
        }
        battery_v = self._battery_v(unloaded)
        logic_v = self._config.logic_v(battery_v)
        changed = power_changed = has_reset = False
        for device, its in unloaded.items():
            chip, conditions = device.chip, sagged(its, battery_v)._replace(logic_v=logic_v)
            if conditions != chip.conditions:
                was_powered, changed = chip.powered, True
                device.supply(time_ns, conditions)
                power_changed |= chip.powered != was_powered
                has_reset |= (
                    was_powered and not chip.powered and its.vbat_v >= chip.start_threshold_v()
                )
        if self._dip:
            self._dip = self._dip._replace(volts=battery_v)
        elif has_reset:
            self._dip = _Dip(battery_v, time_ns + DIP_NS if self._had_input else NEVER)
            self._had_input = False
        if power_changed:
            self._settle_wires()
        return changed

    def _battery_v(self, unloaded: Mapping[SuppliedDevice, Conditions]) -> float:
        volts = self._surroundings.battery_v
        if self._resistance_ohm:
            loads = tuple(
                Load(device.load(its), its)
                for device, its in unloaded.items()
                if not (its.own_rail or its.switched_off)
            )
            volts = loaded_voltage(volts, self._resistance_ohm, loads)
        return min(volts, self._dip.volts) if self._dip else volts
