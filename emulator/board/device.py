"""A chip on a board: its name, its history and the state that people see."""

from typing import cast

from ncpemu.board.findings import FindingLog
from ncpemu.board.trace import Trace, Track
from ncpemu.config.chips import DeviceConfig
from ncpemu.devices.chip import Drive
from ncpemu.devices.rules import Violation
from ncpemu.devices.units import tidy
from ncpemu.protocols.results import DeviceState


class Device:
    def __init__(self, name: str, config: DeviceConfig, trace: Trace, findings: FindingLog) -> None:
        self.name = name
        self.config = config
        self.track: Track[Drive] = trace.new_track()
        self.record = self.track.add
        self._findings = findings
        self.chip = config.build(self)

    def report(self, time_ns: int, violation: Violation) -> None:
        self._findings.report(time_ns, self.name, violation)

    def state(self, time_ns: int) -> DeviceState:
        output = self.chip.drive.solve()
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
            "vout_v": tidy(output.vout_v),
            "ibat_a": tidy(output.ibat_a),
            "efficiency": tidy(output.efficiency),
            "junction_c": tidy(output.junction_c),
        }
        readings = {
            key: value if isinstance(value, int) else tidy(value)
            for key, value in output.readings.items()
        }
        return cast(DeviceState, {**state, **readings})
