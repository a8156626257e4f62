"""The colours that were really shown over some time, one for each name, in order."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ncpemu.config import colors
from ncpemu.history.light.flicker_fusion import Means, Segment

LedColors = tuple[str, ...]
"""The colour of each of a device's LEDs."""


class Shade(NamedTuple):
    name: str
    color: str
    """As #rrggbb. Of all that were shown under this name, it is the nearest to it."""
    distance: float
    length_ns: int


Palette = tuple[Shade, ...]


def palette_of(look: Segment, leds: LedColors, *, in_fade: bool = False) -> Palette:
    """A fade passes through every shade, so only the main colours have a name there."""
    if not any(look.means):
        return ()
    return (Shade(*_named(look.means, leds, in_fade), look.length_ns),)


def merged(palettes: Iterable[Palette]) -> Palette:
    shades: dict[str, Shade] = {}
    for palette in palettes:
        for shade in palette:
            if known := shades.get(shade.name):
                best = shade if shade.distance < known.distance else known
                shade = Shade(*best[:3], known.length_ns + shade.length_ns)
            shades[shade.name] = shade
    return tuple(shades.values())


def names_of(palette: Palette) -> set[str]:
    return {shade.name for shade in palette}


@lru_cache(maxsize=1024)
def _named(means: Means, leds: LedColors, main_only: bool) -> tuple[str, str, float]:
    hue = colors.mix(zip(leds, means, strict=True))
    name, distance = colors.nearest(hue, main_only=main_only)
    return name, colors.as_hex(hue), distance
