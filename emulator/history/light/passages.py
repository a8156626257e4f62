"""From segments to looks: what is alike is joined, and a brief passage goes unseen."""

import copy
import math
from collections.abc import Callable
from typing import Self

from ncpemu.history.light.flicker_fusion import FUSE_NS, SEEN_NS, Segment, alike, joined

_LONGEST_PASSAGE_NS = 2 * FUSE_NS
_GLANCES_AFTER_JITTER = 6


class Smoother:
    """Joins segments that are alike, and gives a brief passage between two to the second."""

    def __init__(self, emit: Callable[[Segment], None]) -> None:
        self._emit = emit
        self.held: Segment | None = None
        """The latest look. Only its end is still open."""
        self._brief: list[Segment] = []
        self._keeps_changing = False
        """The held look is the mean of brief segments, as in a quick fade."""
        self._jittery_glances = 0

    def fork(self, emit: Callable[[Segment], None]) -> Self:
        """A copy that can be finished while this one goes on."""
        twin = copy.copy(self)
        twin._emit, twin._brief = emit, self._brief.copy()
        return twin

    def add(self, segment: Segment) -> None:
        brief = self._brief
        if not brief and self._continues(segment):
            return
        if brief and brief[-1].means == segment.means and not segment.blinks:
            segment = segment._replace(from_ns=brief.pop().from_ns)
        if segment.length_ns >= SEEN_NS:
            self._arrive(segment)
            return
        brief.append(segment)
        while segment.to_ns - brief[0].from_ns > _LONGEST_PASSAGE_NS:
            self._hold_oldest()

    def finish(self) -> Segment | None:
        """The last look, however short it is."""
        if self._brief:
            self._arrive(self._brief.pop())
        return self.held

    def _hold_oldest(self) -> None:
        brief, enough_ns = self._brief, self._brief[0].from_ns + SEEN_NS
        count = next((at + 1 for at, each in enumerate(brief) if each.to_ns >= enough_ns), None)
        self._hold(joined(brief[:count]))
        self._keeps_changing = True
        del brief[:count]

    def _arrive(self, segment: Segment) -> None:
        while self._brief and self._keeps_changing:
            if self._brief[-1].to_ns - self._brief[0].from_ns < SEEN_NS:
                break
            self._hold_oldest()
        passage, self._brief, self._keeps_changing = self._brief, [], False
        if passage and (seen := self._flash_or_gap(passage, segment)):
            self._hold(seen._replace(from_ns=passage[0].from_ns, to_ns=passage[-1].to_ns))
        elif passage:
            segment = segment._replace(from_ns=passage[0].from_ns)
        self._hold(segment)

    def _flash_or_gap(self, passage: list[Segment], after: Segment) -> Segment | None:
        """The part of a passage that stands for it, if it is seen at any length."""
        held = self.held
        if held is None or not any(held.means):
            flash = max(passage, key=lambda each: sum(each.means) * each.length_ns)
            return flash if any(flash.means) and not any(after.means) else None
        if held.toggled or after.toggled or not alike(held.means, after.means, 0.01):
            return None
        return next((each for each in passage if not any(each.means)), None)

    def _hold(self, segment: Segment) -> None:
        if not self._continues(segment):
            if self.held:
                self._emit(self.held)
            self.held, self._jittery_glances = segment, 0

    def _continues(self, segment: Segment) -> bool:
        """Join `segment` to the held look if it is more of the same."""
        held, within = self.held, 1e-6
        if held is None or held.toggled != segment.toggled or held.blinks != segment.blinks:
            return False
        if segment.toggled:
            # A first glance holds the chip's start-up, and PWM in real time is never even.
            is_first = held.length_ns < 2 * FUSE_NS
            is_even = math.isclose(held.frequency_hz, segment.frequency_hz, rel_tol=0.005)
            if is_even or is_first:
                self._jittery_glances = max(0, self._jittery_glances - 1)
            else:
                self._jittery_glances = _GLANCES_AFTER_JITTER
            within = 0.25 if is_first or self._jittery_glances else 0.03
        if not alike(held.means, segment.means, within):
            return False
        if not math.isclose(held.frequency_hz, segment.frequency_hz, rel_tol=max(within, 0.01)):
            return False
        self.held = joined((held, segment))
        return True
