"""One chip alone, at one setting and in one set of conditions, for the design review."""

from collections.abc import Sequence
from typing import NamedTuple

from ncpemu.circuit.battery import Load, check_sag, loaded_voltage, sagged
from ncpemu.config.chips import ENABLE_PIN, DeviceConfig
from ncpemu.config.schema import BoardConfig
from ncpemu.config.stimuli import Stimulus
from ncpemu.devices.chip import Chip, Conditions, Corner, Drive, I2cChip, Output, PinInput
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import NEVER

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
        time_ns = self._program(chip, unloaded)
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

    def _program(self, chip: Chip, conditions: Conditions) -> int:
        """Play the stimulus, and give the time by which all has settled."""
        lines = {
            pin: self.config.resolve(target)
            for pin, (_, target) in self.section.wiring().items()
            if pin != ENABLE_PIN
        }
        chip.start(conditions, {pin: _at_rest(chip, pin, line) for pin, line in lines.items()})
        time_ns = 0
        if isinstance(chip, I2cChip):
            for frame in self.stimulus.frames:
                if chip.select(time_ns, False):
                    for byte in frame:
                        chip.receive(time_ns, byte)
        for driven, signal in self.stimulus.levels:
            time_ns += _STEP_NS
            for pin, line in lines.items():
                if isinstance(line, int) and line == lines.get(driven):
                    chip.set_pin(time_ns, pin, PinInput(signal, "driven"))
        if chip.next_change_ns != NEVER:
            chip.advance(chip.next_change_ns)
        chip.advance(_SETTLED_NS)
        return _SETTLED_NS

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
