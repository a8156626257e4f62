"""Resistors in a board file, each with an optional tolerance: `62k`, `62k 1%`, `9R1 ±5 %`."""

import re
import unicodedata
from typing import Any, NamedTuple

from pydantic import GetPydanticSchema
from pydantic_core import core_schema

from ncpemu.config.quantities import Limits, parse_quantity
from ncpemu.devices.chip import Corner

_MOST_TOLERANCE = 0.5
_WITH_TOLERANCE = re.compile(
    r"(.+?)(?:[ ;]+|, +|(?<![0-9]),|(?=[(±+/]))/? ?\(?(?:±|\+/?-)? ?([0-9]*[.,]?[0-9]+ ?%)\)?"
)
_TOWARDS_LESS_LIGHT = {"low": 1, "typical": 0, "high": -1}


class Resistor(NamedTuple):
    ohms: float
    tolerance: float = 0.0

    def at(self, corner: Corner, *, more_is_dimmer: bool = True) -> float:
        side = _TOWARDS_LESS_LIGHT[corner] if more_is_dimmer else -_TOWARDS_LESS_LIGHT[corner]
        return self.ohms * (1 + side * self.tolerance)


def _read(given: object, limits: Limits) -> Resistor:
    if not (isinstance(given, str) and "%" in given[:64]):
        return Resistor(limits.check(given))
    match = _WITH_TOLERANCE.fullmatch(unicodedata.normalize("NFKC", given[:80]).strip())
    if not match:
        raise ValueError(f"{given[:40]!r} should be a value and then a tolerance, as in 62k 1%")
    if (tolerance := parse_quantity(match[2], "%")) > _MOST_TOLERANCE:
        raise ValueError(f"the tolerance {match[2]} is more than 50 %")
    return Resistor(limits.check(match[1]), tolerance)


def _write(resistor: Resistor) -> float | str:
    if not resistor.tolerance:
        return resistor.ohms
    percent = f"{100 * resistor.tolerance:.10f}".rstrip("0").rstrip(".")
    return f"{resistor.ohms!r} {percent}%"


def resistor(least_ohm: float, most_ohm: float) -> GetPydanticSchema:
    """The annotation of a `Resistor`. Give its field a plain default, and `validate_default`."""
    limits = Limits("Ω", least_ohm, most_ohm)

    def read(given: Any) -> Resistor:
        return _read(given, limits)

    schema = core_schema.no_info_plain_validator_function(
        read, serialization=core_schema.plain_serializer_function_ser_schema(_write)
    )
    return GetPydanticSchema(lambda *_: schema, lambda *_: limits.json_schema())
