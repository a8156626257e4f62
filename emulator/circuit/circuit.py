"""A board file, built: its chips, buses and lines on one timeline."""

from ncpemu.circuit.attempts import Attempts
from ncpemu.circuit.chip_inputs import ChipInputs
from ncpemu.circuit.device import Device
from ncpemu.circuit.enable_hints import enable_hint
from ncpemu.circuit.i2c.bus import Bus
from ncpemu.circuit.line import Line, Wire
from ncpemu.circuit.standby import StandbyWatch
from ncpemu.circuit.supplied_device import SuppliedDevice
from ncpemu.circuit.supplies import Supplies, Surroundings
from ncpemu.circuit.timeline import Timeline
from ncpemu.config.chips import ENABLE_PIN, I2cDeviceConfig
from ncpemu.config.fields import suggest
from ncpemu.config.schema import BoardConfig, wire_names
from ncpemu.devices.chip import STARTUP_THRESHOLD_V, Conditions, I2cChip, PinInput
from ncpemu.devices.neighbor import Neighbor
from ncpemu.history.history import History
from ncpemu.protocols.errors import invalid
from ncpemu.protocols.results import Fault

BROWN_OUT_V = 2.0


class Circuit:
    """Finds a board's parts by name, and tells them of its supply and its faults."""

    def __init__(self, config: BoardConfig) -> None:
        self.config = config
        self.timeline = Timeline()
        self.history = History(config)
        self.findings = self.history.findings
        self.attempts = Attempts(self.history)
        self.evidence = self.attempts.evidence
        self.vbat_v, self.ambient_c = config.vbat, config.ambient
        self.photo_a: dict[str, float] = {}
        self.faults: list[Fault] = []
        """Those of devices and of the supply. Each bus keeps its own."""
        self.devices: dict[str, Device] = {}
        self._supplies: Supplies | None = None
        self._add_devices()
        self.neighbors: dict[str, Neighbor] = {}
        self.buses: dict[str, Bus] = {}
        self.lines: dict[int | str, Line | Wire] = {}
        self._wire_buses()
        self._wire_pins()
        self._first_bus = next(iter(self.buses.values()), None)

    def device(self, name: str) -> Device:
        if name not in self.devices:
            raise invalid(f"there is no device {name!r}; {suggest(name, self.devices)}")
        return self.devices[name]

    def neighbor(self, name: str) -> Neighbor:
        if name not in self.neighbors:
            raise invalid(f"there is no neighbor {name!r}; {suggest(name, self.neighbors)}")
        return self.neighbors[name]

    def bus(self, name: str | None) -> Bus:
        if name is None:
            if self._first_bus is None:
                raise invalid("the board has no I²C bus")
            return self._first_bus
        if name not in self.buses:
            raise invalid(f"there is no bus {name!r}; {suggest(name, self.buses)}")
        return self.buses[name]

    def line(self, key: int | str) -> Line | Wire:
        line = self.lines.get(key)
        if line is not None:
            return line
        try:
            number = self.config.line_number(key)
        except ValueError as error:
            if isinstance(key, int) or self.config.mcu:
                raise invalid(str(error)) from None
            names = [*self.config.lines, *(each for each in self.lines if isinstance(each, str))]
            raise invalid(f"there is no line named {key!r}; {suggest(key, names)}") from None
        return self.lines.get(number) or self._add_line(number, [])

    def fault_lists(self) -> list[list[Fault]]:
        return [self.faults, *(bus.faults for bus in self.buses.values())]

    def apply_conditions(self) -> None:
        """Tell the chips of a change to the supply, the ambient or the faults."""
        for device in self.devices.values():
            if not isinstance(device, SuppliedDevice):
                conditions = self._conditions(device.name)
                if conditions != device.chip.conditions:
                    device.inputs.set_conditions(self.timeline.now_ns, conditions)
        for name, neighbor in self.neighbors.items():
            neighbor.set_power(self._browned_out(self.vbat_v, name) >= STARTUP_THRESHOLD_V)
        if self._supplies:
            self._supplies.update(self._surroundings())
        self._settle_wires()

    def _settle_wires(self) -> None:
        for line in self.lines.values():
            if isinstance(line, Line):
                line.settle()
        for bus in self.buses.values():
            bus.settle()

    def _browned_out(self, volts: float, name: str | None) -> float:
        """With no name, only a fault of the whole board counts."""
        sags = any(
            each["kind"] == "brown_out" and each.get("device", name) == name for each in self.faults
        )
        return min(volts, BROWN_OUT_V) if sags else volts

    def _surroundings(self) -> Surroundings:
        conditions = {name: self._conditions(name) for name in self.devices}
        return Surroundings(self._browned_out(self.vbat_v, None), conditions)

    def _conditions(self, name: str) -> Conditions:
        """With the supply switched on, and no load on the battery."""
        faults = [each for each in self.faults if each.get("device", name) == name]
        kinds = {each["kind"] for each in faults}
        opened = frozenset(each["led"] for each in faults if each["kind"] == "led_open")
        shorted = frozenset(each["led"] for each in faults if each["kind"] == "led_short")
        rail_v = self.config.devices[name].rail_v
        return Conditions(
            self._browned_out(self.vbat_v if rail_v is None else rail_v, name),
            self.ambient_c,
            self.config.logic_v(self._browned_out(self.vbat_v, None)),
            self.photo_a.get(name, 0.0),
            opened,
            shorted,
            "output_short" in kinds,
            self.config.corner,
            own_rail=rail_v is not None,
        )

    def _add_devices(self) -> None:
        """Only where a switch or the battery's sag can move a supply does anything watch it."""
        config, standby = self.config, StandbyWatch(self.timeline, self.findings)
        for name, section in config.devices.items():
            parts = name, section, self.history, self.timeline, standby
            if ENABLE_PIN in section.wiring() or (config.battery and config.battery.resistance):
                if self._supplies is None:
                    self._supplies = Supplies(
                        self.history, self.timeline, self.attempts, self._settle_wires
                    )
                self.devices[name] = self._supplies.add(*parts)
            else:
                self.devices[name] = Device(*parts)

    def _add_line(self, number: int, pins: list[tuple[ChipInputs, str]]) -> Line:
        track = self.history.new_line(number, wired=bool(pins))
        line = self.lines[number] = Line(pins, self.timeline, track, self.evidence)
        return line

    def _wire_buses(self) -> None:
        for name, section in self.config.buses.items():
            bus = Bus(name, section.frequency, self.timeline, self.history, self.attempts)
            self.buses[name] = bus
            for key, other in section.neighbors.items():
                neighbor = self.neighbors[key] = Neighbor(
                    other.address, other.registers, other.register_bytes, bytes(other.reply or ())
                )
                neighbor.set_power(self.vbat_v >= STARTUP_THRESHOLD_V)
                bus.history.connect(key, neighbor)
            wires = zip(
                wire_names(name), (section.sda, section.scl), (bus.sda, bus.scl), strict=True
            )
            for wire_name, target, wire in wires:
                self.lines[wire_name] = wire
                if target is not None:
                    self.lines[self.config.resolve(target)] = wire
        for device in self.devices.values():
            if isinstance(device.config, I2cDeviceConfig) and isinstance(device.chip, I2cChip):
                on_bus = self.buses[device.config.bus].history
                on_bus.connect(device.name, device.chip)
                if ENABLE_PIN in device.config.wiring():
                    on_bus.enable_hints[device.chip.address] = enable_hint(self.config, device.name)

    def _wire_pins(self) -> None:
        levels: dict[ChipInputs, dict[str, PinInput]] = {
            each.inputs: {} for each in self.devices.values()
        }
        wired: dict[int, list[tuple[ChipInputs, str]]] = {}
        for device in self.devices.values():
            for pin, (_, target) in device.config.wiring().items():
                where = self.config.resolve(target)
                if isinstance(where, int):
                    wired.setdefault(where, []).append((device.inputs, pin))
                elif where == "open":
                    levels[device.inputs][pin] = PinInput(device.chip.pulls.get(pin, 0), "open")
                else:
                    levels[device.inputs][pin] = PinInput(int(where == "high"), "tied")
        for number, pins in wired.items():
            line = self._add_line(number, pins)
            for inputs, pin in pins:
                levels[inputs][pin] = line.input
        for device in self.devices.values():
            device.check_colors()
            device.inputs.start(self._conditions(device.name), levels[device.inputs])
        if self._supplies:
            self._supplies.update(self._surroundings())
