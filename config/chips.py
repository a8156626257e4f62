"""Each chip's section of a board file, and the registry of chips."""

import re
from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from ncpemu.config.fields import TIES, Allowed, Name, Pin, Section, problem_at, suggest
from ncpemu.config.leds import SinkConfig, StringConfig, with_defaults
from ncpemu.config.quantities import quantity
from ncpemu.config.resistors import Resistor, resistor
from ncpemu.config.supplies import SupplyConfig
from ncpemu.devices import ncp5623, ncp5623_pump
from ncpemu.devices.boost_chip import BoostCircuit
from ncpemu.devices.chip import Chip, Corner, Listener
from ncpemu.devices.fb_network import FbParts
from ncpemu.devices.ncp5006 import Ncp5006
from ncpemu.devices.ncp5008 import TOP_LEVEL, Ncp5008

DEFAULT_BUS = "i2c0"

ENABLE_PIN = "enable"
"""The switch of a chip's supply, which is wired like one of its pins."""

_Resistor = Annotated[Resistor, resistor(100, 100e6)]
Wiring = dict[str, tuple[tuple[str, ...], int | str]]
"""For each pin: its key in the section, and what it is connected to."""

if TYPE_CHECKING:
    _Red = SinkConfig
    _Green = SinkConfig
    _Blue = SinkConfig
    _Ncp5009String = StringConfig
else:
    _Red = with_defaults(SinkConfig, "RedLed", "red", 2.0)
    _Green = with_defaults(SinkConfig, "GreenLed", "green", 3.0)
    _Blue = with_defaults(SinkConfig, "BlueLed", "blue", 3.1)
    _Ncp5009String = with_defaults(StringConfig, "Ncp5009String", "white", 3.5)


class Stimulus(NamedTuple):
    """What firmware would do to a chip, for a review of its circuit."""

    frames: tuple[bytes, ...] = ()
    levels: tuple[tuple[str, int], ...] = ()
    """Pins and their levels, in turn. A pin that is on no line is passed over."""


def _ohms(default: float, description: str) -> Any:
    return Field(default=default, validate_default=True, description=description)


def _describe_chip_key(schema: dict[str, Any], section: type["DeviceConfig"]) -> None:
    names = "|".join(section.parts)
    any_case = re.sub("[A-Z]", lambda letter: f"[{letter[0]}{letter[0].lower()}]", names)
    choices = [{"enum": list(section.parts)}, {"pattern": f"^({any_case})"}]
    schema["properties"]["chip"] |= {"anyOf": choices}


class DeviceConfig(Section, json_schema_extra=_describe_chip_key):
    parts: ClassVar[tuple[str, ...]]
    order_suffix: ClassVar[str]
    """A pattern for what the order codes add to a part's name."""

    chip: str = Field(description="A part's name or order code, in any case.")
    supply: SupplyConfig | None = Field(
        default=None, description="Without it, the chip is always on the battery."
    )
    capacitor_rating: Annotated[float, quantity("V", 1, 1e3)] | None = Field(
        default=None, description="Of the output capacitor. More raises `part-rating`."
    )
    allow: Allowed = ()

    @field_validator("chip")
    @classmethod
    def _plain_part_name(cls, chip: str) -> str:
        return find_part(chip)

    @abstractmethod
    def build(self, listener: Listener, corner: Corner) -> Chip: ...

    @abstractmethod
    def brightest(self) -> Stimulus: ...

    def dimmest(self) -> Stimulus | None:
        """For a dimming network, what takes it as far down as it goes while the chip is on."""
        return None

    def wiring(self) -> Wiring:
        if self.supply is None or self.supply.enable is None:
            return {}
        return {ENABLE_PIN: (("supply", "enable"), self.supply.enable)}

    @property
    def rail_v(self) -> float | None:
        """The voltage of its own rail, or None if it is on the battery."""
        return self.supply.voltage if self.supply else None


class I2cDeviceConfig(DeviceConfig):
    compatible: ClassVar[str | None] = None
    """Its name in a device tree, if Linux drives it as a multicolour LED."""

    bus: Name = DEFAULT_BUS

    @property
    @abstractmethod
    def address(self) -> int: ...


class RgbLeds(Section):
    led1: _Red = _Red()
    led2: _Green = _Green()
    led3: _Blue = _Blue()


class Ncp5623Config(I2cDeviceConfig):
    parts = tuple(ncp5623.ADDRESSES)
    order_suffix = "MU(TBG?)?|DTB(R2G?)?"
    compatible = "onnn,ncp5623"

    rset: _Resistor = _ohms(62e3, "From IREF to ground.")
    leds: RgbLeds = RgbLeds()
    joined: bool = Field(default=False, description="All three sinks drive the LED of `led1`.")
    quirks: bool = Field(default=False, description="Misbehave in fades as driver authors report.")

    @property
    def address(self) -> int:
        return ncp5623.ADDRESSES[self.chip]

    def build(self, listener: Listener, corner: Corner) -> Chip:
        circuit = ncp5623.Circuit(self.rset.at(corner), self._sinks(), self.quirks)
        return ncp5623.Ncp5623(self.chip, circuit, listener)

    def brightest(self) -> Stimulus:
        return Stimulus(frames=tuple(bytes([each]) for each in (0x5F, 0x7F, 0x9F, 0x3F)))

    def _sinks(self) -> ncp5623_pump.Wiring:
        fitted = list(self.leds)[: 1 if self.joined else None]
        strings = tuple((name, led.strings()) for name, led in fitted if led.parallel)
        has_pump = self.chip not in ncp5623.WITHOUT_PUMP
        return ncp5623_pump.Wiring(strings, self.joined, has_pump, self.capacitor_rating)

    @model_validator(mode="after")
    def _has_an_led(self) -> Self:
        if not self._sinks().leds:
            raise problem_at(("leds",), "needs at least one LED, and with `joined` that of led1")
        return self


class Pins(Section):
    @classmethod
    def _unknown_key(cls, key: str) -> str:
        return f"the chip has no such pin; {suggest(key, cls.model_fields)}"


class BoostConfig(DeviceConfig):
    pins: Pins
    leds: StringConfig = StringConfig()
    inductor: Annotated[float, quantity("H", 100e-9, 10e-3)] = 22e-6
    inductor_esr: Annotated[float, quantity("Ω", 0, 1e3)] = 0.71
    diode_vf: Annotated[float, quantity("V", 0, 5)] = 0.35
    inductor_rating: Annotated[float, quantity("A", 1e-3, 20)] | None = Field(
        default=None, description="The most current that it takes. More raises `part-rating`."
    )

    def wiring(self) -> Wiring:
        own: Wiring = {pin: (("pins", pin), target) for pin, target in self.pins}
        return own | super().wiring()

    def _circuit(self, resistor_ohm: float) -> BoostCircuit:
        strings = self.leds.strings()
        return BoostCircuit(
            resistor_ohm,
            strings,
            self.inductor,
            self.inductor_esr,
            self.diode_vf,
            self.inductor_rating,
            self.capacitor_rating,
        )


class Ncp5008Pins(Pins):
    cs: Pin
    clock: Pin
    local: Pin = "open"


class Ncp5008Config(BoostConfig):
    parts: ClassVar[tuple[str, ...]] = ("NCP5008",)
    order_suffix = "DM(R2G?)?"

    pins: Ncp5008Pins
    rref: _Resistor = _ohms(30e3, "From Iref to ground.")

    def build(self, listener: Listener, corner: Corner) -> Chip:
        return Ncp5008(self.chip, self._circuit(self.rref.at(corner)), listener)

    def brightest(self) -> Stimulus:
        if self.pins.local == "low" or self.pins.cs in TIES or self.pins.clock in TIES:
            return Stimulus(levels=(("local", 0), ("cs", 0)))
        pulses = (("clock", 1), ("clock", 0)) * TOP_LEVEL
        return Stimulus(levels=(("local", 1), ("cs", 1), ("cs", 0), *pulses, ("cs", 1)))


class Ncp5009Config(Ncp5008Config):
    parts = ("NCP5009",)

    leds: _Ncp5009String = _Ncp5009String()


class Ncp5006Pins(Pins):
    en: Pin


class FbDimming(Section):
    line: Pin
    r2: _Resistor = _ohms(150e3, "From the line to C3.")
    r3: _Resistor = _ohms(10e3, "From C3 to FB.")
    r4: _Resistor = _ohms(5.6e3, "From FB to the sense resistor.")
    c3: Annotated[float, quantity("F", 0, 1e-3)] = Field(
        default=100e-9, description="0 or none for no capacitor."
    )

    @field_validator("c3", mode="before")
    @classmethod
    def _none_is_no_capacitor(cls, given: Any) -> Any:
        return 0 if given is None or str(given).lower() == "none" else given

    def parts(self, corner: Corner) -> FbParts:
        """At `low` the network dims the most."""
        r2, r3 = (each.at(corner, more_is_dimmer=False) for each in (self.r2, self.r3))
        return FbParts(r2, r3, self.r4.at(corner), self.c3)


class Ncp5006Config(BoostConfig):
    parts = ("NCP5006",)
    order_suffix = "SN(T1G?)?"

    pins: Ncp5006Pins
    rsense: Annotated[Resistor, resistor(0.1, 10e3)] = _ohms(15.0, "On FB.")
    fb_dimming: FbDimming | None = None

    def wiring(self) -> Wiring:
        network = self.fb_dimming
        return super().wiring() | (
            {"fb": (("fb_dimming", "line"), network.line)} if network else {}
        )

    def build(self, listener: Listener, corner: Corner) -> Chip:
        parts = self.fb_dimming.parts(corner) if self.fb_dimming else None
        return Ncp5006(self.chip, self._circuit(self.rsense.at(corner)), parts, listener)

    def brightest(self) -> Stimulus:
        return Stimulus(levels=(("fb", 0), ("en", 1)))

    def dimmest(self) -> Stimulus | None:
        return Stimulus(levels=(("fb", 1), ("en", 1))) if self.fb_dimming else None


REGISTRY: tuple[type[DeviceConfig], ...] = (
    Ncp5623Config,
    Ncp5008Config,
    Ncp5009Config,
    Ncp5006Config,
)
SECTIONS = {part: section for section in REGISTRY for part in section.parts}


def find_part(typed: str) -> str:
    name = re.sub(r"[\s_-]", "", typed).upper()
    for part, section in SECTIONS.items():
        if re.fullmatch(f"{part}({section.order_suffix})?", name):
            return part
    longer = [part for part in SECTIONS if name and part.startswith(name)]
    hint = f"did you mean {' or '.join(longer)}?" if longer else suggest(name, SECTIONS)
    raise ValueError(f"there is no chip {typed[:40]!r}; {hint}")
