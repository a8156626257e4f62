"""The way from lines to one chip's pins.

Where a model cannot take a timer's pulses as a whole, they are played to it edge by edge. If
nothing else happens for long, the mean of the last periods stands for the rest, so an hour costs no
more than the start of it.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

from ncpemu.circuit.timeline import Timeline
from ncpemu.devices.chip import Chip, Conditions, Drive, PinInput
from ncpemu.devices.mixture import Mixture
from ncpemu.devices.signals import NEVER, Pulses, level_at

MOST_CHANGES = 8000
"""Edges and changes of the output that are played after each input."""
_MEAN_PERIODS = 60
"""A multiple of the lengths of the short patterns that two timers make."""
_CATCH_UP_EDGES = 128


class ChipInputs:
    """Hands one chip its pins' signals and its conditions."""

    def __init__(
        self, chip: Chip, timeline: Timeline, record: Callable[[int, Drive], None]
    ) -> None:
        self.chip = chip
        self.next_change_ns = NEVER
        self.playing: dict[str, Pulses] = {}
        self.resting = False
        """The mean stands for the chip, which is not to be heard meanwhile."""
        self._timeline, self._record = timeline, record
        self._given: dict[str, PinInput] = {}
        self._timers = False
        self._drives: list[tuple[int, Drive]] = []
        self._mixture: Mixture | None = None
        self._edges = self._played_ns = 0

    def start(self, conditions: Conditions, pins: dict[str, PinInput]) -> None:
        self._given = pins
        self.chip.start(conditions, pins)
        self._timeline.actors += [self.chip, self] if pins else [self.chip]
        self._timeline.expect(self.chip)

    def set_pin(self, time_ns: int, pin: str, new: PinInput) -> None:
        if self._timers or type(new.signal) is Pulses:
            self._catch_up(time_ns)
            self._given[pin] = new
            self._rearrange(time_ns, pin)
        else:
            self._given[pin] = new
            self.chip.set_pin(time_ns, pin, new)
        self._timeline.expect(self.chip)

    def set_conditions(self, time_ns: int, conditions: Conditions) -> None:
        self._catch_up(time_ns)
        self.chip.set_conditions(time_ns, conditions)
        self._rearrange(time_ns, None)
        self._timeline.expect(self.chip)

    def note(self, time_ns: int, drive: Drive) -> None:
        """Give it each drive while it is `playing`."""
        self._drives.append((time_ns, drive))

    def advance(self, time_ns: int) -> None:
        self._play(time_ns)
        self._edges += 1
        if self._edges + len(self._drives) > MOST_CHANGES:
            self._mixture = self._mix(time_ns, self._period_ns(time_ns))
            self._record(time_ns, self._mixture)
            self.resting, self.next_change_ns = True, NEVER

    def shown(self, time_ns: int) -> Drive:
        """The present drive, or as for any other PWM, its mean over whole periods."""
        if self._mixture or not self.playing:
            return self._mixture or self.chip.drive
        period_ns = self._period_ns(time_ns)
        return self._mix(time_ns, period_ns) if period_ns else self.chip.drive

    def _period_ns(self, time_ns: int) -> int:
        """The longest that has passed at least once."""
        passed_ns = time_ns - self._drives[0][0]
        trains = (each.signal for each in self._given.values() if isinstance(each.signal, Pulses))
        return max((each.period_ns for each in trains if each.period_ns <= passed_ns), default=0)

    def _mix(self, time_ns: int, period_ns: int) -> Mixture:
        passed_ns = max(1, time_ns - self._drives[0][0])
        period_ns = period_ns or passed_ns
        length_ns = period_ns * min(_MEAN_PERIODS, max(1, passed_ns // period_ns - 1))
        shares: dict[Drive, float] = defaultdict(float)
        for (from_ns, drive), (to_ns, _) in pairwise([*self._drives, (time_ns, self.chip.drive)]):
            if to_ns > (from_ns := max(from_ns, time_ns - length_ns)):
                shares[drive] += (to_ns - from_ns) / length_ns
        return Mixture(tuple(shares.items()) or ((self.chip.drive, 1.0),), period_ns)

    def _rearrange(self, time_ns: int, changed: str | None) -> None:
        """A pin that is to be played gets its level before the change, and any other after it."""
        trains = {
            pin: each.signal for pin, each in self._given.items() if isinstance(each.signal, Pulses)
        }
        wanted = self.chip.pins_to_play(self._given)
        self._timers = bool(trains)
        self.playing = {pin: train for pin, train in trains.items() if pin in wanted}
        for pin in sorted(
            self._given, key=lambda pin: 1 if pin == changed else 0 if pin in wanted else 2
        ):
            self._hand_over(time_ns, pin)
        self._drives, self._edges = [(time_ns, self.chip.drive)], 0
        self._plan(time_ns)

    def _hand_over(self, time_ns: int, pin: str) -> None:
        new = self._given[pin]
        if pin in self.playing:
            new = new._replace(signal=level_at(new.signal, time_ns))
        if new != self.chip.pins[pin]:
            self.chip.set_pin(time_ns, pin, new)

    def _play(self, time_ns: int) -> None:
        for pin in sorted(self.playing, key=lambda pin: level_at(self.playing[pin], time_ns)):
            self._hand_over(time_ns, pin)
        self._timeline.expect(self.chip)
        self._plan(time_ns)

    def _plan(self, time_ns: int) -> None:
        self._played_ns = time_ns
        edges = (train.next_edge(time_ns) for train in self.playing.values())
        self.next_change_ns = min(edges, default=NEVER)
        self._timeline.expect(self)

    def _catch_up(self, time_ns: int) -> None:
        """After a rest, bring the chip to the state that the last edges leave it in."""
        if not self.resting:
            return
        chip, shortest_ns = self.chip, min(each.period_ns for each in self.playing.values())
        edge_ns = max(self._played_ns, time_ns - _CATCH_UP_EDGES // 2 * shortest_ns)
        while edge_ns <= time_ns:
            self._play(edge_ns)
            edge_ns = self.next_change_ns
            while chip.next_change_ns <= min(edge_ns, time_ns):
                chip.advance(chip.next_change_ns)
        self.resting, self._mixture = False, None
        self._record(time_ns, chip.drive)
