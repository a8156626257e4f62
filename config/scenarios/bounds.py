"""What a condition asks of a number: `5 mA`, `5..10 mA`, `< 1 mA` or `>= 1 mA`."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

from pydantic import GetPydanticSchema, TypeAdapter, ValidationError
from pydantic_core import core_schema

from ncpemu.config.quantities import quantity
from ncpemu.devices.units import exceeds, si

_COMPARISON = re.compile(r"(<=|>=|<|>|≤|≥) *(.+)")
_RANGE = re.compile(r"(.+?) *(?:\.{2,3}|…) *(.+)")
_NUMBER_AND_UNIT = re.compile(r"([0-9.,]+)([^0-9]*)")


@dataclass(frozen=True)
class Bounds:
    """One value if both ends are the same. A range has its ends, unless it is `strict`."""

    unit: str
    least: float = -math.inf
    most: float = math.inf
    strict: bool = False

    @property
    def is_one_value(self) -> bool:
        return self.least == self.most

    def admits(self, value: float, margin: float = 0.0) -> bool:
        """The margin is for one value. A range has none."""
        if self.is_one_value:
            return not (exceeds(value, self.most + margin) or exceeds(self.least - margin, value))
        if self.strict:
            return self.least < value < self.most
        is_over = math.isfinite(self.most) and exceeds(value, self.most)
        return not (is_over or exceeds(self.least, value))

    def __str__(self) -> str:
        least, most = (in_unit(each, self.unit) for each in (self.least, self.most))
        if self.is_one_value:
            return least
        if math.isinf(self.least):
            return f"less than {most}" if self.strict else f"at most {most}"
        if math.isinf(self.most):
            return f"more than {least}" if self.strict else f"at least {least}"
        return f"{least} to {most}"


def in_unit(value: float, unit: str) -> str:
    if unit == "%":
        return f"{100 * value:.3g} %"
    return si(value, unit) if unit else f"{value:g}"


def bounds(unit: str, least: float, most: float) -> GetPydanticSchema:
    """The annotation of `Bounds`. With no unit, the numbers are counts."""

    def number(given: object) -> float:
        if unit:
            return _quantity(given, unit, least, most)
        text = str(given).strip().removesuffix(".0")
        if not (re.fullmatch("[0-9]{1,9}", text) and least <= int(text) <= most):
            raise ValueError(f"should be a whole number from {least:g} to {most:g}")
        return int(text)

    def json_schema(*_: Any) -> dict[str, Any]:
        return {"type": ["number", "string"], "minimum": least, "maximum": most}

    schema = core_schema.no_info_plain_validator_function(lambda given: _read(given, unit, number))
    return GetPydanticSchema(lambda *_: schema, json_schema)


def _quantity(given: object, unit: str, least: float, most: float) -> float:
    try:
        return _reader(unit, least, most).validate_python(given)
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


@cache
def _reader(unit: str, least: float, most: float) -> TypeAdapter[float]:
    return TypeAdapter(Annotated[float, quantity(unit, least, most)])


def _read(given: object, unit: str, number: Callable[[object], float]) -> Bounds:
    text = given.strip() if isinstance(given, str) and len(given) <= 128 else ""
    if match := _COMPARISON.fullmatch(text):
        sign, limit = match[1], number(match[2])
        if sign[0] in "<≤":
            return Bounds(unit, most=limit, strict=sign == "<")
        return Bounds(unit, least=limit, strict=sign == ">")
    if match := _RANGE.fullmatch(text):
        low, high = (_NUMBER_AND_UNIT.fullmatch(each) for each in match.groups())
        shared_unit = high[2] if low and high and not low[2] else ""
        least, most = number(match[1] + shared_unit), number(match[2])
        if least >= most:
            raise ValueError(f"the range {text!r} should go from less to more")
        return Bounds(unit, least, most)
    value = number(given)
    return Bounds(unit, value, value)
