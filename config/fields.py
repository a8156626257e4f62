"""The kinds of value that the sections of a board file share."""

import difflib
import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from ncpemu.devices.rules import RULES

LINE_COUNT = 64
MOST_LINES = 176
"""An MCU with more than 64 pins has a line for each."""
NAME_LENGTH = 64
TIES = ("low", "high", "open")


def suggest(given: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(given[:NAME_LENGTH].lower(), by_lower, n=1, cutoff=0.6)
    if near:
        return f"did you mean {by_lower[near[0]]!r}?"
    names = list(by_lower.values())
    listed = ", ".join(names[:12]) + (", …" if len(names) > 12 else "")
    return f"known: {listed}" if names else "there are none"


def printable(text: str) -> str:
    """A command or a path may hold characters that XML and UTF-8 cannot."""
    return "".join(each if each.isprintable() else "?" for each in text)


def problem_at(key: tuple[str, ...], cause: str) -> PydanticCustomError:
    """An error about a key below the section that is being checked."""
    return PydanticCustomError("board_file", "{cause}", {"cause": cause, "key": key})


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if given is None:
            return {}
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    raise problem_at((str(key),), cls._unknown_key(str(key)))
        return given

    @classmethod
    def _unknown_key(cls, key: str) -> str:
        return f"unknown key; {suggest(key, cls.model_fields)}"


def _check_name(name: str) -> str:
    if not (0 < len(name) <= NAME_LENGTH and name.isprintable() and name == name.strip()):
        raise ValueError(f"a name is 1 to {NAME_LENGTH} printable characters, not {name[:80]!r}")
    return name


def whole_number(given: object) -> object:
    if isinstance(given, bool):
        raise ValueError("should be a whole number")
    return given


def _whole(given: object, most: int, what: str) -> int:
    """In decimal, 0x hex or 0b binary, also as text, which the keys of JSON always are."""
    text = str(given).strip().removesuffix(".0")
    if isinstance(given, bool) or not re.fullmatch(
        "0[xX][0-9a-fA-F]{1,8}|0[bB][01]{1,16}|[0-9]{1,9}", text
    ):
        raise ValueError(f"{text[:40]!r} is not a byte such as 113 or 0x71")
    if (value := int(text, 10 if text.isdigit() else 0)) > most:
        raise ValueError(f"{text} is more than {what}")
    return value


def _byte(given: object) -> int:
    return _whole(given, 0xFF, "a byte")


def _register_value(given: object) -> int:
    """A wide register may also be given as its bytes, in the order of the wire."""
    if isinstance(given, list) and 1 <= len(given) <= 2:
        return int.from_bytes(bytes(map(_byte, given)))
    return _whole(given, 0xFFFF, "two bytes")


def _no_register_twice(given: object) -> object:
    if isinstance(given, dict) and len({_byte(key) for key in given}) < len(given):
        raise ValueError("has a register twice")
    return {} if given is None else given


def _check_pin(given: object) -> int | str:
    if isinstance(given, str):
        given = given.strip()
        if not re.fullmatch(r"[+-]?[0-9]{1,9}(\.0*)?", given):
            return given.lower() if given.lower() in TIES else _check_name(given)
        given = float(given)
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise ValueError("should be a line's number or name, or low, high or open")
    if given not in range(MOST_LINES):
        raise ValueError(no_such_line(str(given).removesuffix(".0")))
    return int(given)


def no_such_line(number: object) -> str:
    return f"there is no line {number}; lines are 0 to {LINE_COUNT - 1}"


def check_version(given: int, known: int) -> int:
    if given != known:
        raise ValueError(f"this ncpemu reads version {known}, not {given}")
    return given


def check_finding_code(code: str) -> str:
    if code not in RULES:
        raise ValueError(f"there is no finding {code!r}; {suggest(code, RULES)}")
    return code


FaultKind = Literal["led_open", "led_short", "output_short", "brown_out", "nack", "sda_stuck_low"]
Name = Annotated[str, AfterValidator(_check_name)]
Count = Annotated[int, BeforeValidator(whole_number)]
Byte = Annotated[
    int,
    PlainValidator(_byte),
    WithJsonSchema({"type": ["integer", "string"], "minimum": 0, "maximum": 0xFF}),
]
_RegisterValue = Annotated[
    int,
    PlainValidator(_register_value),
    WithJsonSchema({"type": ["integer", "string", "array"], "minimum": 0, "maximum": 0xFFFF}),
]
Registers = Annotated[dict[Byte, _RegisterValue], BeforeValidator(_no_register_twice)]
Reply = Annotated[tuple[Byte, ...], Field(min_length=1, max_length=256, fail_fast=True)]
Pin = Annotated[
    int | str,
    PlainValidator(_check_pin),
    WithJsonSchema({"type": ["integer", "string"], "minimum": 0, "maximum": MOST_LINES - 1}),
]
"""A line's number or name, or one of TIES."""
FindingCode = Annotated[
    str, AfterValidator(check_finding_code), WithJsonSchema({"enum": list(RULES)})
]
Allowed = Annotated[
    tuple[FindingCode, ...],
    Field(description="Findings that fail no test or run.", max_length=100, fail_fast=True),
]
