"""The keys of a condition, as scenarios and pytest take them."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ncpemu.config import colors
from ncpemu.config.fields import FindingCode, Name, Pin, Registers, Section, problem_at, suggest
from ncpemu.config.quantities import quantity
from ncpemu.config.scenarios.bounds import Bounds, bounds
from ncpemu.config.scenarios.patterns import check_pattern
from ncpemu.devices.rules import DARK_REASONS

MAX_TEXT = 4096
MAX_WAIT_S = 7 * 24 * 3600

OF_A_DEVICE = "of a device"
"""Marks a key that needs `device`."""
QUALIFIES = "qualifies"
"""Marks a key that is no condition by itself."""

_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_LEVELS = {"0": 0, "0.0": 0, "low": 0, "1": 1, "1.0": 1, "high": 1}


def _truth_or_reason(given: Any) -> Any:
    if not isinstance(given, str) or given in DARK_REASONS:
        return given
    if given.lower() not in _WORDS:
        raise ValueError(f"should be true, false or a reason; {suggest(given, DARK_REASONS)}")
    return _WORDS[given.lower()]


def _level(given: Any) -> Any:
    if given is not None and str(given).lower() not in _LEVELS:
        raise ValueError("should be 0, 1, or null to let go")
    return None if given is None else _LEVELS[str(given).lower()]


def listed(given: Any) -> Any:
    return [] if given is None else [given] if isinstance(given, str) else given


Time = Annotated[float, quantity("s", 0, MAX_WAIT_S)]
Text = Annotated[str, Field(min_length=1, max_length=MAX_TEXT)]
Level = Annotated[Literal[0, 1] | None, BeforeValidator(_level)]


class Expectation(Section):
    """All that is given must hold."""

    neighbor: Name | None = None
    registers: Annotated[Registers, QUALIFIES] = Field(
        default={}, description="Values, by register."
    )
    device: Annotated[Name | None, QUALIFIES] = None
    led: Annotated[Name | None, QUALIFIES] = None
    color: Annotated[Name | None, OF_A_DEVICE] = Field(
        default=None, description="The mix, whatever its brightness."
    )
    current: Annotated[Annotated[Bounds, bounds("A", 0, 2)] | None, OF_A_DEVICE] = None
    duty: Annotated[Annotated[Bounds, bounds("%", 0, 1)] | None, OF_A_DEVICE] = None
    blinking: Annotated[Annotated[Bounds, bounds("Hz", 1e-3, 1e5)] | None, OF_A_DEVICE] = None
    dark: Annotated[
        Annotated[bool | str, BeforeValidator(_truth_or_reason)] | None, OF_A_DEVICE
    ] = None
    flashes: Annotated[Annotated[Bounds, bounds("", 1, 1000)] | None, OF_A_DEVICE] = Field(
        default=None, description="The count of the latest finished burst."
    )
    fading: Annotated[Literal["up", "down"] | None, OF_A_DEVICE] = None
    over: Annotated[Annotated[Bounds, bounds("s", 0, MAX_WAIT_S)] | None, OF_A_DEVICE] = Field(
        default=None, description="The length of the latest finished fade."
    )
    tolerance: Annotated[Annotated[float, quantity("%", 0, 1)] | None, QUALIFIES] = None
    battery: Annotated[Bounds, bounds("A", 0, 4)] | None = Field(
        default=None, description="The mean current of all the devices."
    )
    line: Pin | None = None
    level: Annotated[Level, QUALIFIES] = None
    output: Text | None = Field(default=None, description="Text on standard output.")
    matches: Annotated[Text, AfterValidator(check_pattern)] | None = Field(
        default=None, description="A regular expression on standard output."
    )
    finding: Annotated[
        tuple[FindingCode, ...],
        BeforeValidator(listed, json_schema_input_type=FindingCode | list[FindingCode]),
    ] = ()

    @field_validator("color")
    @classmethod
    def _known_color(cls, color: str | None) -> str | None:
        if color is not None and colors.parse(color) is None:
            raise ValueError(f"{color!r} is no colour; {suggest(color, colors.NAMED)}")
        return color

    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        if (self.neighbor is None) == bool(self.registers):
            raise ValueError("neighbor and registers go together")
        fields = Expectation.model_fields
        of_device = [key for key, field in fields.items() if OF_A_DEVICE in field.metadata]
        given = [key for key in of_device if key in self.conditions]
        if (given or self.led) and self.device is None:
            raise problem_at(("device",), f"is required with {(given or ['led'])[0]}")
        if self.device is not None and not given:
            raise ValueError(f"says nothing of the device; give one of {', '.join(of_device)}")
        if (self.line is None) != (self.level is None):
            raise ValueError("line and level go together")
        if not self.conditions:
            others = ", ".join(key for key in self.condition_keys() if key not in of_device)
            raise ValueError(f"needs a device with a condition, or one of {others}")
        return self

    @staticmethod
    def condition_keys() -> list[str]:
        fields = Expectation.model_fields
        return [key for key, field in fields.items() if QUALIFIES not in field.metadata]

    @property
    def conditions(self) -> list[str]:
        """The keys of those that are given."""
        return [key for key in self.condition_keys() if getattr(self, key) not in (None, ())]


class Awaited(Expectation):
    within: Time = 10.0


class Lasting(Section):
    """A section with the key `for`, which Python takes as no name."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        known = [field.alias or key for key, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise problem_at((str(key),), f"unknown key; {suggest(str(key), known)}")
        return given


class Held(Lasting, Expectation):
    length: Time = Field(alias="for")


class Forbidden(Lasting, Expectation):
    length: Time | None = Field(default=None, alias="for")

    @model_validator(mode="after")
    def _battery_stands_alone(self) -> Self:
        if self.battery and len(self.conditions) > 1:
            raise ValueError(
                "battery is a mean over the whole time, so it needs a never of its own"
            )
        return self
