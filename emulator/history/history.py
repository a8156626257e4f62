"""All that is recorded of one board. The circuit writes it, and reports and exports read it."""

from collections.abc import Mapping
from typing import NamedTuple

from ncpemu.config.schema import BoardConfig
from ncpemu.devices.chip import Drive, I2cChip, PinInput
from ncpemu.devices.i2c_target import I2cTarget
from ncpemu.devices.led import Led
from ncpemu.history.findings import FindingLog
from ncpemu.history.output import OutputLog
from ncpemu.history.store.trace import Trace, Track
from ncpemu.protocols.captures.vcd_writer import Setting
from ncpemu.protocols.i2c_wire import Transfer

_BYTES_PER_ENTRY = 16


class DeviceHistory(NamedTuple):
    leds: Mapping[str, Led]
    drives: Track[Drive]


class LineHistory(NamedTuple):
    wired: bool
    """Whether the line leads to a chip's pin."""
    inputs: Track[PinInput]


class BusHistory:
    """One bus's transfers and edges, and who has which address on it."""

    def __init__(self, name: str, trace: Trace) -> None:
        self.name = name
        self.transfers: Track[Transfer] = trace.new_track()
        self.sda: Track[int] = trace.new_track()
        self.scl: Track[int] = trace.new_track()
        self.targets: dict[int, I2cTarget] = {}
        self.names: dict[int, str] = {}
        self.chips: dict[int, I2cChip] = {}
        """The targets that are no neighbors. All three are by address."""
        self.enable_hints: dict[int, str] = {}
        """For each chip with a switched supply, how to turn that on."""

    def connect(self, name: str, target: I2cTarget) -> None:
        self.targets[target.address], self.names[target.address] = target, name
        if isinstance(target, I2cChip):
            self.chips[target.address] = target

    def add(self, start_ns: int, transfer: Transfer, size: int) -> None:
        """A long transfer takes more of the trace's room."""
        self.transfers.add(start_ns, transfer, len(transfer.messages) + size // _BYTES_PER_ENTRY)


class History:
    """The tracks of one board's devices, buses, lines and settings, and its findings."""

    def __init__(self, config: BoardConfig) -> None:
        self.config = config
        self.trace = Trace()
        self.findings = FindingLog(config)
        self.output = OutputLog()
        self.devices: dict[str, DeviceHistory] = {}
        self.buses = {name: BusHistory(name, self.trace) for name in config.buses}
        self.lines: dict[int, LineHistory] = {}
        self.supplies: dict[str, Track[float]] = {}
        """The voltage at the pin of each device that a switch or the battery's sag can move."""
        self.settings: Track[Setting] = self.trace.new_track()

    def new_line(self, number: int, *, wired: bool) -> Track[PinInput]:
        self.lines[number] = LineHistory(wired, self.trace.new_track())
        return self.lines[number].inputs

    def note_setting(self, setting: Setting) -> None:
        """Keep a request that a replay needs and that no wire shows."""
        self.settings.add(setting.time_ns, setting, weight=4)
