"""One chip alone, at one setting and in one set of conditions, for the design review."""

from collections.abc import Sequence
from typing import NamedTuple

from ncpemu.circuit.battery import Load, check_sag, loaded_voltage, sagged
from ncpemu.config.chips import ENABLE_PIN, DeviceConfig, I2cDeviceConfig
from ncpemu.config.schema import BoardConfig
from ncpemu.config.stimuli import Stimulus
from ncpemu.devices.chip import (
    STARTED_NS,
    Chip,
    Conditions,
    Corner,
    Drive,
    I2cChip,
    Output,
    PinInput,
)
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import NEVER, Signal

_STEP_NS = 20_000
_SETTLED_NS = 10**14
"""Long enough for any dimming network."""


class Point(NamedTuple):
    """Where a case lies in the ranges that are reviewed."""

    vbat_v: float
    ambient_c: float
    drops_v: tuple[float, ...]
    """The `vf` of each LED."""


class Case(NamedTuple):
    corner: Corner
    stimulus: Stimulus
    point: Point
    output: Output
    violations: list[Violation]
    load: Load | None
    """None on a rail of its own."""


class _Recorder:
    """Keeps what a chip reports as it goes."""

    def __init__(self) -> None:
        self.violations: list[Violation] = []

    def record(self, time_ns: int, drive: Drive) -> None:
        """Only the last drive counts, and the chip has that."""

    def report(self, time_ns: int, violation: Violation) -> None:
        self.violations.append(violation)


class Bench(NamedTuple):
    """A device with its supply switched on. Another may share its lines, so it is alone."""

    config: BoardConfig
    section: DeviceConfig
    corner: Corner
    stimulus: Stimulus
    others: Sequence[Load] = ()
    """What else loads the battery."""
    open_leds: frozenset[str] = frozenset()

    def run(self, point: Point) -> Case:
        recorder, unloaded = _Recorder(), self._unloaded(point)
        chip = self.section.with_drops(point.drops_v).build(recorder, self.corner)
        time_ns, unloaded = _SETTLED_NS, self._program(chip, unloaded)
        load = None if unloaded.own_rail else Load(chip.drive, unloaded)
        if self.config.battery and self.config.battery.resistance:
            battery_v = self._battery_v(point, self.config.battery.resistance, load)
            loaded = sagged(unloaded, battery_v)
            recorder.violations += check_sag(chip, loaded)
            if loaded.vbat_v < (start_v := chip.start_threshold_v()) <= unloaded.vbat_v:
                # A lower setting may take the supply just this far down, and keep it there.
                self._sag(chip, time_ns, unloaded, start_v)
                recorder.violations += chip.drive.solve().violations
            self._sag(chip, time_ns, unloaded, battery_v)
        output = chip.drive.solve()
        violations = [*recorder.violations, *output.violations]
        return Case(self.corner, self.stimulus, point, output, violations, load)

    def _unloaded(self, point: Point) -> Conditions:
        rail_v = self.section.rail_v
        conditions = Conditions(
            point.vbat_v if rail_v is None else rail_v,
            point.ambient_c,
            self.config.logic_v(point.vbat_v),
            open_leds=self.open_leds,
            corner=self.corner,
            own_rail=rail_v is not None,
        )
        supply = self.section.supply
        if supply and supply.enable in ("open", "high" if supply.active == "low" else "low"):
            return conditions._replace(vbat_v=0.0, switched_off=True)
        return conditions

    def _program(self, chip: Chip, supplied: Conditions) -> Conditions:
        """Play the stimulus until all has settled, and give the supply that it leaves."""
        lines = {
            pin: self.config.resolve(target) for pin, (_, target) in self.section.wiring().items()
        }
        enable = lines.pop(ENABLE_PIN, None)
        chip.start(supplied, {pin: _at_rest(chip, pin, line) for pin, line in lines.items()})
        time_ns, conditions = 0, supplied
        if isinstance(chip, I2cChip):
            self._send_frames(chip)
        for driven, signal in self.stimulus.levels:
            time_ns += _STEP_NS
            if not isinstance(target := lines.get(driven), int):
                continue
            for pin, line in lines.items():
                if line == target:
                    chip.set_pin(time_ns, pin, PinInput(signal, "driven"))
            if target == enable and (new := self._switched(supplied, signal)) != conditions:
                chip.set_conditions(time_ns, conditions := new)
                time_ns += STARTED_NS
                while chip.next_change_ns <= time_ns:
                    chip.advance(chip.next_change_ns)
        if chip.next_change_ns != NEVER:
            chip.advance(chip.next_change_ns)
        chip.advance(_SETTLED_NS)
        return conditions

    def _send_frames(self, chip: I2cChip) -> None:
        assert isinstance(self.section, I2cDeviceConfig)
        period_ns = int(1e9 / self.config.buses[self.section.bus].frequency)
        if period_ns < chip.least_period_ns:
            chip.clocked_too_fast(0, period_ns)
        for frame in self.stimulus.frames:
            if chip.select(0, False):
                for byte in frame:
                    chip.receive(0, byte)

    def _switched(self, supplied: Conditions, enable: Signal) -> Conditions:
        """The supply, with this on an enable line that is also one of the chip's pins."""
        assert self.section.supply
        if enable == int(self.section.supply.active == "high"):
            return supplied
        return supplied._replace(vbat_v=0.0, switched_off=True)

    def _battery_v(self, point: Point, resistance_ohm: float, own: Load | None) -> float:
        loads = [Load(drive, its._replace(vbat_v=point.vbat_v)) for drive, its in self.others]
        return loaded_voltage(point.vbat_v, resistance_ohm, (*loads, *filter(None, [own])))

    def _sag(self, chip: Chip, time_ns: int, unloaded: Conditions, battery_v: float) -> None:
        logic_v = self.config.logic_v(battery_v)
        chip.set_conditions(time_ns, sagged(unloaded, battery_v)._replace(logic_v=logic_v))


def _at_rest(chip: Chip, pin: str, line: int | str) -> PinInput:
    if line in ("low", "high"):
        return PinInput(int(line == "high"), "tied")
    return PinInput(chip.pulls.get(pin, 0), "open" if line == "open" else "released")
