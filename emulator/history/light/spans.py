"""Finds blinking and fading in a device's segments, and keeps a bounded list of spans."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

from ncpemu.history.light.flicker_fusion import Means, Segment, alike, joined
from ncpemu.protocols.results import SpanKind

BRIEF_NS = 400_000_000
"""Longer than a step of a chip's slowest fade."""
_SLOWEST_BLINK_NS = 20_000_000_000
_EVEN_WITHIN = 0.15
_JOINED_AT_ONCE = 64


class Span(NamedTuple):
    kind: SpanKind
    segment: Segment
    direction: str | None = None
    """Of a fade."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _unpulsed(segment: Segment) -> Segment:
    return Segment(segment.from_ns, segment.to_ns, segment.means)


class _Blink:
    """Two segments in turn, of which one has no LED brighter than the other."""

    def __init__(self, first: Segment, second: Segment) -> None:
        self._phases = [first, second]
        self._totals_ns, self._counts = [first.length_ns, second.length_ns], [1, 1]
        self._segments = [first, second]
        """All so far, which are joined into one now and then."""
        self._next = 0

    @classmethod
    def find(cls, segments: Sequence[Segment], last: bool) -> Self | None:
        if len(segments) < 4 or segments[1].to_ns - segments[0].from_ns > _SLOWEST_BLINK_NS:
            return None
        dim, bright = sorted((each.means for each in segments[:2]), key=sum)
        pairs = list(zip(dim, bright, strict=True))
        if any(a > 1.05 * b for a, b in pairs) or not any(a < 0.7 * b for a, b in pairs):
            return None
        blink = cls(*segments[:2])
        return blink if blink.take(segments[2], False) and blink.take(segments[3], last) else None

    def take(self, segment: Segment, last: bool) -> bool:
        phase, length_ns = self._next, segment.length_ns
        usual_ns = self._usual_ns(phase)
        off_by_ns = length_ns - usual_ns
        slack_ns = _EVEN_WITHIN * usual_ns + 0.02 * self._period_ns()
        if not alike(segment.means, self._phases[phase].means, _EVEN_WITHIN):
            return False
        if off_by_ns > slack_ns or (off_by_ns < -slack_ns and not last):
            return False
        if not last:  # the end of the run may have cut it short
            self._totals_ns[phase] += length_ns
            self._counts[phase] += 1
        if len(self._segments) >= _JOINED_AT_ONCE:
            self._segments = [joined(self._segments)]
        self._segments.append(segment)
        self._next = 1 - phase
        return True

    def span(self) -> Span:
        lit = max((0, 1), key=lambda phase: sum(self._phases[phase].means))
        rate = 1e9 / self._period_ns(), self._usual_ns(lit) / self._period_ns()
        whole = joined(self._segments)
        return Span("blinking", Segment(whole.from_ns, whole.to_ns, whole.means, *rate))

    def _usual_ns(self, phase: int) -> float:
        return self._totals_ns[phase] / self._counts[phase]

    def _period_ns(self) -> float:
        return self._usual_ns(0) + self._usual_ns(1)


class _Fade:
    """Brief steps, each near the one before. It begins with three in one direction."""

    def __init__(self, first: Segment, peak_a: float) -> None:
        self._whole = self._last = first
        self._peak_a = peak_a
        self._directions: set[str] = set()

    @classmethod
    def find(cls, segments: Sequence[Segment], last: bool) -> Self | None:
        if len(segments) < 3 or segments[0].length_ns > BRIEF_NS:
            return None
        for course in zip(*(each.means for each in segments), strict=True):
            if list(course) not in (sorted(course), sorted(course, reverse=True)):
                return None
        fade = cls(segments[0], max(max(each.means) for each in segments))
        return fade if all(fade.take(each, last) for each in segments[1:]) else None

    def take(self, segment: Segment, last: bool) -> bool:
        before, after = self._last.means, segment.means
        peak_a = max(self._peak_a, *after)
        step_a = max(abs(a - b) for a, b in zip(before, after, strict=True))
        # The NCP5623's last step doubles its current.
        if segment.length_ns > BRIEF_NS or step_a > 0.67 * peak_a:
            return False
        self._directions.add(_direction(before, after))
        self._whole, self._last, self._peak_a = joined((self._whole, segment)), segment, peak_a
        return True

    def span(self) -> Span:
        direction = " and ".join(sorted(self._directions, reverse=True))
        return Span("fading", _unpulsed(self._whole), direction)


def _direction(before: Means, after: Means) -> str:
    return "up" if sum(after) > sum(before) else "down"


class SpanList:
    """Takes segments in order of time, and keeps at most `most` spans."""

    def __init__(self, most: int) -> None:
        self.spans: list[Span] = []
        self._most = most
        self._undecided: list[Segment] = []
        self._pattern: _Blink | _Fade | None = None

    def add(self, segment: Segment, last: bool = False) -> None:
        if segment.blinks:
            self._decide()
            self._keep(Span("blinking", segment))
        elif not (self._pattern and self._pattern.take(segment, last)):
            self._end_pattern()
            self._undecided.append(segment)
            self._look_for_a_pattern(last)
        if last:
            self._decide()

    def _look_for_a_pattern(self, last: bool) -> None:
        segments = self._undecided
        if blink := _Blink.find(segments[-4:], last):
            self._pattern = blink
            del segments[-4:]
        elif fade := _Fade.find(segments[-3:], last):
            self._pattern = fade
            del segments[-3:]
        while len(segments) > (0 if self._pattern else 3):
            self._keep_plain(segments.pop(0))

    def _decide(self) -> None:
        self._end_pattern()
        while self._undecided:
            self._keep_plain(self._undecided.pop(0))

    def _end_pattern(self) -> None:
        if self._pattern:
            self._keep(self._pattern.span())
            self._pattern = None

    def _keep_plain(self, segment: Segment) -> None:
        self._keep(Span("steady" if any(segment.means) else "dark", segment))

    def _keep(self, span: Span) -> None:
        spans = self.spans
        spans.append(span)
        if len(spans) >= 2 and _blink_alike(*spans[-2:]):
            spans[-2:] = [Span("blinking", joined([each.segment for each in spans[-2:]]))]
        elif len(spans) >= 2 and spans[-2].kind == "changing" and _is_brief(span):
            spans[-2:] = [_as_one(spans[-2:])]
        elif len(spans) >= 4 and all(map(_is_brief, spans[-4:])):
            spans[-4:] = [_as_one(spans[-4:])]
        if len(spans) > self._most:  # the older half loses half of its detail
            half = len(spans) // 4 * 2
            spans[:half] = map(_as_one, list(pairwise(spans[:half]))[::2])


def _is_brief(span: Span) -> bool:
    return span.segment.length_ns < BRIEF_NS


def _blink_alike(first: Span, second: Span) -> bool:
    a, b = first.segment, second.segment
    return (
        first.kind == second.kind == "blinking"
        and math.isclose(a.frequency_hz, b.frequency_hz, rel_tol=0.02)
        and math.isclose(a.duty, b.duty, rel_tol=0.02)
        and alike(a.means, b.means, 0.05)
    )


def _as_one(spans: Sequence[Span]) -> Span:
    return Span("changing", _unpulsed(joined([each.segment for each in spans])))
