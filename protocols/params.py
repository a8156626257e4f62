"""The types of the operations' parameters."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, NotRequired

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict

from ncpemu.config.fields import MOST_LINES
from ncpemu.config.schema import AMBIENT_C, BUS_HZ, VBAT_V
from ncpemu.protocols.limits import (
    MAX_CHART_POINTS,
    MAX_DATA_BYTES,
    MAX_MESSAGES,
    MAX_STEPS,
    MAX_TIME_NS,
)


class Convenience(NamedTuple):
    """Lets Python callers pass a type that JSON lacks."""

    types: tuple[type, ...]
    convert: Callable[[Any], Any]


def _whole(least: int, most: int) -> Any:
    return Field(strict=True, ge=least, le=most)


def _real(least: float, most: float) -> Any:
    return Field(strict=True, ge=least, le=most, allow_inf_nan=False)


Text = Annotated[str, Field(strict=True, max_length=256)]
Flag = Annotated[bool, Field(strict=True)]
Address = Annotated[int, _whole(0, 0x7F)]
Byte = Annotated[int, _whole(0, 0xFF)]
ByteCount = Annotated[int, _whole(0, MAX_DATA_BYTES)]
Count = Annotated[int, _whole(1, 10**9)]
Tally = Annotated[int, _whole(0, MAX_TIME_NS)]
Patience = Annotated[int, _whole(0, 10**9)]
PointCount = Annotated[int, _whole(100, MAX_CHART_POINTS)]
Nanoseconds = Annotated[int, _whole(0, MAX_TIME_NS)]
Line = Annotated[int, _whole(0, MOST_LINES - 1)] | Text
_Bit = Annotated[int, _whole(0, 1)]
Level = Annotated[_Bit | None, Convenience((bool,), int)]
BusHertz = Annotated[float, _real(*BUS_HZ)]
PwmHertz = Annotated[float, _real(1e-3, 100e6)]
Duty = Annotated[float, _real(0, 1)]
Volts = Annotated[float, _real(*VBAT_V)]
Celsius = Annotated[float, _real(*AMBIENT_C)]
Amperes = Annotated[float, _real(0, 1)]
BridgeCode = Literal[
    "check-cannot-fail",
    "firmware-exception",
    "firmware-halted",
    "firmware-reset",
    "i2c-bus-stuck",
    "i2c-byte-dropped",
    "not-modelled",
    "nothing-reached",
    "wrong-pins",
]
Step = tuple[Nanoseconds, Line, _Bit | None]
_Bytes = Annotated[list[Byte], Field(max_length=MAX_DATA_BYTES, fail_fast=True)]


@with_config(ConfigDict(extra="forbid"))
class Message(TypedDict):
    """One part of a transfer: `write` or `read`, to `address`."""

    address: Address
    write: NotRequired[_Bytes]
    read: NotRequired[ByteCount]
    no_start: NotRequired[Flag]


@with_config(ConfigDict(extra="forbid"))
class Place(TypedDict):
    """A line of the user's source code."""

    file: Annotated[str, Field(strict=True, max_length=4096)]
    line: Count
    function: Text


Source = Annotated[list[Place], Field(max_length=32, fail_fast=True)]
Paragraph = Annotated[str, Field(strict=True, max_length=1024)]

# Pydantic checks a list far faster than a Sequence, and takes tuples for one too.
if TYPE_CHECKING:
    Data = Sequence[int]
    OptionalData = Sequence[int] | None
    Steps = Sequence[Step]
    Messages = Sequence[Message]
else:
    Data = Annotated[_Bytes, Convenience((bytes, bytearray, memoryview), list)]
    OptionalData = Annotated[_Bytes | None, Convenience((bytes, bytearray, memoryview), list)]
    Steps = Annotated[list[Step], Field(max_length=MAX_STEPS, fail_fast=True)]
    Messages = Annotated[
        list[Message], Field(min_length=1, max_length=MAX_MESSAGES, fail_fast=True)
    ]
