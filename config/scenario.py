"""A scenario file: steps that wait, act on a board and expect."""

from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ncpemu.config import colors, loader, problems
from ncpemu.config.fields import (
    Count,
    FaultKind,
    FindingCode,
    Name,
    Pin,
    Registers,
    Section,
    check_version,
    problem_at,
    suggest,
)
from ncpemu.config.quantities import quantity
from ncpemu.config.schema import AMBIENT_C, VBAT_V
from ncpemu.devices.rules import DARK_REASONS

FORMAT_VERSION = 1
MAX_STEPS = 1000
MAX_TEXT = 4096
MAX_WAIT_S = 7 * 24 * 3600

_Time = Annotated[float, quantity("s", 0, MAX_WAIT_S)]
_Ratio = Annotated[float, quantity("%", 0, 1)]
_Text = Annotated[str, Field(min_length=1, max_length=MAX_TEXT)]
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


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


class OfNeighbor(Section):
    neighbor: Name | None = None
    registers: Registers = Field(default={}, description="Values, by register.")

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.neighbor is None) == bool(self.registers):
            raise ValueError("neighbor and registers go together")
        return self


class Expectation(OfNeighbor):
    """All that is given must hold."""

    device: Name | None = None
    led: Name | None = None
    color: Name | None = Field(default=None, description="The mix, whatever its brightness.")
    current: Annotated[float, quantity("A", 0, 2)] | None = None
    duty: _Ratio | None = None
    blinking: Annotated[float, quantity("Hz", 1e-3, 1e5)] | None = None
    dark: Annotated[bool | str, BeforeValidator(_truth_or_reason)] | None = None
    tolerance: _Ratio | None = None
    output: _Text | None = Field(default=None, description="Text on standard output.")
    finding: Annotated[
        tuple[FindingCode, ...],
        BeforeValidator(_listed, json_schema_input_type=FindingCode | list[FindingCode]),
    ] = ()

    @field_validator("color")
    @classmethod
    def _known_color(cls, color: str | None) -> str | None:
        if color is not None and colors.parse(color) is None:
            raise ValueError(f"{color!r} is no colour; {suggest(color, colors.NAMED)}")
        return color

    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        of_device = ("color", "current", "duty", "blinking", "dark")
        given = [key for key in of_device if getattr(self, key) is not None]
        if (given or self.led) and self.device is None:
            raise problem_at(("device",), f"is required with {(given or ['led'])[0]}")
        if self.device is not None and not given:
            raise ValueError(f"says nothing of the device; give one of {', '.join(of_device)}")
        if not (given or self.output or self.finding or self.neighbor):
            raise ValueError("needs a device with a condition, or output, finding or neighbor")
        return self


class Awaited(Expectation):
    within: _Time = 10.0


class Forcing(Section):
    line: Pin
    level: Annotated[Literal[0, 1] | None, BeforeValidator(_level)] = None
    voltage: Annotated[float, quantity("V", *VBAT_V)] | None = None

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        if ("level" in self.model_fields_set) == (self.voltage is not None):
            raise ValueError("needs either level, which may be null, or voltage")
        return self


class NewValues(OfNeighbor):
    vbat: Annotated[float, quantity("V", *VBAT_V)] | None = None
    ambient: Annotated[float, quantity("°C", *AMBIENT_C)] | None = None
    device: Name | None = None
    photo: Annotated[float, quantity("A", 0, 1)] | None = None

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if (self.device is None) != (self.photo is None):
            raise ValueError("device and photo go together")
        if {self.vbat, self.ambient, self.photo, self.neighbor} == {None}:
            raise ValueError("needs vbat, ambient, device with photo, or neighbor with registers")
        return self


class Mending(Section):
    kind: FaultKind | None = None
    device: Name | None = None
    led: Name | None = None
    bus: Name | None = None


class Breaking(Mending):
    kind: FaultKind
    byte: Count | None = None
    count: Count | None = None


class Step(Section, json_schema_extra={"minProperties": 1, "maxProperties": 1}):
    wait: _Time | None = None
    wait_for: Awaited | None = None
    expect: Expectation | None = None
    force: Forcing | None = None
    send: _Text | None = Field(default=None, description="To the program's standard input.")
    set: NewValues | None = None
    fault: Breaking | None = None
    clear: Mending | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_key(cls, given: Any) -> Any:
        if given in ("clear", {"clear": None}):
            return {"clear": {}}
        if not isinstance(given, dict) or len(given) != 1:
            raise ValueError(f"a step has one key, out of {', '.join(cls.model_fields)}")
        for key, value in given.items():
            if value is None and key in cls.model_fields:
                raise problem_at((key,), "needs a value")
        return given

    @property
    def kind(self) -> str:
        return next(iter(self.model_fields_set))


class ScenarioConfig(Section, title="ncpemu scenario"):
    version: Count = Field(default=FORMAT_VERSION, description="The version of this format.")
    board: str | None = Field(default=None, description="A bundled board, or a path from here.")
    steps: tuple[Step, ...] = Field(min_length=1)

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        return check_version(version, FORMAT_VERSION)

    @field_validator("steps", mode="before")
    @classmethod
    def _count_before_reading(cls, given: Any) -> Any:
        if isinstance(given, list) and len(given) > MAX_STEPS:
            raise ValueError(f"has {len(given)} steps; the limit is {MAX_STEPS}")
        return given


class Scenario(NamedTuple):
    board: str | Path | None
    steps: list[tuple[str, Step]]
    """Each with its place, as FILE:LINE."""


def load(path: Path) -> Scenario:
    return read(problems.read_bytes(path), path)


def read(raw: bytes, path: Path) -> Scenario:
    data, lines = problems.parse(raw, str(path), "scenario", "steps")
    config = problems.validate(ScenarioConfig, data, str(path), lines)
    board: str | Path | None = config.board
    if config.board and config.board.lower() not in loader.bundled_names():
        beside = path.parent / config.board.replace("\\", "/")
        board = beside if beside.suffix or beside.exists() else config.board
    places = [f"{path}:{lines['steps', str(index)]}" for index in range(len(config.steps))]
    return Scenario(board, list(zip(places, config.steps, strict=True)))


def json_schema() -> dict[str, Any]:
    return problems.json_schema(ScenarioConfig)
