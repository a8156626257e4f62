"""A device whose supply moves: it has an enable line, or shares a battery that sags."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ncpemu.circuit.battery import check_sag
from ncpemu.circuit.chip_inputs import ChipInputs
from ncpemu.circuit.device import Device
from ncpemu.circuit.standby import StandbyWatch
from ncpemu.circuit.timeline import Timeline
from ncpemu.config.chips import ENABLE_PIN, DeviceConfig
from ncpemu.devices.chip import Chip, Conditions, Drive, I2cChip, PinInput
from ncpemu.devices.rules import Breaches, Violation
from ncpemu.devices.signals import NEVER, Pulses
from ncpemu.history.history import History
from ncpemu.history.outputs import output_of


class Source(Protocol):
    """What feeds supplied devices."""

    def load_changed(self, time_ns: int, device: "SuppliedDevice", /) -> None: ...

    def pin_changed(
        self, time_ns: int, device: "SuppliedDevice", pin: str, new: PinInput, /
    ) -> None: ...


class _Switch(NamedTuple):
    on_level: int
    pins: frozenset[str]
    """Those that are on the enable line."""


class SuppliedInputs(ChipInputs):
    """Keeps the enable line from the chip, and tells of each pin that something else moves."""

    def __init__(
        self,
        chip: Chip,
        timeline: Timeline,
        record: Callable[[int, Drive], None],
        switch: _Switch,
        changed: Callable[[int, str, PinInput], None],
    ) -> None:
        super().__init__(chip, timeline, record)
        self._enable = PinInput(switch.on_level, "tied")
        self._switch, self._changed = switch, changed

    def switched(self, conditions: Conditions) -> Conditions:
        signal, source = self._enable
        if signal == self._switch.on_level and source in ("driven", "tied"):
            return conditions
        return conditions._replace(vbat_v=0.0, switched_off=True)

    def start(self, conditions: Conditions, pins: dict[str, PinInput]) -> None:
        self._enable = pins.pop(ENABLE_PIN, self._enable)
        super().start(self.switched(conditions), pins)

    def set_pin(self, time_ns: int, pin: str, new: PinInput) -> None:
        if pin == ENABLE_PIN:
            old, self._enable = self._enable, new
        else:
            if pin in self._switch.pins and new.signal == self._switch.on_level:
                self.set_pin(time_ns, ENABLE_PIN, new)  # the supply comes first, and goes last
            old = self._given[pin]
            super().set_pin(time_ns, pin, new)
        if not old.source == new.source == "released":  # then only a pull came or went
            self._changed(time_ns, pin, new)


class SuppliedDevice(Device):
    """Its drives are judged only once the supply has settled under them."""

    inputs: SuppliedInputs

    def __init__(
        self,
        name: str,
        config: DeviceConfig,
        history: History,
        timeline: Timeline,
        standby: StandbyWatch,
        source: Source,
    ) -> None:
        self._source = source
        lines = {pin: history.config.resolve(to) for pin, (_, to) in config.wiring().items()}
        sharing = frozenset(pin for pin, line in lines.items() if line == lines.get(ENABLE_PIN))
        self._switch = _Switch(config.supply.on_level if config.supply else 1, sharing)
        super().__init__(name, config, history, timeline, standby)
        self._voltages = history.supplies[name] = history.trace.new_track()
        self._recorded_v: float | None = None
        self._sags = Breaches()
        self._heaviest: Drive | None = None
        self.was_powered = False
        if isinstance(self.chip, I2cChip):  # firmware itself can take its supply away
            self.chip.acks_every_write = False

    def record(self, time_ns: int, drive: Drive) -> None:
        if self.inputs.resting:
            return
        if self.inputs.playing:
            self.inputs.note(time_ns, drive)
        self._keep(time_ns, drive)
        self._source.load_changed(time_ns, self)

    def load(self, unloaded: Conditions) -> Drive:
        """As under any PWM, a timer's edges load the battery with the heaviest of their drives."""
        drive = self.chip.drive.under(unloaded)
        if not (self.inputs.playing and self.chip.powered):
            self._heaviest = None
            return drive
        drives = drive, (self._heaviest or drive).under(unloaded)
        self._heaviest = max(drives, key=lambda each: output_of(each).peak_ibat_a)
        return self._heaviest

    def supply(self, time_ns: int, conditions: Conditions) -> None:
        if conditions != self.chip.conditions:
            self.inputs.set_conditions(time_ns, conditions)

    def judge_settled(self, time_ns: int) -> None:
        chip = self.chip
        self.was_powered |= chip.powered
        if chip.conditions.vbat_v != self._recorded_v:
            self._recorded_v = chip.conditions.vbat_v
            self._voltages.add(time_ns, self._recorded_v)
        for violation in self._sags.begun(check_sag(chip, chip.conditions)):
            self._findings.report(time_ns, self.name, violation)
        # While the chip starts, the battery has yet to feel what is set.
        if output_of(chip.drive).dark_because != "starting" or chip.next_change_ns == NEVER:
            self.judge(time_ns, chip.drive)

    def forget_findings(self) -> None:
        super().forget_findings()
        self._sags = Breaches()

    def _new_inputs(self, timeline: Timeline) -> SuppliedInputs:
        return SuppliedInputs(self.chip, timeline, self._keep, self._switch, self._pin_changed)

    def _pin_changed(self, time_ns: int, pin: str, new: PinInput) -> None:
        self._heaviest = None
        if pin == ENABLE_PIN and isinstance(new.signal, Pulses):
            message = "PWM on the enable line of a supply is not modelled, and is taken as off."
            violation = Violation("not-modelled", pin, message, "The board file's supply")
            self._findings.report(time_ns, self.name, violation)
        self._source.pin_changed(time_ns, self, pin, new)
