"""A scenario file: steps that wait, act on a board and expect."""

import os
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ncpemu.config import loader, problems
from ncpemu.config.errors import BoardFileError
from ncpemu.config.fields import (
    Count,
    FaultKind,
    Name,
    Pin,
    Registers,
    Reply,
    Section,
    check_version,
    problem_at,
)
from ncpemu.config.quantities import quantity
from ncpemu.config.scenarios.conditions import (
    Awaited,
    Expectation,
    Forbidden,
    Held,
    Lasting,
    Level,
    Text,
    Time,
    listed,
)
from ncpemu.config.schema import AMBIENT_C, VBAT_V

FORMAT_VERSION = 1
MAX_STEPS = 1000


class Forcing(Section):
    line: Pin
    level: Level = None
    voltage: Annotated[float, quantity("V", *VBAT_V)] | None = None

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        if ("level" in self.model_fields_set) == (self.voltage is not None):
            raise ValueError("needs either level, which may be null, or voltage")
        return self


class Pressing(Lasting):
    line: Pin
    level: Level = 0
    length: Time = Field(default=0.1, alias="for")
    bounce: Time = Field(default=0.0, description="How long the contact chatters, at each end.")

    @model_validator(mode="after")
    def _is_a_press(self) -> Self:
        if self.level is None:
            raise problem_at(("level",), "should be 0 or 1")
        if self.bounce >= self.length:
            raise ValueError("for should be longer than bounce, and than 0")
        return self


class Resetting(Section):
    """The MCU starts again."""


class NewValues(Section):
    neighbor: Name | None = None
    registers: Registers = Field(default={}, description="Values, by register.")
    reply: Reply | None = Field(default=None, description="For a neighbor with no pointer.")
    vbat: Annotated[float, quantity("V", *VBAT_V)] | None = None
    ambient: Annotated[float, quantity("°C", *AMBIENT_C)] | None = None
    device: Name | None = None
    photo: Annotated[float, quantity("A", 0, 1)] | None = None

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if (self.device is None) != (self.photo is None):
            raise ValueError("device and photo go together")
        if self.registers and self.reply:
            raise ValueError("a neighbor has registers or a reply, and not both")
        if (self.neighbor is None) == bool(self.registers or self.reply):
            raise ValueError("neighbor and registers go together, as do neighbor and reply")
        if {self.vbat, self.ambient, self.photo, self.neighbor} == {None}:
            raise ValueError(
                "needs vbat, ambient, device with photo, or neighbor with registers or reply"
            )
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
    wait: Time | None = None
    wait_for: Awaited | None = None
    expect: Expectation | None = None
    hold: Held | None = None
    never: Forbidden | None = None
    force: Forcing | None = None
    press: Pressing | None = None
    send: Text | None = Field(default=None, description="To the program's standard input.")
    set: NewValues | None = None
    fault: Breaking | None = None
    clear: Mending | None = None
    reset: Resetting | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_key(cls, given: Any) -> Any:
        for key in ("clear", "reset"):
            if given in (key, {key: None}):
                return {key: {}}
        if not isinstance(given, dict) or len(given) != 1:
            raise ValueError(f"a step has one key, out of {', '.join(cls.model_fields)}")
        for key, value in given.items():
            if value is None and key in cls.model_fields:
                raise problem_at((key,), "needs a value")
        return given

    @property
    def kind(self) -> str:
        return next(iter(self.model_fields_set))

    @property
    def wanted(self) -> Expectation | None:
        return self.expect or self.wait_for or self.hold or self.never


def _as_defines(given: Any) -> Any:
    if isinstance(given, dict):
        return [name if value is None else f"{name}={value}" for name, value in given.items()]
    return listed(given)


_Words = Annotated[
    tuple[Text, ...], BeforeValidator(listed, json_schema_input_type=str | list[str])
]


class ScenarioConfig(Section, title="ncpemu scenario"):
    version: Count = Field(default=FORMAT_VERSION, description="The version of this format.")
    board: str | None = Field(default=None, description="A bundled board, or a path from here.")
    program: _Words = Field(default=(), description="A path from here, or a command as a list.")
    platform: Name | None = None
    libraries: _Words = Field(default=(), description="For a sketch: folders, from here.")
    defines: Annotated[
        tuple[Text, ...],
        BeforeValidator(_as_defines, json_schema_input_type=str | list[str] | dict[str, Any]),
    ] = Field(default=(), description="For a sketch: macros, as NAME=VALUE.")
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
    folder: Path = Path()
    program: tuple[str, ...] = ()
    """It runs in the scenario's folder."""
    platform: str | None = None
    libraries: tuple[Path, ...] = ()
    defines: tuple[str, ...] = ()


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
    steps, folder = list(zip(places, config.steps, strict=True)), path.parent.absolute()
    libraries = tuple(folder / each.replace("\\", "/") for each in config.libraries)
    for library in libraries:
        if not library.is_dir():
            raise BoardFileError(f"{path}:{lines['libraries',]}: libraries: {library} is no folder")
    program = _located(config.program, folder)
    return Scenario(board, steps, folder, program, config.platform, libraries, config.defines)


def _located(command: tuple[str, ...], folder: Path) -> tuple[str, ...]:
    """A file beside the scenario wins over a command of that name."""
    if command and os.path.exists(beside := folder / command[0].replace("\\", "/")):
        return (str(beside), *command[1:])
    return command


def json_schema() -> dict[str, Any]:
    return problems.json_schema(ScenarioConfig)
