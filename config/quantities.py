"""Quantities as people type them: `47k5`, `3,6 V`, `22 µH`, `4.75e4`."""

import re
import unicodedata
from decimal import Decimal
from typing import Any, NamedTuple

from pydantic import GetPydanticSchema
from pydantic_core import core_schema

from ncpemu.devices.units import si

_SPELLINGS = {
    "V": ("v", "volt", "volts"),
    "A": ("a", "amp", "amps"),
    "Ah": ("ah", "a·h", "a-h"),
    "Ω": ("ω", "r", "ohm", "ohms"),
    "H": ("h", "henry"),
    "F": ("f", "farad"),
    "Hz": ("hz", "hertz"),
    "°C": ("°c", "c", "oc", "degc", "celsius"),
    "s": ("s", "sec", "secs", "second", "seconds"),
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}
_EXPONENTS = {"": 0, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "M": 6, "G": 9}
_EXPONENTS |= {"P": -12, "N": -9, "U": -6, "K": 3, "meg": 6, "Meg": 6, "MEG": 6}

_PLAIN = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?)([^0-9]*)")
# In `47k5` or `3V3`, a letter stands where the decimal point would.
_LETTER_AS_POINT = re.compile(r"([0-9]*)([^\W\d_])([0-9]+) ?([^0-9]*)")
_LONG_TIME = re.compile(r"([0-9.,]+) ?(?:(min|minutes?)|h|hours?)", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_BETWEEN_ENDS = re.compile(r"\.{2,3}| to |~|(?<=[^eE ]) ?[-–]")


def parse_quantity(text: str, unit: str) -> float:
    """The value of `text` in `unit`, with no prefix. Raises ValueError with the cause."""
    clean = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("–", "-")
    if unit == "s" and (long := _LONG_TIME.fullmatch(clean)):
        return parse_quantity(long[1], unit) * (60 if long[2] else 3600)
    if unit == "%":
        return _ratio(text, clean)
    if match := _PLAIN.fullmatch(clean):
        number, suffix = match.groups()
        if _THOUSANDS_OR_DECIMALS.fullmatch(number):
            readings = f"{number.replace(',', '')} or {number.replace(',', '.')}"
            raise ValueError(f"{text!r} is ambiguous; write {readings}")
    elif match := _LETTER_AS_POINT.fullmatch(clean):
        whole, letter, decimals, rest = match.groups()
        number, suffix = f"{whole}.{decimals}", letter + rest
    else:
        raise ValueError(f"{text!r} is not a number with an optional prefix and the unit {unit}")
    exponent = _exponent(text, suffix.replace(" ", ""), unit)
    return float(Decimal(number.replace(",", ".")).scaleb(exponent))


def split_range(text: str) -> list[str]:
    """The one or two ends of `1.8..2.4 V`. A first end with no unit takes that of the second."""
    clean = unicodedata.normalize("NFKC", text).strip()
    ends = [each.strip() for each in _BETWEEN_ENDS.split(clean, maxsplit=1)]
    if len(ends) == 2 and ends[0][-1:].isdigit() and (last := _PLAIN.fullmatch(ends[1])):
        ends[0] += last[2] if _PLAIN.fullmatch(ends[0]) else ""
    return ends


def _ratio(text: str, clean: str) -> float:
    if not (match := re.fullmatch(r"±? ?([0-9]*[.,]?[0-9]+) ?(%?)", clean)):
        raise ValueError(f"{text!r} should be a part of 1, such as 0.25, or a percentage")
    return float(match[1].replace(",", ".")) / (100 if match[2] else 1)


def _exponent(text: str, suffix: str, unit: str) -> int:
    for prefix, exponent in _EXPONENTS.items():
        if not suffix.startswith(prefix) or (prefix and unit == "°C"):
            continue
        spelling = suffix.removeprefix(prefix).lower()
        found = _UNITS.get(spelling) if spelling else unit
        if found == unit:
            return exponent
        if found:
            raise ValueError(f"{text!r} is in {found}, but this value is in {unit}")
    raise ValueError(f"{text!r} has the unknown unit {suffix!r}; this value is in {unit}")


class Limits(NamedTuple):
    """What a quantity may be."""

    unit: str
    least: float
    most: float

    def check(self, given: object) -> float:
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            raise ValueError(f"should be a number or a text with the unit {self.unit}")
        if isinstance(given, str) and len(given) > 64:
            raise ValueError("is too long to be a quantity")
        value = parse_quantity(given, self.unit) if isinstance(given, str) else given
        if self.least <= value <= self.most:
            return float(value)
        if self.unit == "%":
            raise ValueError(f"{given!r} is outside the range 0 to 1; a percentage needs its %")
        span = f"{si(self.least, self.unit)} to {si(self.most, self.unit)}"
        raise ValueError(f"{given!r} is outside the range {span}{self._suggestion(value)}")

    def check_range(self, given: object) -> tuple[float, float]:
        ends = split_range(given) if isinstance(given, str) and len(given) <= 64 else given
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise ValueError(f"should have two ends, as in LOW..HIGH {self.unit}")
        low, high = sorted(self.check(each) for each in ends)
        return low, high

    def json_schema(self) -> dict[str, Any]:
        return {"type": ["number", "string"], "minimum": self.least, "maximum": self.most}

    def _suggestion(self, value: float) -> str:
        """A forgotten prefix, or m for M, is the usual cause."""
        if self.unit == "°C" or not 0 < value < 1e18:
            return ""
        factors = (1e3, 1e6, 1e9) if value < self.least else (1e-3, 1e-6, 1e-9)
        near = [value * each for each in factors if self.least <= value * each <= self.most]
        return (
            f"; did you mean {' or '.join(si(each, self.unit) for each in near)}?" if near else ""
        )


def quantity(unit: str, least: float, most: float) -> GetPydanticSchema:
    """The annotation of a float that may be typed with a prefix and a unit."""
    limits = Limits(unit, least, most)
    schema = core_schema.no_info_plain_validator_function(limits.check)
    return GetPydanticSchema(lambda *_: schema, lambda *_: limits.json_schema())


def quantity_range(unit: str, least: float, most: float) -> GetPydanticSchema:
    """The annotation of two such floats, typed as `1.8..2.4 V` or as a list."""
    limits = Limits(unit, least, most)
    described = {
        "type": ["string", "array"],
        "items": limits.json_schema(),
        "minItems": 2,
        "maxItems": 2,
    }
    schema = core_schema.no_info_plain_validator_function(limits.check_range)
    return GetPydanticSchema(lambda *_: schema, lambda *_: dict(described))
