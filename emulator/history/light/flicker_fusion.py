"""What a person makes of a light: PWM from 60 Hz up is steady, and brief passages go unseen."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

from ncpemu.devices.signals import Light

FUSE_NS = 16_750_000
"""A period at 60 Hz, and a little more for a timer's rounding."""
_LEAST_SEEN_NS = 1_000_000

Means = tuple[float, ...]
"""The mean current in each of a device's LEDs."""


class Segment(NamedTuple):
    """A stretch of time in which a device looks the same."""

    from_ns: int
    to_ns: int
    means: Means
    frequency_hz: float = 0.0
    duty: float = 1.0
    toggled: bool = False
    """The frequency and the duty were measured from edges."""
    blinks: tuple[Light, ...] = ()
    """The lights, if a timer pulses them too slowly to fuse."""

    @property
    def length_ns(self) -> int:
        return self.to_ns - self.from_ns

    def __deepcopy__(self, memo: object) -> Self:
        return self


def joined(segments: Sequence[Segment]) -> Segment:
    """One segment with the same mean as these, which follow each other."""
    first, to_ns = segments[0], segments[-1].to_ns
    if len(segments) == 1:
        return first
    means, frequency_hz, duty = [0.0] * len(first.means), 0.0, 0.0
    length_ns, leds = float(to_ns - first.from_ns), range(len(means))
    for segment in segments:
        share, its_means = (segment.to_ns - segment.from_ns) / length_ns, segment.means
        frequency_hz += share * segment.frequency_hz
        duty += share * segment.duty
        for index in leds:
            means[index] += share * its_means[index]
    return Segment(
        first.from_ns, to_ns, tuple(means), frequency_hz, duty, first.toggled, first.blinks
    )


@lru_cache(maxsize=256)
def alike(first: Means, second: Means, within: float) -> bool:
    slack_a = within * max(*first, *second)
    return all(abs(a - b) <= slack_a for a, b in zip(first, second, strict=True))


class Fuser:
    """Turns the cycles of PWM that firmware toggles into glances: means over whole cycles."""

    def __init__(self, emit: Callable[[Segment], None], led_count: int) -> None:
        self._emit = emit
        self._before: Means = (0.0,) * led_count
        self._open: list[Segment] = []
        """The cycle that has begun."""
        self._lead: int | None = None
        """The LED whose rises mark the cycles."""
        self._fell = False
        self._streak = 0
        self._latest: Segment | None = None
        self._begin_glance()

    def add(self, segment: Segment) -> None:
        before, self._before, lead = self._before, segment.means, self._lead
        if segment.to_ns - segment.from_ns > FUSE_NS:
            self._flush()
            self._emit(segment)
            return
        if lead is None:
            rising = [index for index, mean_a in enumerate(segment.means) if mean_a > before[index]]
            if rising:
                self._flush()
                self._lead, self._fell = rising[0], False
        elif segment.means[lead] < before[lead]:
            self._fell = True
        elif self._fell and segment.means[lead] > before[lead]:
            self._close_cycle(lead)
        if self._open and segment.to_ns - self._open[0].from_ns > FUSE_NS:
            self._flush()
        self._open.append(segment)

    def finish(self) -> Segment | None:
        """Hand on what is left. If that is the middle of PWM, give its last glance."""
        self._end_glance()
        latest, unfinished = self._latest, self._open
        if latest and self._streak >= 2:
            from_ns, to_ns = unfinished[0].from_ns, unfinished[-1].to_ns
            if to_ns - from_ns <= 2e9 / latest.frequency_hz:
                self._emit(latest._replace(from_ns=from_ns, to_ns=to_ns))
                return latest
        self._flush()
        return None

    def _begin_glance(self) -> None:
        self._charges = [0.0] * len(self._before)
        self._cycles = self._lit_ns = self._from_ns = self._to_ns = 0

    def _close_cycle(self, lead: int) -> None:
        cycle, self._open, self._fell = self._open, [], False
        low_a, charges = cycle[-1].means[lead], self._charges
        for segment in cycle:
            length_ns = segment.to_ns - segment.from_ns
            if segment.means[lead] > low_a:
                self._lit_ns += length_ns
            for index, mean_a in enumerate(segment.means):
                charges[index] += mean_a * length_ns
        if not self._cycles:
            self._from_ns = cycle[0].from_ns
        self._to_ns = cycle[-1].to_ns
        self._cycles += 1
        self._streak += 1
        if self._to_ns - self._from_ns > FUSE_NS:
            self._end_glance()

    def _end_glance(self) -> None:
        if self._cycles:
            length_ns = self._to_ns - self._from_ns
            means = tuple(charge / length_ns for charge in self._charges)
            frequency_hz, duty = self._cycles * 1e9 / length_ns, self._lit_ns / length_ns
            self._latest = Segment(
                self._from_ns, self._to_ns, means, frequency_hz, duty, toggled=True
            )
            self._emit(self._latest)
            self._begin_glance()

    def _flush(self) -> None:
        self._end_glance()
        for segment in self._open:
            self._emit(segment)
        self._open, self._lead, self._streak = [], None, 0


class Smoother:
    """Joins segments that are alike, and gives a brief passage between two to the second."""

    def __init__(self, emit: Callable[[Segment], None]) -> None:
        self._emit = emit
        self._held: Segment | None = None
        self._brief: list[Segment] = []
        self._jitters = False

    def add(self, segment: Segment) -> None:
        if not self._brief and self._continues(segment):
            return
        if segment.length_ns > FUSE_NS:
            self._arrive(segment)
            return
        brief = self._brief
        brief.append(segment)
        while brief and segment.to_ns - brief[0].from_ns > 2 * FUSE_NS:  # too long for a passage
            self._hold_oldest()

    def finish(self) -> Segment | None:
        """The last segment, however short it is."""
        if self._brief:
            self._arrive(self._brief.pop())
        return self._held

    def _hold_oldest(self) -> None:
        brief, enough_ns = self._brief, self._brief[0].from_ns + _LEAST_SEEN_NS
        count = next((at + 1 for at, each in enumerate(brief) if each.to_ns >= enough_ns), None)
        self._hold(joined(brief[:count]))
        del brief[:count]

    def _arrive(self, segment: Segment) -> None:
        while self._brief and self._held and self._held.length_ns <= FUSE_NS:  # more of the same
            self._hold_oldest()
        if self._brief:
            passage, self._brief = joined(self._brief), []
            if self._stands_out(passage, segment):
                self._hold(passage._replace(frequency_hz=0.0, duty=1.0, toggled=False))
            else:
                segment = segment._replace(from_ns=passage.from_ns)
        self._hold(segment)

    def _stands_out(self, passage: Segment, after: Segment) -> bool:
        """A flash, or a gap in a steady light."""
        before = self._held.means if self._held else (0.0,) * len(after.means)
        if sum(passage.means) > 2 * max(sum(before), sum(after.means)):
            ends_pwm = self._held is not None and self._held.toggled
            return not (ends_pwm or after.toggled)
        is_gap = sum(passage.means) < sum(before) / 2 and alike(before, after.means, 0.01)
        return is_gap and passage.length_ns >= 2 * _LEAST_SEEN_NS and not after.toggled

    def _hold(self, segment: Segment) -> None:
        if not self._continues(segment):
            if self._held:
                self._emit(self._held)
            self._held, self._jitters = segment, False

    def _continues(self, segment: Segment) -> bool:
        """Join `segment` to the held one if it is more of the same."""
        held, within = self._held, 1e-6
        if held is None or held.toggled != segment.toggled or held.blinks != segment.blinks:
            return False
        if segment.toggled:
            # A first glance holds the chip's start-up, and PWM in real time is never even.
            is_first = held.length_ns < 2 * FUSE_NS
            uneven = not math.isclose(held.frequency_hz, segment.frequency_hz, rel_tol=0.005)
            self._jitters |= uneven and not is_first
            within = 0.25 if is_first or self._jitters else 0.03
        if not alike(held.means, segment.means, within):
            return False
        if not math.isclose(held.frequency_hz, segment.frequency_hz, rel_tol=max(within, 0.01)):
            return False
        self._held = joined((held, segment))
        return True
