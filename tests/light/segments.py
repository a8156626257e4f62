"""Segments written by hand, for the parts of the light analysis by themselves."""

from itertools import pairwise

from ncpemu.history.light.flicker_fusion import Segment
from tests.support import MS

LEDS = ("red", "green", "blue")
DARK, RED, GREEN, BLUE = (0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
START_MS = 7000
"""Not 0, at which a sum and a difference of times would be the same."""
NS = 1e-6
"""In milliseconds, as all times here are."""


def at(ms):
    return round((START_MS + ms) * MS)


def red(level):
    return (level, 0.0, 0.0)


def in_turn(*parts, from_ms=0):
    """Each part is its length, its means, and perhaps a mapping of further fields."""
    segments = []
    for length_ms, means, *more in parts:
        lit = tuple(float(each > 0) for each in means)
        segment = Segment(at(from_ms), at(from_ms + length_ms), means, duties=lit)
        segments.append(segment._replace(**more[0]) if more else segment)
        from_ms += length_ms
    return segments


def one(length_ms, means, **more):
    return in_turn((length_ms, means, more))[0]


def parts_of(segments):
    """As `in_turn` takes them. They must leave no gap."""
    assert segments[0].from_ns == at(0)
    assert all(first.to_ns == second.from_ns for first, second in pairwise(segments))
    return [
        (round(each.length_ns / MS, 6), tuple(round(mean, 6) for mean in each.means))
        for each in segments
    ]
