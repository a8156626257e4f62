"""Finds fades among looks: brief steps, each near the one before, with no LED turning back."""

from collections.abc import Callable, Sequence
from typing import Self

from ncpemu.history.light.flicker_fusion import Segment, joined
from ncpemu.history.light.palette import LedColors, merged, palette_of
from ncpemu.history.light.span import Span, span_of, unpulsed

BRIEF_NS = 400_000_000
"""Longer than a step of a chip's slowest fade."""
_LEAST_STEPS = 3
_REST_STEPS = 3
"""A look that lasts this many times the longest step is a rest, and no step."""
_LARGEST_STEP = 0.67
"""Of the peak. The NCP5623's last step doubles its current."""
_NOISE = 0.01


class Fade:
    """One fade, as far as it has come."""

    def __init__(self, first: Segment, leds: LedColors, peak_a: float, step_ns: int) -> None:
        self.whole = self.brightest = self._first = self._last = first
        self.steps = 1
        self._leds, self._peak_a, self._longest_ns = leds, peak_a, step_ns
        self._rises: dict[int, bool] = {}
        """For each LED that has changed."""
        self._palette = palette_of(first, leds, in_fade=True)

    @classmethod
    def find(cls, looks: Sequence[Segment], leds: LedColors) -> Self | None:
        step_ns = max(each.length_ns for each in looks[1:])
        if looks[0].blinks or looks[0].length_ns > min(BRIEF_NS, _REST_STEPS * step_ns):
            return None
        peak_a = max(max(each.means) for each in looks)
        fade = cls(looks[0], leds, peak_a, max(looks[0].length_ns, looks[1].length_ns))
        return fade if all(map(fade.take, looks[1:])) and fade._rises else None

    @property
    def direction(self) -> str | None:
        """None if the colour changes more than the brightness."""
        before, after = sum(self._first.means), sum(self._last.means)
        if len(set(self._rises.values())) > 1 and min(before, after) > max(before, after) / 2:
            return None
        return "up" if after > before else "down"

    def goes_on_with(self, look: Segment) -> bool:
        if look.blinks or look.length_ns > min(BRIEF_NS, _REST_STEPS * self._longest_ns):
            return False
        peak_a = max(self._peak_a, *look.means)
        if _is_cut(self._last, look):
            return False
        return all(
            abs(step_a) <= _LARGEST_STEP * peak_a
            and self._rises.get(led, step_a > 0) == (step_a > 0)
            for led, step_a in self._steps_to(look)
        )

    def take(self, look: Segment) -> bool:
        if not self.goes_on_with(look):
            return False
        self._rises.update((led, step_a > 0) for led, step_a in self._steps_to(look))
        self.whole, self._last, self.steps = joined((self.whole, look)), look, self.steps + 1
        self._peak_a = max(self._peak_a, *look.means)
        self._longest_ns = max(self._longest_ns, look.length_ns)
        self._palette = merged((self._palette, palette_of(look, self._leds, in_fade=True)))
        if sum(look.means) > sum(self.brightest.means):
            self.brightest = look
        return True

    def span(self) -> Span:
        ends_a = sum(self._first.means), sum(self._last.means)
        return Span("fading", unpulsed(self.whole), self._palette, self.direction, ends_a=ends_a)

    def _steps_to(self, look: Segment) -> list[tuple[int, float]]:
        noise_a = _NOISE * max(*look.means, *self._last.means)
        steps = (new - old for old, new in zip(self._last.means, look.means, strict=True))
        return [(led, step_a) for led, step_a in enumerate(steps) if abs(step_a) > noise_a]


def _is_cut(before: Segment, after: Segment) -> bool:
    """Both are lit, and by other LEDs."""
    shared = any(old and new for old, new in zip(before.means, after.means, strict=True))
    return any(before.means) and any(after.means) and not shared


class FadeFinder:
    """Takes looks in order of time. It emits a span for each fade, and for each other look."""

    def __init__(self, emit: Callable[[Span], None], leds: LedColors) -> None:
        self._emit, self._leds = emit, leds
        self._undecided: list[Segment] = []
        self.open: Fade | None = None
        self.finished: Fade | None = None
        """The latest."""

    def add(self, look: Segment) -> None:
        if self.open and self.open.take(look):
            return
        self._end_fade()
        self._undecided.append(look)
        if len(self._undecided) == _LEAST_STEPS:
            self.open = Fade.find(self._undecided, self._leds)
            if self.open:
                self._undecided.clear()
            else:
                self._emit(span_of(self._undecided.pop(0), self._leds))

    def finish(self) -> None:
        self._end_fade()
        while self._undecided:
            self._emit(span_of(self._undecided.pop(0), self._leds))

    def _end_fade(self) -> None:
        if self.open:
            self._emit(self.open.span())
            self.finished, self.open = self.open, None
