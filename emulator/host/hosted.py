"""A board as clients know it: with an id, a clock, and those who hold or watch it."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Protocol

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.operations.summary import follow_from_now
from ncpemu.config.chips import I2cDeviceConfig
from ncpemu.config.colors import as_hex, light_of
from ncpemu.config.loader import as_data
from ncpemu.config.schema import BoardConfig
from ncpemu.history.store.trace import Meter
from ncpemu.host.access import Access
from ncpemu.host.clock import Clock
from ncpemu.protocols import results

Tally = Counter[tuple[str, ...]]
"""Counts of ("transfer", result) and of ("finding", code)."""


class Unfinished(Protocol):
    def finish(self) -> None: ...


class HostedBoard:
    """A circuit that keeps its id and its watchers through resets."""

    def __init__(
        self,
        board_id: str,
        config: BoardConfig,
        clock: results.ClockMode,
        meter: Meter,
        *,
        shared: bool,
        keep: bool,
    ) -> None:
        self.id, self._meter = board_id, meter
        self.shared, self.keep = shared, keep
        self.made_s = time.monotonic()
        self.holders = 0
        self.used = False
        """Whether a request has changed it."""
        self.playback: Unfinished | None = None
        self.access = Access()
        self.deleted = False
        self.watchers: list[Callable[[], None]] = []
        self._earlier: Tally = Counter()
        self._build(config, clock)

    def reset(self) -> None:
        self._earlier = self.tally()
        followed = any(device.analysis for device in self.circuit.devices.values())
        self.circuit.history.trace.free()
        self._build(self.circuit.config, self.clock.mode, standing=self.clock.standing)
        self.circuit.timeline.may_pause = self.access.hold.holder is not None
        self.access.note_board_reset()
        if followed:
            follow_from_now(self.circuit)

    def make_virtual(self) -> None:
        if not self.used and self.circuit.timeline.now_ns:
            self.reset()
        self.clock = Clock(self.circuit, "virtual")

    def make_realtime(self) -> None:
        self.clock = Clock(self.circuit, "realtime", standing=True)

    def start_clock(self) -> None:
        if self.clock.standing:
            self.clock.start()
            self.access.wake()
            self.notify()

    def sync(self) -> None:
        if not self.playback:
            self.clock.catch_up()

    def notify(self) -> None:
        for watcher in self.watchers:
            watcher()

    def tally(self) -> Tally:
        tally = self._earlier.copy()
        for bus in self.circuit.buses.values():
            tally.update({("transfer", result): count for result, count in bus.results.items()})
        tally.update({("finding", *key): n for key, n in self.circuit.findings.raised.items()})
        return tally

    def info(self) -> results.BoardInfo:
        self.sync()
        return {"time_ns": self.circuit.timeline.now_ns, "board": self.id, "clock": self.clock.mode}

    def entry(self) -> results.BoardEntry:
        return {**self.info(), "name": self.circuit.config.name, "shared": self.shared}

    def describe(self) -> results.Description:
        config = self.circuit.config
        devices: dict[str, results.DeviceInfo] = {}
        for name, device in self.circuit.devices.items():
            wiring = device.config.wiring()
            devices[name] = {
                "chip": device.chip.part,
                "colors": {key: led.color for key, led in device.chip.leds.items()},
                "lights": {
                    key: as_hex(light_of(led.color)) for key, led in device.chip.leds.items()
                },
                "pins": {pin: config.resolve(target) for pin, (_, target) in wiring.items()},
                "has_photo_pin": device.chip.has_photo_pin,
            }
            if isinstance(device.config, I2cDeviceConfig):
                devices[name]["bus"] = device.config.bus
                devices[name]["address"] = device.config.address
                if device.config.compatible:
                    devices[name]["compatible"] = device.config.compatible
            if device.chip.fade_registers:
                devices[name]["fade_registers"] = list(device.chip.fade_registers)
        return {
            **self.entry(),
            "buses": list(config.buses),
            "bus_lines": [
                [int(config.resolve(each)) for each in (bus.sda, bus.scl) if each is not None]
                for bus in config.buses.values()
            ],
            "lines": {name: int(number) for name, number in config.lines.items()},
            "devices": devices,
            "config": as_data(config),
        }

    def _build(self, config: BoardConfig, mode: results.ClockMode, standing: bool = False) -> None:
        self.circuit = Circuit(config)
        self.circuit.history.trace.meter = self._meter
        self.clock = Clock(self.circuit, mode, standing=standing)
        self.used = False
