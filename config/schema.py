"""A board as a whole, and the checks that span its sections."""

import operator
from functools import reduce
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    SerializeAsAny,
    field_validator,
    model_validator,
)

from ncpemu.config.chips import (
    DEFAULT_BUS,
    REGISTRY,
    SECTIONS,
    DeviceConfig,
    I2cDeviceConfig,
    find_part,
)
from ncpemu.config.fields import (
    LINE_COUNT,
    TIES,
    Allowed,
    Byte,
    Count,
    Name,
    Pin,
    Registers,
    Reply,
    Section,
    check_version,
    no_such_line,
    problem_at,
    suggest,
)
from ncpemu.config.mcus import MCUS, Mcu, McuName
from ncpemu.config.quantities import quantity
from ncpemu.config.supplies import VBAT_V as VBAT_V
from ncpemu.config.supplies import BatteryConfig
from ncpemu.devices.chip import Corner

FORMAT_VERSION = 1
MAX_DEVICES = 64
MAX_BUSES = 16
MAX_NEIGHBORS = 16
MAX_LINE_NAMES = 128
AMBIENT_C = (-273.0, 500.0)
BUS_HZ = (1.0, 10e6)


def _device(given: object) -> DeviceConfig:
    if not isinstance(given, dict):
        raise ValueError("should be a mapping with a `chip` key")
    if "chip" not in given:
        near = [str(key) for key in islice(given, 20) if suggest(str(key), ["chip"]).endswith("?")]
        if near:
            raise problem_at((near[0],), "unknown key; did you mean 'chip'?")
        raise problem_at(("chip",), f"is required; known: {', '.join(SECTIONS)}")
    try:
        part = find_part(str(given["chip"]))
    except ValueError as error:
        raise problem_at(("chip",), str(error)) from None
    return SECTIONS[part].model_validate(given)


if TYPE_CHECKING:
    _Device = DeviceConfig
else:
    _Device = SerializeAsAny[
        Annotated[
            DeviceConfig,
            PlainValidator(_device, json_schema_input_type=reduce(operator.or_, REGISTRY)),
        ]
    ]


class NeighborConfig(Section):
    address: Byte
    registers: Registers = Field(default={}, description="Those that do not start as 0.")
    register_bytes: Annotated[Count, Field(ge=1, le=2)] = Field(
        default=1, description="With 2, a value's high byte is the first on the wire."
    )
    reply: Reply | None = Field(
        default=None, description="For a chip with no pointer: what every read gives."
    )

    @model_validator(mode="after")
    def _registers_fit(self) -> Self:
        if self.reply and (self.registers or self.register_bytes > 1):
            raise problem_at(("reply",), "is for a chip with no registers")
        for register, value in self.registers.items():
            if value >> 8 * self.register_bytes:
                cause = f"0x{value:X} in register 0x{register:02X} is more than a byte"
                raise problem_at(("registers",), f"{cause}; for wide ones, give register_bytes: 2")
        return self

    @field_validator("address")
    @classmethod
    def _has_7_bits(cls, address: int) -> int:
        if address > 0x7F:
            raise ValueError(f"addresses have 7 bits, so this may be 0x{address >> 1:02X}")
        return address


class BusConfig(Section):
    frequency: Annotated[float, quantity("Hz", *BUS_HZ)] = 400e3
    sda: Pin | None = Field(default=None, description="With `scl`, lets firmware bit-bang the bus.")
    scl: Pin | None = None
    neighbors: Annotated[dict[Name, NeighborConfig], BeforeValidator(lambda given: given or {})] = (
        Field(default={}, max_length=MAX_NEIGHBORS, description="Other chips on the bus.")
    )


def wire_names(bus: str) -> tuple[str, str]:
    """The names under which a bus's SDA and SCL are lines."""
    return f"{bus}_sda", f"{bus}_scl"


class BoardConfig(Section, title="ncpemu board file"):
    version: Count = Field(default=FORMAT_VERSION, description="The version of this format.")
    name: Name = Field(default="board", description="By default, the name of the file.")
    mcu: McuName | None = Field(default=None, description="Without it, routes stay generic.")
    crystal: Annotated[float, quantity("Hz", 1e6, 50e6)] | None = Field(
        default=None, description="An STM32's HSE."
    )
    vbat: Annotated[float, quantity("V", *VBAT_V)] = 3.6
    battery: BatteryConfig | None = Field(
        default=None, description="Without it, `vbat` is the same at any load."
    )
    ambient: Annotated[float, quantity("°C", *AMBIENT_C)] = 25.0
    logic: Annotated[float, quantity("V", 0.1, 60)] | None = Field(
        default=None, description="The MCU's high level. Without it, levels are not checked."
    )
    logic_dropout: Annotated[float, quantity("V", 0, 5)] | None = Field(
        default=None, description="With it, `logic` follows the battery down, this far below it."
    )
    corner: Annotated[Corner, BeforeValidator(lambda given: str(given).lower())] = Field(
        default="typical", description="Where every tolerance lies: `low` gives the least light."
    )
    buses: dict[Name, BusConfig] = Field(default={DEFAULT_BUS: BusConfig()}, max_length=MAX_BUSES)
    lines: dict[Name, Pin] = Field(
        default={}, max_length=MAX_LINE_NAMES, description="Names for lines."
    )
    devices: dict[Name, _Device] = Field(min_length=1, max_length=MAX_DEVICES)
    allow: Allowed = ()

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        return check_version(version, FORMAT_VERSION)

    @field_validator("buses", "lines", "devices", mode="before")
    @classmethod
    def _count_before_reading(cls, given: Any, info: Any) -> Any:
        most = {"buses": MAX_BUSES, "lines": MAX_LINE_NAMES, "devices": MAX_DEVICES}[
            info.field_name
        ]
        if isinstance(given, dict) and len(given) > most:
            raise ValueError(f"has {len(given)} entries; the limit is {most}")
        return {} if given is None else given

    @model_validator(mode="after")
    def _check_connections(self) -> Self:
        self._check_addresses()
        self._check_line_names()
        bus_lines = self.bus_lines()
        for name, device in self.devices.items():
            for key, target in device.wiring().values():
                line = self.resolve(target, ("devices", name, *key))
                self._require_output(line, ("devices", name, *key))
                if line in bus_lines:
                    cause = f"line {line} already carries {bus_lines[line]}"
                    raise problem_at(("devices", name, *key), cause)
        return self

    @model_validator(mode="after")
    def _dropout_needs_logic(self) -> Self:
        if self.logic_dropout is not None and self.logic is None:
            raise problem_at(("logic",), "is required with `logic_dropout`")
        return self

    def logic_v(self, battery_v: float) -> float | None:
        """The MCU's high level while the battery is at this voltage."""
        if self.logic is None or self.logic_dropout is None:
            return self.logic
        return min(self.logic, max(0.0, battery_v - self.logic_dropout))

    def resolve(self, target: int | str, key: tuple[str, ...] = ()) -> int | str:
        """A line's number, or one of TIES."""
        if target in TIES:
            return target
        try:
            return self.line_number(target)
        except ValueError as error:
            raise problem_at(key, str(error)) from None

    @property
    def microcontroller(self) -> Mcu | None:
        return MCUS[self.mcu] if self.mcu else None

    def line_number(self, target: int | str) -> int:
        """Of a number, a name from `lines`, or the name of one of the MCU's pins."""
        mcu = self.microcontroller
        if isinstance(target, int):
            if mcu and target not in mcu.pins:
                raise ValueError(f"the {mcu.title} has no pin {target}")
            if not mcu and target >= LINE_COUNT:
                raise ValueError(no_such_line(target))
            return target
        number = self.lines.get(target, mcu.pin_named(target) if mcu else None)
        if not isinstance(number, int):
            hint = suggest(target, [*self.lines, *TIES, *(mcu.pin_names if mcu else ())])
            if not mcu and any(each.pin_named(target) is not None for each in MCUS.values()):
                hint = "for the names of its pins, give the board an `mcu`"
            raise ValueError(f"{target!r} is not a line's number or name; {hint}")
        return number

    def _require_output(self, line: int | str | None, key: tuple[str, ...]) -> None:
        if (mcu := self.microcontroller) and isinstance(line, int) and line in mcu.input_only:
            raise problem_at(key, f"{mcu.name_of(line)} of the {mcu.title} is only an input")

    def _check_addresses(self) -> None:
        taken: dict[tuple[str, int], str] = {}
        for bus, section in self.buses.items():
            for name, neighbor in section.neighbors.items():
                key = ("buses", bus, "neighbors", name)
                if name in self.devices or name in taken.values():
                    raise problem_at(key, "is already the name of a device or a neighbor")
                if (other := taken.setdefault((bus, neighbor.address), name)) != name:
                    raise problem_at(key, f"{other!r} already has this address")
        for name, device in self.devices.items():
            if not isinstance(device, I2cDeviceConfig):
                continue
            if device.bus == DEFAULT_BUS:
                self.buses.setdefault(DEFAULT_BUS, BusConfig())
            if device.bus not in self.buses:
                cause = f"there is no bus {device.bus!r}; {suggest(device.bus, self.buses)}"
                raise problem_at(("devices", name, "bus"), cause)
            other = taken.setdefault((device.bus, device.address), name)
            if other != name:
                cause = (
                    f"{other!r} already has the address 0x{device.address:02X} on {device.bus}; "
                    "move one of them to another bus"
                )
                raise problem_at(("devices", name), cause)

    def _check_line_names(self) -> None:
        mcu = self.microcontroller
        for name, line in self.lines.items():
            number = mcu.pin_named(line) if mcu and isinstance(line, str) else line
            if not isinstance(number, int):
                raise problem_at(("lines", name), f"should be a line's number, not {line!r}")
            self.lines[name] = self.resolve(number, ("lines", name))
            if name.lower() in TIES or name.isdigit():
                raise problem_at(("lines", name), "already has a meaning; choose another name")

    def bus_lines(self) -> dict[int | str, str]:
        """The bus wire that each such line carries."""
        carried: dict[int | str, str] = {}
        for name, bus in self.buses.items():
            roles = zip(("sda", "scl"), (bus.sda, bus.scl), wire_names(name), strict=True)
            for role, target, wire in roles:
                key = ("buses", name, role)
                line = None if target is None else self.resolve(target, key)
                self._require_output(line, key)
                if self.lines.get(wire, line) != line:
                    raise problem_at(("lines", wire), f"is the name of {name}'s own {role.upper()}")
                if line is None:
                    if bus.sda is not None or bus.scl is not None:
                        raise problem_at(key, "is required: a bus names both lines or neither")
                elif line in TIES:
                    raise problem_at(key, f"should be a line, not {line!r}")
                elif carried.setdefault(line, wire) != wire:
                    raise problem_at(key, f"line {line} already carries {carried[line]}")
        return carried
