"""Each chip's section of a board file, and the registry of chips."""

import math
import re
from abc import abstractmethod
from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field, field_validator, model_validator

from ncpemu.config import stimuli
from ncpemu.config.fields import TIES, Allowed, Name, Pin, Section, problem_at, suggest
from ncpemu.config.leds import LedConfig, SinkConfig, StringConfig, with_defaults
from ncpemu.config.quantities import quantity
from ncpemu.config.resistors import Resistor, resistor
from ncpemu.config.stimuli import Stimulus
from ncpemu.config.supplies import SupplyConfig
from ncpemu.devices import ncp5006_stage, ncp5008_stage, ncp5623, ncp5623_pump
from ncpemu.devices.boost_chip import STRING, BoostCircuit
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
    def led_sections(self) -> dict[str, LedConfig]:
        """Those that are fitted."""

    @abstractmethod
    def with_drops(self, drops_v: Sequence[float]) -> Self:
        """With this `vf` for each of those."""

    def resistors(self) -> dict[str, Resistor]:
        """Those that set the current, by their keys."""
        return {}

    def limits(self) -> dict[str, float]:
        """For `vout_v` and `inductor_peak_a`: the lower of the chip's limit and the part's."""
        return {}

    @abstractmethod
    def brightest(self) -> list[Stimulus]:
        """The full settings. The first has every LED on."""

    def dimmer(self) -> list[Stimulus]:
        """Lower settings, which may work where a full one does not."""
        return []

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

    def led_sections(self) -> dict[str, LedConfig]:
        return {name: getattr(self.leds, name) for name, _ in self._sinks().leds}

    def with_drops(self, drops_v: Sequence[float]) -> Self:
        pairs = zip(self.led_sections().items(), drops_v, strict=True)
        leds = {name: led.model_copy(update={"vf": drop_v}) for (name, led), drop_v in pairs}
        return self.model_copy(update={"leds": self.leds.model_copy(update=leds)})

    def resistors(self) -> dict[str, Resistor]:
        return {"rset": self.rset}

    def limits(self) -> dict[str, float]:
        return {"vout_v": min(ncp5623_pump.VOUT_MAX_V, self.capacitor_rating or math.inf)}

    def brightest(self) -> list[Stimulus]:
        return self._at_step(stimuli.TOP_STEP)

    def dimmer(self) -> list[Stimulus]:
        return [each for step in (29, 28, 27, 25, 20) for each in self._at_step(step)]

    def _at_step(self, step: int) -> list[Stimulus]:
        """All sinks, each pair and each alone, since the load of one holds another back."""
        if self.joined:
            return [stimuli.sinks_on(ncp5623_pump.LED_NAMES, step)]
        names = list(self.led_sections())
        groups = (each for size in range(len(names), 0, -1) for each in combinations(names, size))
        return [stimuli.sinks_on(each, step) for each in groups]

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
    switch_limit_v: ClassVar[float]
    peak_limit_a: ClassVar[float]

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

    def led_sections(self) -> dict[str, LedConfig]:
        return {STRING: self.leds}

    def with_drops(self, drops_v: Sequence[float]) -> Self:
        return self.model_copy(update={"leds": self.leds.model_copy(update={"vf": drops_v[0]})})

    def limits(self) -> dict[str, float]:
        return {
            "vout_v": min(self.switch_limit_v - self.diode_vf, self.capacitor_rating or math.inf),
            "inductor_peak_a": min(self.peak_limit_a, self.inductor_rating or math.inf),
        }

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
    switch_limit_v = ncp5008_stage.VOUT_LIMIT_V
    peak_limit_a = ncp5008_stage.PEAK_LIMIT_A

    pins: Ncp5008Pins
    rref: _Resistor = _ohms(30e3, "From Iref to ground.")

    def build(self, listener: Listener, corner: Corner) -> Chip:
        return Ncp5008(self.chip, self._circuit(self.rref.at(corner)), listener)

    def resistors(self) -> dict[str, Resistor]:
        return {"rref": self.rref}

    def brightest(self) -> list[Stimulus]:
        if self._is_only_local():
            return [stimuli.local_mode(is_full=True)]
        local = [] if self.pins.local in TIES else [stimuli.local_mode(is_full=False)]
        return [stimuli.remote_level(TOP_LEVEL), *local]

    def dimmer(self) -> list[Stimulus]:
        levels = () if self._is_only_local() else range(1, TOP_LEVEL)
        return [stimuli.remote_level(each) for each in levels]

    def _is_only_local(self) -> bool:
        return self.pins.local == "low" or self.pins.cs in TIES or self.pins.clock in TIES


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
    switch_limit_v = ncp5006_stage.VOUT_GUARANTEED_V
    peak_limit_a = ncp5006_stage.PEAK_LIMIT_A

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

    def resistors(self) -> dict[str, Resistor]:
        return {"rsense": self.rsense}

    def brightest(self) -> list[Stimulus]:
        return [stimuli.enabled()]

    def dimmer(self) -> list[Stimulus]:
        return [stimuli.enabled(each) for each in range(10, 101, 10)] if self.fb_dimming else []

    def dimmest(self) -> Stimulus | None:
        return stimuli.enabled(100) if self.fb_dimming else None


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
