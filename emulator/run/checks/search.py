"""`wait_for`: the first moment at which conditions hold."""

from collections.abc import Iterable

from ncpemu.config.scenarios.conditions import Expectation
from ncpemu.devices.signals import NEVER
from ncpemu.devices.units import duration
from ncpemu.history.light.fades import BRIEF_NS
from ncpemu.history.light.flicker_fusion import FUSE_NS
from ncpemu.run.checks.seen import Judgement
from ncpemu.run.checks.watch import Moment, Watch

SETTLED_NS = 5 * FUSE_NS
"""By then, every look that had begun is final."""


class Search:
    """Looks for the first moment at which a watch's conditions hold, by a deadline."""

    def __init__(self, watch: Watch, deadline_ns: int) -> None:
        self._watch, self.deadline_ns = watch, deadline_ns
        self.found: Moment | None = None
        self._latest: Moment | None = None
        self._late_ns: int | None = None
        self._others: list[Judgement] | None = None

    def look(self, now_ns: int) -> bool:
        if self.found:
            return True
        watch = self._watch
        for moment in self._moments(now_ns):
            # On the wall clock, the last look at the output comes a little after the deadline.
            is_in_time = moment.began_ns <= self.deadline_ns or not watch.follows_edges
            if moment.holds and is_in_time:
                self.found = moment
                return True
            if moment.holds:
                self._late_ns = self._late_ns or moment.began_ns
            elif self._late_ns is None and (watch.has_rhythm or is_in_time):
                self._latest = moment
        return False

    def is_over(self, now_ns: int) -> bool:
        last_ns = self.deadline_ns + _time_to_know_ns(self._watch.wanted)
        is_known = self._watch.known_ns > last_ns or now_ns > last_ns + SETTLED_NS
        return is_known or self._late_ns is not None

    def problem(self) -> str:
        late = f"; that only began at {duration(self._late_ns)}" if self._late_ns else ""
        return (self._latest.problem() if self._latest else "the conditions did not hold") + late

    def _moments(self, now_ns: int) -> Iterable[Moment]:
        moments = self._watch.moments(now_ns)
        if not (battery := self._watch.battery()):
            return moments
        for moment in moments:  # a mean is known only for now
            self._others = moment.judgements
        return [] if self._others is None else [Moment(now_ns, [*self._others, *battery])]


def _time_to_know_ns(wanted: Expectation) -> int:
    """How long after its start a pattern may only be known."""
    seconds = 0.0
    if wanted.blinking:
        seconds = min(2.5 / max(wanted.blinking.least, 0.05), 50)
    if wanted.flashes:
        most = wanted.flashes.most if wanted.flashes.most < 20 else max(wanted.flashes.least, 20)
        seconds = max(seconds, most + 2)
    if wanted.over:
        longest_s = wanted.over.most if wanted.over.most < NEVER else wanted.over.least + 10
        seconds = max(seconds, 1.2 * longest_s + BRIEF_NS / 1e9)
    if wanted.fading:
        seconds = max(seconds, 3 * BRIEF_NS / 1e9)
    return round(seconds * 1e9)
