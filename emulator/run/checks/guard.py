"""`hold` and `never`: conditions that are watched for a time, and fail at their first breach."""

from dataclasses import dataclass, field

from ncpemu.devices.units import duration
from ncpemu.run.checks.conditions import Reads, keys_that_read
from ncpemu.run.checks.firmware import STEP_NS
from ncpemu.run.checks.watch import Moment, Watch

__tracebackhide__ = True

SLICE_NS = 125_000_000
"""How long a busy board runs between two looks at what cannot be seen afterwards."""
_LONG_SLICE_NS = 1_000_000_000


class Failure(AssertionError):
    """A condition that failed at a known time."""

    def __init__(self, message: str, time_ns: int, guard: "Guard | None" = None) -> None:
        super().__init__(message)
        self.time_ns, self.guard = time_ns, guard


@dataclass(eq=False)
class Guard:
    """Conditions that must hold all the while, or never."""

    watch: Watch
    until_ns: int
    must_hold: bool
    _looked_ns: int | None = None
    _patterns_ns: set[int] = field(default_factory=set)
    """When the first two bursts or fades began that were judged."""

    @property
    def saw_nothing_new(self) -> bool:
        """Whether it only ever judged a burst or a fade from before it began."""
        wanted = self.watch.wanted
        return self.must_hold and bool(wanted.flashes or wanted.over) and len(self._patterns_ns) < 2

    @property
    def slice_ns(self) -> int:
        """What is only seen while the program stands needs shorter ones."""
        wanted = self.watch.wanted
        polled = keys_that_read(wanted, Reads.OUTPUT, Reads.BOARD)
        if wanted.neighbor or (polled and self.watch.follows_edges and not self.must_hold):
            return STEP_NS
        return SLICE_NS if polled else _LONG_SLICE_NS

    def is_due(self, now_ns: int) -> bool:
        if self._looked_ns is None or now_ns >= self.until_ns:
            return True
        return now_ns // self.slice_ns > self._looked_ns // self.slice_ns

    def look(self, now_ns: int, is_last: bool) -> None:
        """Raises the failure, if there is one by now."""
        watch, self._looked_ns = self.watch, now_ns
        # What the program wrote by the end counts. A change of the light at the very end does not.
        last_ns = max(watch.from_ns, self.until_ns - 1)
        for moment in watch.moments(now_ns, final=is_last):
            if moment.time_ns <= last_ns or not watch.follows_edges:
                self._require(moment)
        if is_last:
            self._require(Moment(now_ns, watch.battery()))

    def _require(self, moment: Moment) -> None:
        if moment.judgements and moment.known_ns and len(self._patterns_ns) < 2:
            self._patterns_ns.add(moment.began_ns)
        if not moment.judgements or moment.holds == self.must_hold:
            return
        if self.must_hold:
            raise Failure(
                f"at {duration(moment.time_ns)}, {moment.problem()}", moment.time_ns, self
            )
        time_ns, judgements = max(moment.began_ns, self.watch.from_ns), moment.judgements
        should = " and ".join(each.should for each in judgements)
        seen = " and ".join(dict.fromkeys(each.seen for each in judgements))
        cause = f"at {duration(time_ns)}, {judgements[0].subject} should never {should}, but {seen}"
        raise Failure(cause, time_ns, self)
