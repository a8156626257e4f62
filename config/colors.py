"""The colours of LEDs: reading them, mixing them and naming a mix."""

import colorsys
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

Color = str | Sequence[float]
"""A CSS colour, or red, green and blue on any scale."""
Hue = tuple[float, ...]
"""Red, green and blue, scaled so that the largest is 1."""

WHITE: Hue = (1.0, 1.0, 1.0)
NAMED: dict[str, Hue] = {
    "red": (1, 0, 0),
    "orange": (1, 165 / 255, 0),
    "amber": (1, 191 / 255, 0),
    "yellow": (1, 1, 0),
    "green": (0, 1, 0),
    "cyan": (0, 1, 1),
    "blue": (0, 0, 1),
    "magenta": (1, 0, 1),
    "white": WHITE,
}
_OF_LEDS: dict[str, Hue] = {
    "warmwhite": (1, 0.85, 0.7),
    **dict.fromkeys(("infrared", "ir"), (1, 0, 0)),
    **dict.fromkeys(("ultraviolet", "uv"), (0.5, 0, 1)),
    "neutralwhite": WHITE,
    "coolwhite": (0.9, 0.95, 1),
    "coldwhite": (0.9, 0.95, 1),
}
_BETWEEN: dict[str, Hue] = {
    "red-orange": (1, 0.3, 0),
    "yellow-green": (0.5, 1, 0),
    "blue-green": (0, 1, 0.5),
    "azure": (0, 0.5, 1),
    "violet": (0.5, 0, 1),
    "rose": (1, 0, 0.5),
    "pink": (1, 0.5, 0.6),
    "pale green": (0.5, 1, 0.5),
    "pale blue": (0.5, 0.6, 1),
}
_MAIN = ("red", "yellow", "green", "cyan", "blue", "magenta", "white")
_SAME_NAME_WITHIN = 0.1


@lru_cache(maxsize=256)
def parse(text: str) -> Hue | None:
    """None for what is no colour, or none that can be turned into red, green and blue."""
    word = text.lower().translate(str.maketrans("", "", " -_"))
    if own := NAMED.get(word) or _OF_LEDS.get(word):
        return own
    from tinycss2.color4 import Color as CssColor
    from tinycss2.color4 import parse_color

    try:
        found = parse_color(text) or parse_color(word)
        if not isinstance(found, CssColor):
            return None
        parts = found.to("srgb").coordinates
    except (ValueError, ArithmeticError, NotImplementedError):  # the last: a space such as lab()
        return None
    return hue([min(1.0, max(0.0, part or 0.0)) for part in parts])


def hue(color: Color) -> Hue:
    if isinstance(color, str):
        if (found := parse(color)) is None:
            raise ValueError(f"{color!r} is no colour; give #rrggbb or a name such as red")
        return found
    if len(color) != 3:
        raise ValueError(f"{color!r} should be red, green and blue")
    return tuple(part / (max(color) or 1) for part in color)


def light_of(color: str) -> Hue:
    """What an LED of this colour gives. One whose colour is unknown or black counts as white."""
    found = parse(color)
    return found if found and any(found) else WHITE


def mix(lights: Iterable[tuple[str, float]]) -> Hue:
    """Of LEDs with their currents, each taken to be as bright for the same current."""
    parts = [[part * current_a for part in light_of(color)] for color, current_a in lights]
    return hue([sum(each) for each in zip(*parts, strict=True)])


def as_hex(color: Hue) -> str:
    return "#" + bytes(round(255 * part) for part in color).hex()


def nearest(seen: Hue, *, main_only: bool = False) -> tuple[str, float]:
    """The nearest name, and how far off it is."""
    hues = NAMED | _BETWEEN
    name = min(_MAIN if main_only else hues, key=lambda each: math.dist(hues[each], seen))
    return name, math.dist(hues[name], seen)


def in_words(color: str) -> str:
    """The nearest name, and the colour itself where that name is only rough."""
    name, distance = nearest(light_of(color))
    return name if distance <= _SAME_NAME_WITHIN else f"{name} ({color})"


def usual_drop_v(color: str) -> float | None:
    """(A) What common LEDs of this colour drop at 20 mA. None for white and pale ones."""
    angle, saturation, _ = colorsys.rgb_to_hsv(*light_of(color))
    if saturation < 0.5:
        return None
    if angle < 75 / 360 or angle > 340 / 360:  # AlInGaP, from red to yellow
        return 2.0
    return 3.0 if angle < 170 / 360 else 3.1
