"""What a person makes of PWM: from 60 Hz up it is a steady light."""

import copy
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

from ncpemu.devices.signals import Light

FUSE_NS = 16_750_000
"""A period at 60 Hz, and a little more for a timer's rounding."""
SEEN_NS = 5_000_000
"""A colour that stands for less than this between two others is on the way to the next."""
_REGULAR_CYCLES = 3
_PAUSE_PERIODS = 3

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
    duties: tuple[float, ...] = ()
    """For each LED, the part of the time in which any current flows."""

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
    duties = [0.0] * len(first.duties)
    length_ns, leds = float(to_ns - first.from_ns), range(len(means))
    for segment in segments:
        share, its_means = (segment.to_ns - segment.from_ns) / length_ns, segment.means
        frequency_hz += share * segment.frequency_hz
        duty += share * segment.duty
        for index in leds:
            means[index] += share * its_means[index]
        for index, its_duty in enumerate(segment.duties if duties else ()):
            duties[index] += share * its_duty
    pulsing = frequency_hz, duty, first.toggled, first.blinks, tuple(duties)
    return Segment(first.from_ns, to_ns, tuple(means), *pulsing)


@lru_cache(maxsize=256)
def alike(first: Means, second: Means, within: float) -> bool:
    slack_a = within * max(*first, *second)
    return all(abs(a - b) <= slack_a for a, b in zip(first, second, strict=True))


class Fuser:
    """Turns the cycles of PWM that firmware toggles into glances: means over whole cycles.

    A cycle lasts from one rise of an LED to its next, with a fall between. Whatever belongs to no
    cycle is handed on as it came.
    """

    def __init__(self, emit: Callable[[Segment], None], led_count: int) -> None:
        self._emit = emit
        self._before: Means = (0.0,) * led_count
        self._open: list[Segment] = []
        """What may still turn out to be a cycle."""
        self._rose_ns: dict[int, int] = {}
        self._fell: set[int] = set()
        """Both are by LED, within the open segments."""
        self._longest_ns = FUSE_NS
        """A segment that is longer is no part of PWM."""
        self._glance: list[Segment] = []
        """Its cycles so far, each with its mean."""
        self._glance_from_ns = 0
        self._cycle: list[Segment] = []
        self._shape: list[tuple[int, Means]] = []
        """The segments of the latest cycle, and their lengths and means."""
        self._latest_means: Means = ()
        self._is_even = True
        self._streak = 0
        self._latest: Segment | None = None

    def fork(self, emit: Callable[[Segment], None]) -> Self:
        """A copy that can be finished while this one goes on."""
        twin = copy.copy(self)
        twin._emit, twin._open, twin._glance = emit, self._open.copy(), self._glance.copy()
        twin._rose_ns, twin._fell = self._rose_ns.copy(), self._fell.copy()
        return twin

    def add(self, segment: Segment) -> None:
        before, self._before = self._before, segment.means
        has_edge = before != segment.means
        if self._open and not has_edge and not segment.blinks:
            segment = segment._replace(from_ns=self._open.pop().from_ns)
        elif not has_edge:
            self._hand_on(segment)
            return
        if segment.to_ns - segment.from_ns > self._longest_ns:
            self._hand_on(segment)
            return
        if has_edge:
            self._note_edges(before, segment)
        self._open.append(segment)
        while segment.to_ns - self._open[0].from_ns > 2 * FUSE_NS:
            if self._streak:
                self._open = self._end_pwm(self._open)
            else:
                self._emit(self._open.pop(0))

    def finish(self) -> Segment | None:
        """Hand on what is left. If that is the middle of PWM, give its last glance."""
        self._end_glance()
        latest, unfinished = self._latest, self._open
        if latest and self._streak >= 2:
            from_ns, to_ns = unfinished[0].from_ns, unfinished[-1].to_ns
            if to_ns - from_ns <= 2e9 / latest.frequency_hz:
                self._emit(latest._replace(from_ns=from_ns, to_ns=to_ns))
                return latest
        for segment in [*self._end_pwm(unfinished[:-1]), *unfinished[-1:]]:
            self._emit(segment)
        return None

    def _hand_on(self, segment: Segment) -> None:
        for each in self._end_pwm(self._open):
            self._emit(each)
        self._open, self._rose_ns = [], {}
        self._emit(segment)

    def _note_edges(self, before: Means, segment: Segment) -> None:
        now_ns = segment.from_ns
        for led, mean_a in enumerate(segment.means):
            if mean_a < before[led]:
                self._fell.add(led)
            elif mean_a > before[led]:
                rose_ns = self._rose_ns.get(led)
                if rose_ns is not None and now_ns - rose_ns <= FUSE_NS:
                    if led not in self._fell:
                        continue
                    self._close_cycle(led, rose_ns)
                self._rose_ns[led] = now_ns
                self._fell.discard(led)

    def _close_cycle(self, lead: int, rose_ns: int) -> None:
        cycle, from_ns = self._open, rose_ns
        self._open, self._rose_ns = [], {}
        if cycle[0].from_ns < rose_ns:
            count = sum(each.from_ns < rose_ns for each in cycle)
            earlier, cycle = self._end_pwm(cycle[:count]), cycle[count:]
            while earlier and _is_part_of(cycle, earlier[-1], rose_ns - earlier[-1].from_ns):
                from_ns = earlier.pop().from_ns
            for segment in earlier:
                self._emit(segment)
        to_ns, glance = cycle[-1].to_ns, self._glance
        shape = [(each.to_ns - each.from_ns, each.means) for each in cycle]
        if glance and shape == self._shape:  # most cycles are just like the one before
            glance[-1] = Segment(glance[-1].from_ns, to_ns, *glance[-1][2:])
            self._is_even = True
        else:
            self._add_to_glance(_mean_of(cycle, lead), from_ns)
        self._cycle, self._shape = cycle, shape
        self._streak += 1
        if self._streak >= _REGULAR_CYCLES:
            self._longest_ns = min(FUSE_NS, max(SEEN_NS, _PAUSE_PERIODS * (to_ns - rose_ns)))
        if to_ns - self._glance[0].from_ns > FUSE_NS:
            self._end_glance()

    def _add_to_glance(self, mean: Segment, from_ns: int) -> None:
        """A glance must not mix the light before a step with the light after it."""
        before = self._latest_means if self._streak else mean.means
        if self._is_even and not alike(mean.means, before, 0.25):
            self._end_glance()
        self._is_even, self._latest_means = alike(mean.means, before, 0.05), mean.means
        if not self._glance:
            self._glance_from_ns = from_ns
        self._glance.append(mean)

    def _end_glance(self) -> None:
        if self._glance:
            self._latest = joined(self._glance)._replace(from_ns=self._glance_from_ns)
            self._glance = []
            self._emit(self._latest)

    def _end_pwm(self, after: list[Segment]) -> list[Segment]:
        """PWM takes the part of a cycle that it ends with. Gives the segments that are left."""
        if not self._streak:
            return after
        self._end_glance()
        self._streak, self._longest_ns, count = 0, FUSE_NS, 0
        for segment in after:
            if not _is_part_of(self._cycle, segment, segment.to_ns - after[0].from_ns):
                break
            count += 1
        if count and self._latest:
            to_ns = after[count - 1].to_ns
            self._emit(self._latest._replace(from_ns=after[0].from_ns, to_ns=to_ns))
            self._rose_ns = {led: at_ns for led, at_ns in self._rose_ns.items() if at_ns >= to_ns}
        return after[count:]


def _is_part_of(cycle: Sequence[Segment], segment: Segment, reach_ns: int) -> bool:
    """Whether a segment that reaches this far beyond PWM is still some of it."""
    period_ns = cycle[-1].to_ns - cycle[0].from_ns
    is_near = reach_ns <= min(1.1 * period_ns, FUSE_NS)
    return is_near and any(alike(each.means, segment.means, 0.05) for each in cycle)


def _mean_of(cycle: Sequence[Segment], lead: int) -> Segment:
    from_ns, to_ns, low = cycle[0].from_ns, cycle[-1].to_ns, cycle[-1].means
    means, duties, duty = [0.0] * len(low), [0.0] * len(low), 0.0
    for segment in cycle:
        share = (segment.to_ns - segment.from_ns) / (to_ns - from_ns)
        if segment.means[lead] > low[lead]:
            duty += share
        for led, mean_a in enumerate(segment.means):
            if mean_a:
                means[led] += share * mean_a
                duties[led] += share * segment.duties[led]
    frequency_hz = 1e9 / (to_ns - from_ns)
    return Segment(from_ns, to_ns, tuple(means), frequency_hz, duty, True, (), tuple(duties))
