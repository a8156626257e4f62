"""A chip on a board: its name, its history and the state that people see."""

from collections.abc import Hashable, Iterator, Mapping
from typing import cast

from ncpemu.circuit.chip_inputs import ChipInputs
from ncpemu.circuit.standby import StandbyWatch
from ncpemu.circuit.timeline import Timeline
from ncpemu.config import colors
from ncpemu.config.chips import DeviceConfig
from ncpemu.config.fields import suggest
from ncpemu.devices.chip import Drive
from ncpemu.devices.led import Led
from ncpemu.devices.rules import Breaches, Violation
from ncpemu.devices.units import tidy
from ncpemu.history.history import DeviceHistory, History
from ncpemu.history.light.analysis import LightAnalysis
from ncpemu.history.light.segments import toggled_pwm
from ncpemu.history.outputs import output_of
from ncpemu.history.store.trace import Track
from ncpemu.protocols.results import DeviceState

_FAMILIES_KEPT = 256


def unknown_colors(leds: Mapping[str, Led]) -> Iterator[Violation]:
    for name, led in leds.items():
        if colors.parse(led.color) is None:
            hint = suggest(led.color, colors.NAMED)
            message = f"{led.color!r}, the color of {name}, is no colour; {hint}"
            yield Violation("unknown-color", name, message, "The board file's color")


class Device:
    """Listens to one chip, and records its drives and its violations."""

    def __init__(
        self,
        name: str,
        config: DeviceConfig,
        history: History,
        timeline: Timeline,
        standby: StandbyWatch,
    ) -> None:
        self.name = name
        self.config = config
        self.drives: Track[Drive] = history.trace.new_track()
        self.analysis: LightAnalysis | None = None
        self._findings = history.findings
        self._timeline = timeline
        self._site: str | None = None
        """Of the call that last changed the chip, and so caused what it does by itself."""
        self._breaches = Breaches()
        self._harmless: set[Hashable] = set()
        """The families of drives that break no limit, and so need not be solved."""
        self._standby, self._watched = standby, False
        self.chip = config.build(self, history.config.corner)
        self.inputs = self._new_inputs(timeline)
        self._history = history.devices[name] = DeviceHistory(self.chip.leds, self.drives)

    def _new_inputs(self, timeline: Timeline) -> ChipInputs:
        return ChipInputs(self.chip, timeline, self._keep)

    def check_colors(self) -> None:
        for violation in unknown_colors(self.chip.leds):
            self.report(0, violation)

    def record(self, time_ns: int, drive: Drive) -> None:
        if not self._timeline.advancing:
            self._site = self._findings.site
        if self.inputs.playing:
            if self.inputs.resting:
                return
            self.inputs.note(time_ns, drive)
        self._keep(time_ns, drive)
        if drive.family() in self._harmless and not self._breaches.standing:
            return
        if len(self._harmless) < _FAMILIES_KEPT and not output_of(drive.worst_case()).violations:
            self._harmless.add(drive.family())
        self.judge(time_ns, drive)

    def judge(self, time_ns: int, drive: Drive) -> None:
        for violation in self._breaches.begun(output_of(drive).violations):
            self.report(time_ns, violation)

    def _keep(self, time_ns: int, drive: Drive) -> None:
        self.drives.add(time_ns, drive)
        if self.analysis:
            self.analysis.follow(time_ns, drive)
        if self._watched or drive.is_idle():
            self._watched = self._standby.note(time_ns, self.name, drive)

    def forget_findings(self) -> None:
        """Report a lasting breach again when it is next looked at."""
        self._breaches = Breaches()
        self.chip.forget_findings()

    def report(self, time_ns: int, violation: Violation) -> None:
        if not self.inputs.resting:
            findings, site = self._findings, self._findings.site
            if self._timeline.advancing:
                findings.site = self._site
            findings.report(time_ns, self.name, violation)
            findings.site = site

    def state(self, time_ns: int) -> DeviceState:
        output = output_of(self.inputs.shown(time_ns))
        state: DeviceState = {
            "chip": self.chip.part,
            "time_ns": time_ns,
            "mode": output.mode,
            "dark_because": output.dark_because,
            "registers": self.chip.registers(),
            "leds": {
                name: {"current_a": tidy(light.mean_a), "duty": tidy(light.duty)}
                for name, light in zip(self.chip.leds, output.lights, strict=True)
            },
            "supply_v": tidy(self.chip.conditions.vbat_v),
            "vout_v": tidy(output.vout_v),
            "ibat_a": tidy(output.ibat_a),
            "efficiency": tidy(output.efficiency),
            "junction_c": tidy(output.junction_c),
        }
        readings = {
            key: value if isinstance(value, int) else tidy(value)
            for key, value in output.readings.items()
        }
        if self.chip.conditions.own_rail:
            readings["rail_a"] = tidy(output.rail_a)
        return cast(DeviceState, {**state, **readings})

    def glance(self, time_ns: int) -> DeviceState:
        state = self.state(time_ns)
        if not self.inputs.playing and (leds := toggled_pwm(self._history, time_ns)):
            state["mode"], state["dark_because"] = "on", None
            for name, led in leds.items():
                state["leds"][name] = {"current_a": led["mean_a"], "duty": led["duty"]}
                state["toggled_hz"] = tidy(led["frequency_hz"])
        return state
