"""Finds what repeats among spans: plain blinks, blink codes, breathing and colour cycles.

A blink code begins like a plain blink, so the oldest span is only decided once enough have
followed it. It then begins the cycle that explains the most of them.
"""

from collections.abc import Callable, Sequence

from ncpemu.history.light.flicker_fusion import Segment, alike, joined
from ncpemu.history.light.palette import merged, names_of
from ncpemu.history.light.span import Span, directions_of, unpulsed

LEAST_BLINK_PHASES = 4
_LEAST_CYCLES = 3
_LONGEST_CYCLE = 40
"""In spans."""
_LOOK_AHEAD = _LEAST_CYCLES * _LONGEST_CYCLE + 4
_SLOWEST_BLINK_NS = 20_000_000_000
_EVEN_WITHIN = 0.15
_JITTER_NS = 20_000_000


def make_a_blink(first: Segment, second: Segment) -> bool:
    """One is clearly dimmer, and has no LED that is brighter."""
    dim, bright = sorted((first.means, second.means), key=sum)
    pairs = list(zip(dim, bright, strict=True))
    return (
        first.length_ns + second.length_ns <= _SLOWEST_BLINK_NS
        and all(a <= 1.05 * b for a, b in pairs)
        and any(a < 0.7 * b for a, b in pairs)
    )


def recurs(usual: Segment, again: Segment, period_ns: int, *, is_cut: bool = False) -> bool:
    """`is_cut` says that `again` has not ended, so it may be shorter."""
    longer_ns = again.length_ns - usual.length_ns
    if longer_ns > _slack_ns(usual, period_ns):
        return False
    if -longer_ns > _slack_ns(again, period_ns) and not is_cut:
        return False
    return alike(usual.means, again.means, _EVEN_WITHIN)


def _slack_ns(usual: Segment, period_ns: int) -> float:
    return _EVEN_WITHIN * usual.length_ns + min(0.02 * period_ns, _JITTER_NS)


def _is_again(usual: Span, again: Span, period_ns: int) -> bool:
    same_kind = usual.kind == again.kind and usual.direction == again.direction
    return same_kind and recurs(usual.segment, again.segment, period_ns)


def _length_ns(spans: Sequence[Span]) -> int:
    return spans[-1].segment.to_ns - spans[0].segment.from_ns


class _Repeat:
    """A cycle of spans, and all that has followed it in the same way."""

    def __init__(self, cycle: Sequence[Span]) -> None:
        self._cycle, self._period_ns = cycle, _length_ns(cycle)
        self._totals_ns = [each.segment.length_ns for each in cycle]
        self._whole = unpulsed(joined([each.segment for each in cycle]))
        self._palette = merged(each.palette for each in cycle)
        self._measured = self.taken = len(cycle)

    @property
    def is_enough(self) -> bool:
        least = LEAST_BLINK_PHASES if self._is_blink() else _LEAST_CYCLES * len(self._cycle)
        # The last part of the last cycle may run on into what follows, as a pause into the dark.
        return self.taken >= least or (len(self._cycle) > 2 and self.taken == least - 1)

    def take(self, span: Span) -> bool:
        index = self.taken % len(self._cycle)
        if not _is_again(self._cycle[index], span, self._period_ns):
            return False
        self._totals_ns[index] += span.segment.length_ns
        self._measured = self.taken = self.taken + 1
        self._extend([span])
        return True

    def take_the_end(self, rest: Sequence[Span]) -> bool:
        """The end of the run may have cut a part short, and a fade before it could be known."""
        usual = self._cycle[self.taken % len(self._cycle)]
        if usual.kind == "fading":
            longest_ns = usual.segment.length_ns + _slack_ns(usual.segment, self._period_ns)
            known = names_of(self._palette)
            fits = _length_ns(rest) <= longest_ns and all(
                each.kind == "fading" or len(rest) < _LEAST_CYCLES for each in rest
            )
            fits &= all(names_of(each.palette) <= known or len(known) > 2 for each in rest)
        else:
            fits = len(rest) == 1 and rest[0].kind == usual.kind
            fits &= recurs(usual.segment, rest[0].segment, self._period_ns, is_cut=True)
        if fits:
            self.taken += 1
            self._extend(rest)
        return fits

    def span(self) -> Span:
        size = len(self._cycle)
        lengths = [
            round(total_ns / len(range(index, self._measured, size)))
            for index, total_ns in enumerate(self._totals_ns)
        ]
        count = len(range(0, self.taken, size))
        if self._is_blink():
            lit = max((0, 1), key=lambda index: sum(self._cycle[index].segment.means))
            rate = self._whole._replace(
                frequency_hz=1e9 / sum(lengths), duty=lengths[lit] / sum(lengths)
            )
            return Span("blinking", rate, self._palette, repeats=len(range(lit, self.taken, 2)))
        cycle = tuple(
            each._replace(segment=each.segment._replace(from_ns=0, to_ns=length_ns))
            for each, length_ns in zip(self._cycle, lengths, strict=True)
        )
        return Span("repeating", self._whole, self._palette, directions_of(cycle), cycle, count)

    def _extend(self, spans: Sequence[Span]) -> None:
        self._whole = unpulsed(joined([self._whole, *(each.segment for each in spans)]))
        self._palette = merged([self._palette, *(each.palette for each in spans)])

    def _is_blink(self) -> bool:
        is_plain = all(each.kind in ("dark", "steady") for each in self._cycle)
        segments = [each.segment for each in self._cycle]
        return is_plain and len(segments) == 2 and make_a_blink(*segments)


class RepeatFinder:
    """Takes spans in order of time. It emits one for all that repeat, and the rest as they are."""

    def __init__(self, emit: Callable[[Span], None]) -> None:
        self._emit = emit
        self._open: _Repeat | None = None
        self._undecided: list[Span] = []

    def add(self, span: Span) -> None:
        if self._open and not self._undecided and self._open.take(span):
            return
        self._undecided.append(span)
        if len(self._undecided) >= _LOOK_AHEAD:
            self._decide_oldest(has_ended=False)

    def finish(self) -> None:
        if self._open and self._undecided and self._open.take_the_end(self._undecided):
            self._undecided.clear()
        while self._undecided:
            self._decide_oldest(has_ended=True)
        self._end_repeat()

    def _decide_oldest(self, has_ended: bool) -> None:
        self._end_repeat()
        spans, most = self._undecided, 0
        for size in range(1, min(_LONGEST_CYCLE, len(spans) // 2) + 1):
            if size == 1 and spans[0].kind != "fading":
                continue
            period_ns = spans[size].segment.from_ns - spans[0].segment.from_ns
            if not all(
                _is_again(spans[at], spans[at + size], period_ns) for at in range(max(1, size - 1))
            ):
                continue
            repeat, count = self._follow(size, has_ended)
            if repeat.is_enough and count > most + 1:  # a longer cycle must explain more
                self._open, most = repeat, count
            if most >= len(spans) - 1:
                break
        if self._open:
            del spans[:most]
        else:
            self._emit(spans.pop(0))

    def _follow(self, size: int, has_ended: bool) -> tuple[_Repeat, int]:
        """The oldest spans as a cycle, and how many spans it explains."""
        spans = self._undecided
        repeat = _Repeat(spans[:size])
        while repeat.taken < len(spans) and repeat.take(spans[repeat.taken]):
            pass
        count = repeat.taken
        if has_ended and count < len(spans) and repeat.take_the_end(spans[count:]):
            count = len(spans)
        return repeat, count

    def _end_repeat(self) -> None:
        if self._open:
            self._emit(self._open.span())
            self._open = None
