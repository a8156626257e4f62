"""What a light is doing by now: its blink, its latest burst and its fades.

It reads the same looks as the timeline, by the same rules. Each question is given the present
look, which has not ended.
"""

from collections import deque
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from ncpemu.history.light.fades import Fade, FadeFinder
from ncpemu.history.light.flicker_fusion import Segment
from ncpemu.history.light.palette import LedColors
from ncpemu.history.light.repeats import LEAST_BLINK_PHASES, make_a_blink, recurs
from ncpemu.history.light.span import ends_a_burst

_PHASES_JUDGED = 10
_KEPT = 64
_OVERDUE_PERIODS = 2.5
_DARK_AFTER_ONE_FLASH_NS = 1_000_000_000


class Blink(NamedTuple):
    from_ns: int
    frequency_hz: float
    duty: float
    lit: list[Segment]
    has_stopped: bool


class Burst(NamedTuple):
    from_ns: int
    flashes: int
    lit: list[Segment]


class Rhythm:
    """Takes the looks that have ended, in order of time."""

    def __init__(self, leds: LedColors) -> None:
        self._looks: deque[Segment] = deque(maxlen=_KEPT)
        self._phases: deque[Segment] = deque(maxlen=_PHASES_JUDGED + 1)
        """Lit and dark in turn, whatever the colours."""
        self._fades = FadeFinder(lambda _: None, leds)
        self._burst: Burst | None = None
        self._gaps: deque[Segment] = deque(maxlen=_KEPT)
        """Of the burst that has not finished."""
        self._finished: deque[Burst] = deque(maxlen=3)

    def add(self, look: Segment) -> None:
        self._fades.add(look)
        self._count_flashes(look)
        self._phases = deque(self._phases_with(look), self._phases.maxlen)
        self._looks.append(look)

    def blink(self, now: Segment, *, sure: bool = False) -> Blink | None:
        """Of its last five periods. With `sure`, the present look does not count as a phase."""
        least = LEAST_BLINK_PHASES if sure else LEAST_BLINK_PHASES - 1
        looks = [*self._looks, now]
        plain = _latest_blink(looks[-_PHASES_JUDGED - 1 :], least)
        if plain and not plain.has_stopped:
            return plain
        of_any_color = _latest_blink(self._phases_with(now)[-_PHASES_JUDGED - 1 :], least)
        if of_any_color is None:
            return plain
        lit = [each for each in looks if any(each.means) and each.from_ns >= of_any_color.from_ns]
        return of_any_color._replace(lit=lit)

    def burst(self, now: Segment) -> Burst | None:
        """The latest that has finished."""
        if self._burst and not any(now.means) and self._is_ended_by(now):
            return self._burst
        return self._finished[-1] if self._finished else None

    def is_overdue(self, now: Segment) -> bool:
        """Whether a burst came again, and by that pace another should have finished by now."""
        if (latest := self.burst(now)) is None:
            return False
        starts_ns = [
            each.from_ns
            for each in self._finished
            if each is not latest and each.flashes == latest.flashes
        ]
        if not starts_ns:
            return False
        return now.to_ns - latest.from_ns > _OVERDUE_PERIODS * (latest.from_ns - starts_ns[-1])

    def blink_code(self) -> int:
        """The flashes of a burst that keeps repeating, which is no plain blink. Otherwise 0."""
        if len(self._finished) < 3 or self._burst is None:
            return 0
        bursts = [*list(self._finished)[1:], self._burst]
        first_ns, second_ns = (bursts[at + 1].from_ns - bursts[at].from_ns for at in (0, 1))
        count = bursts[0].flashes
        is_even = abs(first_ns - second_ns) <= 0.15 * first_ns
        is_same = all(each.flashes == count for each in self._finished)
        return count if is_even and is_same and 1 < count >= self._burst.flashes else 0

    def fade(self, now: Segment) -> Fade | None:
        """The one that is going on."""
        fade = self._fades.open
        return fade if fade and fade.goes_on_with(now) else None

    def finished_fade(self, now: Segment) -> Fade | None:
        fade = self._fades.open
        return fade if fade and not fade.goes_on_with(now) else self._fades.finished

    def _phases_with(self, look: Segment) -> list[Segment]:
        phases, level = list(self._phases), (float(any(look.means)),)
        from_ns = phases.pop().from_ns if phases and phases[-1].means == level else look.from_ns
        return [*phases, Segment(from_ns, look.to_ns, level)]

    def _count_flashes(self, look: Segment) -> None:
        burst = self._burst
        if any(look.means):
            burst = burst or Burst(look.from_ns, 0, [])
            is_new = not (self._looks and any(self._looks[-1].means))
            lit = [each for each in burst.lit[-_KEPT:] if each.means != look.means]
            self._burst = Burst(burst.from_ns, burst.flashes + int(is_new), [*lit, look])
        elif burst and self._is_ended_by(look):
            self._finish(burst)
        elif burst:
            self._gaps.append(look)
            self._find_missed_pauses(burst)

    def _is_ended_by(self, dark: Segment) -> bool:
        if not self._gaps:
            return dark.length_ns >= _DARK_AFTER_ONE_FLASH_NS
        return ends_a_burst(dark.length_ns, max(each.length_ns for each in self._gaps))

    def _find_missed_pauses(self, burst: Burst) -> None:
        """If a pause was once taken for a gap, no later pause is long enough to end the burst."""
        gaps = list(self._gaps)
        shortest_ns = min(each.length_ns for each in gaps)
        pauses = [at for at, each in enumerate(gaps) if ends_a_burst(each.length_ns, shortest_ns)]
        if len(pauses) >= 3 and pauses[-1] == len(gaps) - 1 and pauses[-1] - pauses[-2] > 1:
            from_ns = gaps[pauses[-2]].to_ns
            lit = [each for each in burst.lit if each.from_ns >= from_ns]
            self._finish(Burst(from_ns, pauses[-1] - pauses[-2], lit))

    def _finish(self, burst: Burst) -> None:
        self._finished.append(burst)
        self._burst = None
        self._gaps.clear()


def _latest_blink(looks: Sequence[Segment], least: int) -> Blink | None:
    *ended, now = looks
    ended.reverse()
    if len(ended) < least or not make_a_blink(ended[0], ended[1]):
        return None
    period_ns, count = ended[0].length_ns + ended[1].length_ns, 2
    while count < len(ended) and recurs(ended[count % 2], ended[count], period_ns):
        count += 1
    if count < least:
        return None
    dim, lit = sorted((ended[0:count:2], ended[1:count:2]), key=lambda each: sum(each[0].means))
    dim_ns, lit_ns = (fmean(each.length_ns for each in phases) for phases in (dim, lit))
    goes_on = recurs(ended[1], now, period_ns, is_cut=True)
    from_ns = ended[count - 1].from_ns
    return Blink(from_ns, 1e9 / (dim_ns + lit_ns), lit_ns / (dim_ns + lit_ns), lit, not goes_on)
