"""A device's timeline: a bounded list of spans, made from its looks."""

import math
from itertools import pairwise

from ncpemu.history.light.fades import BRIEF_NS, FadeFinder
from ncpemu.history.light.flicker_fusion import Segment, alike, joined
from ncpemu.history.light.palette import LedColors, merged, names_of
from ncpemu.history.light.repeats import RepeatFinder
from ncpemu.history.light.span import Span, as_one

_BRIEF_IN_A_ROW = 4
_UNEVEN_WITHIN = 0.2


class SpanList:
    """Takes looks in order of time, and keeps at most `most` spans."""

    def __init__(self, leds: LedColors, most: int) -> None:
        self.spans: list[Span] = []
        self._most = most
        self._repeats = RepeatFinder(self._keep)
        self._fades = FadeFinder(self._repeats.add, leds)

    def add(self, look: Segment) -> None:
        self._fades.add(look)

    def finish(self) -> None:
        self._fades.finish()
        self._repeats.finish()

    def _keep(self, span: Span) -> None:
        spans = self.spans
        spans.append(span)
        if len(spans) >= 2 and _is_one_blink(*spans[-2:]):
            whole = joined([each.segment for each in spans[-2:]])
            spans[-2:] = [Span("blinking", whole, merged(each.palette for each in spans[-2:]))]
        elif count := next((count for count in (2, 3) if _is_one_fade(spans[-count:])), 0):
            spans[-count:] = [as_one("fading", spans[-count:])]
        elif len(spans) >= 2 and spans[-2].kind == "changing" and _is_brief(span):
            spans[-2:] = [as_one("changing", spans[-2:])]
        elif len(spans) >= _BRIEF_IN_A_ROW and all(map(_is_brief, spans[-_BRIEF_IN_A_ROW:])):
            spans[-_BRIEF_IN_A_ROW:] = [as_one("changing", spans[-_BRIEF_IN_A_ROW:])]
        if len(spans) > self._most:  # the older half loses half of its detail
            half = len(spans) // 4 * 2
            spans[:half] = [as_one("changing", pair) for pair in list(pairwise(spans[:half]))[::2]]


def _is_brief(span: Span) -> bool:
    return span.segment.length_ns < BRIEF_NS


def _is_one_blink(first: Span, second: Span) -> bool:
    """A timer's blink is cut wherever the chip's drive changes."""
    a, b = first.segment, second.segment
    return (
        first.kind == second.kind == "blinking"
        and bool(a.blinks or b.blinks)
        and math.isclose(a.frequency_hz, b.frequency_hz, rel_tol=0.02)
        and math.isclose(a.duty, b.duty, rel_tol=0.02)
        and alike(a.means, b.means, 0.05)
    )


def _is_one_fade(spans: list[Span]) -> bool:
    """Two fades of the same colours, with at most a brief turn between them."""
    if len(spans) < 2 or not spans[0].kind == spans[-1].kind == "fading":
        return False
    before, after = names_of(spans[0].palette), names_of(spans[-1].palette)
    turns = spans[1:-1]
    if not all(_is_brief(each) and names_of(each.palette) <= before | after for each in turns):
        return False
    levels_a = [*spans[0].ends_a, *(sum(each.segment.means) for each in turns), *spans[-1].ends_a]
    return bool(before & after) and _turns_once_at_most(levels_a)


def _turns_once_at_most(levels_a: list[float]) -> bool:
    """A jump back in the middle of a fade, as from a number that wraps, is a second turn."""
    noise_a = _UNEVEN_WITHIN * max(levels_a)
    steps_a = [new - old for old, new in pairwise(levels_a)]
    inner = [step_a > 0 for step_a in steps_a[1:-1] if abs(step_a) > noise_a]
    rises = [steps_a[0] > 0, *inner, steps_a[-1] > 0]
    return sum(first != second for first, second in pairwise(rises)) <= 1
