"""Colours, as far as an assertion on a mix of LEDs needs them."""

import re
from collections.abc import Iterable, Sequence

Color = str | Sequence[float]
"""A name, `#rrggbb`, or red, green and blue on any scale."""

_NAMES = {
    "red": "#ff0000",
    "green": "#00ff00",
    "lime": "#00ff00",
    "blue": "#0000ff",
    "yellow": "#ffff00",
    "cyan": "#00ffff",
    "magenta": "#ff00ff",
    "purple": "#ff00ff",
    "white": "#ffffff",
    "orange": "#ffa500",
    "amber": "#ffbf00",
    "black": "#000000",
}


def hue(color: Color) -> list[float]:
    """Red, green and blue, scaled so that the largest is 1."""
    if isinstance(color, str):
        code = _NAMES.get(color.lower(), color)
        if not re.fullmatch("#([0-9a-fA-F]{3}){1,2}", code):
            raise ValueError(f"{color!r} is neither #rrggbb nor one of {', '.join(_NAMES)}")
        color = list(
            bytes.fromhex(code[1:] if len(code) == 7 else re.sub("(.)", r"\1\1", code[1:]))
        )
    if len(color) != 3:
        raise ValueError(f"{color!r} should be red, green and blue")
    return [part / (max(color) or 1) for part in color]


def mix(lights: Iterable[tuple[Color, float]]) -> list[float]:
    """Of LEDs with their currents, each taken to be as bright for the same current."""
    parts = [[part * current_a for part in hue(color)] for color, current_a in lights]
    return hue([sum(each) for each in zip(*parts, strict=True)])


def as_hex(color: Sequence[float]) -> str:
    return "#" + bytes(round(255 * part) for part in color).hex()
