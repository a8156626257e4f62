"""A board as clients know it: with an id, a clock, and those who hold or watch it."""

import time
from collections import Counter
from collections.abc import Callable

from ncpemu.board.bench import Bench
from ncpemu.board.playback import Playback
from ncpemu.config.chips import I2cDeviceConfig
from ncpemu.config.loader import as_data
from ncpemu.config.schema import BoardConfig
from ncpemu.devices.signals import NEVER
from ncpemu.protocols import results
from ncpemu.protocols.limits import MAX_LEAD_NS, MAX_TIME_NS

FADE_SLACK_NS = 20_000_000
"""How early a realtime request may come, through scheduling, and interrupt no fade."""

Tally = Counter[tuple[str, str]]
"""Counts of ("transfer", result) and of ("finding", code)."""


class HostedBoard:
    def __init__(
        self, board_id: str, config: BoardConfig, clock: results.ClockMode, shared: bool, keep: bool
    ) -> None:
        self.id = board_id
        self.shared, self.keep = shared, keep
        self.realtime = clock == "realtime"
        self.standing = False
        self.made_s = time.monotonic()
        self.holders = 0
        self.playback: Playback | None = None
        self.deleted = False
        self.watchers: list[Callable[[], None]] = []
        self._earlier: Tally = Counter()
        self._build(config)

    @property
    def clock(self) -> results.ClockMode:
        return "realtime" if self.realtime else "virtual"

    def reset(self) -> None:
        self._earlier = self.tally()
        self._build(self.bench.config)

    def make_virtual(self) -> None:
        self.realtime = self.standing = False
        if not self.used and self.bench.timeline.now_ns:
            self.reset()
        self.bench.timeline.limit_ns = MAX_TIME_NS
        self._set_slack()

    def make_realtime(self) -> None:
        """Time stands until `start_clock`, so a program's start-up is not the board's time."""
        self.realtime = self.standing = True
        self._set_slack()

    def start_clock(self) -> None:
        self.standing = False
        self._origin_ns = time.monotonic_ns() - self.bench.timeline.now_ns

    def sync(self) -> None:
        """Bring a realtime board up to the wall clock."""
        if not self.realtime or self.standing or self.playback:
            return
        timeline, wall_ns = self.bench.timeline, self._wall_ns()
        timeline.limit_ns = min(MAX_TIME_NS, wall_ns + MAX_LEAD_NS)
        if wall_ns > timeline.now_ns:
            timeline.run_until(wall_ns)

    def wall_deadline_ns(self) -> int:
        """When, on the monotonic clock, the wall catches up with the board."""
        return self._origin_ns + self.bench.timeline.now_ns

    def next_change_s(self) -> float | None:
        """How long until a realtime board may change with no request."""
        due_ns = self.bench.timeline.due_ns
        if not self.realtime or self.standing or due_ns == NEVER:
            return None
        return max(0.0, (due_ns - self._wall_ns()) / 1e9)

    def notify(self) -> None:
        for watcher in self.watchers:
            watcher()

    def tally(self) -> Tally:
        tally = self._earlier.copy()
        for bus in self.bench.buses.values():
            tally.update({("transfer", result): count for result, count in bus.results.items()})
        tally.update({("finding", code): n for code, n in self.bench.findings.raised.items()})
        return tally

    def info(self) -> results.BoardInfo:
        self.sync()
        return {"time_ns": self.bench.timeline.now_ns, "board": self.id, "clock": self.clock}

    def entry(self) -> results.BoardEntry:
        return {**self.info(), "name": self.bench.config.name, "shared": self.shared}

    def describe(self) -> results.Description:
        config = self.bench.config
        devices: dict[str, results.DeviceInfo] = {}
        for name, device in self.bench.devices.items():
            wiring = device.config.wiring()
            devices[name] = {
                "chip": device.chip.part,
                "colors": {key: led.color for key, led in device.chip.leds.items()},
                "pins": {pin: config.resolve(target) for pin, (_, target) in wiring.items()},
                "has_photo_pin": device.chip.has_photo_pin,
            }
            if isinstance(device.config, I2cDeviceConfig):
                devices[name]["bus"] = device.config.bus
                devices[name]["address"] = device.config.address
        return {
            **self.entry(),
            "buses": list(config.buses),
            "lines": {name: int(number) for name, number in config.lines.items()},
            "devices": devices,
            "config": as_data(config),
        }

    def _build(self, config: BoardConfig) -> None:
        self.bench = Bench(config)
        self.used = False
        self._origin_ns = time.monotonic_ns()
        self._set_slack()

    def _set_slack(self) -> None:
        for chip in self.bench.timeline.chips:
            chip.slack_ns = FADE_SLACK_NS if self.realtime else 0

    def _wall_ns(self) -> int:
        return time.monotonic_ns() - self._origin_ns
