"""Judges one step's conditions at every moment at which anything that they read has changed."""

from collections.abc import Callable, Iterator
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from ncpemu.client.caller import Caller
from ncpemu.config.fields import suggest
from ncpemu.config.scenarios.conditions import Expectation
from ncpemu.history.light.flicker_fusion import SEEN_NS, Segment, alike
from ncpemu.history.light.looks import as_segment
from ncpemu.history.light.rhythm import Rhythm
from ncpemu.run.checks.conditions import Reads, judge, keys_that_read
from ncpemu.run.checks.firmware import Firmware
from ncpemu.run.checks.seen import Judgement, Seen


class Moment(NamedTuple):
    time_ns: int
    judgements: list[Judgement]
    known_ns: int = 0
    """Later than `time_ns` if only the length of a look has shown it."""

    @property
    def holds(self) -> bool:
        return all(each.holds for each in self.judgements)

    @property
    def began_ns(self) -> int:
        patterns = [each.began_ns for each in self.judgements if each.began_ns is not None]
        return max(patterns, default=self.time_ns)

    def problem(self) -> str:
        failed = next(each for each in self.judgements if not each.holds)
        return f"{failed.subject} should {failed.should}, but {failed.seen}"


def leds_for(board: Caller, wanted: Expectation) -> dict[str, str]:
    """The device's LEDs with their colours. It refuses names that the board does not have."""
    if wanted.device is None:
        return {}
    devices = board.board_describe()["devices"]
    if wanted.device not in devices:
        board.device_get(wanted.device)  # for its error
    leds = devices[wanted.device]["colors"]
    if wanted.led is not None and wanted.led not in leds:
        raise ValueError(f"there is no LED {wanted.led!r}; {suggest(wanted.led, leds)}")
    of_one_led = wanted.current or (wanted.duty and not wanted.blinking)
    if of_one_led and wanted.led is None and len(leds) > 1:
        raise ValueError(f"give led as one of {', '.join(leds)}")
    return leds


def of_led(look: Segment, leds: dict[str, str], led: str | None) -> Segment:
    """The look with every other LED dark."""
    if led is None:
        return look
    means, duties = (
        tuple(value if name == led else 0.0 for name, value in zip(leds, values, strict=True))
        for values in (look.means, look.duties)
    )
    return look._replace(means=means, duties=duties, duty=max(duties))


class Watch:
    """Follows the board from `from_ns`, which may be a little in the past.

    The light is known later than the rest, so changes wait in a queue until all have come that far.
    """

    def __init__(
        self,
        board: Caller,
        firmware: Firmware | None,
        wanted: Expectation,
        from_ns: int,
        *,
        output_from: int = 0,
        output_until: int | None = None,
        fresh_from_ns: int = 0,
        must_go_on: bool = False,
        history_from_ns: int = 0,
        sure: bool = False,
        reasons: bool = False,
    ) -> None:
        self.wanted, self.from_ns, self._board = wanted, from_ns, board
        self.known_ns = from_ns
        """Every moment before this has been given."""
        self.pulsed = False
        """Whether a timer changes what it reads, with no request."""
        self.looks_promising = False
        """Whether the conditions may hold for a look that is not final yet."""
        self._leds = leds_for(board, wanted)
        rhythm = Rhythm(tuple(self._leds.values()))
        self._seen = Seen(board, firmware, self._leds, rhythm=rhythm, sure=sure)
        self._seen.output_from, self._seen.output_until = output_from, output_until
        self._seen.fresh_from_ns, self._seen.must_go_on = fresh_from_ns, must_go_on
        self._followed = keys_that_read(wanted, Reads.LINE, Reads.RHYTHM, Reads.LOOK)
        self._polled = keys_that_read(wanted, Reads.OUTPUT, Reads.BOARD)
        self.has_rhythm = bool(keys_that_read(wanted, Reads.RHYTHM))
        self._reasons = reasons or isinstance(wanted.dark, str)
        self._light_ns = min(history_from_ns, from_ns) if self.has_rhythm else from_ns
        self._line_ns = from_ns
        self._look_id: int | None = None
        self._changes: list[tuple[int, int, Callable[[], None] | None]] = []
        self._order = count()
        self._polls: list[Judgement] = []
        self._is_first = True
        self._queue(from_ns, None)
        self._charge_before = self._charge() if wanted.battery else (0, 0.0)

    @property
    def follows_edges(self) -> bool:
        return bool(self._followed)

    @property
    def is_starting(self) -> bool:
        return self._seen.dark_because == "starting"

    def moments(self, now_ns: int, *, final: bool = False) -> Iterator[Moment]:
        """Those that have become known. With `final`, it is as if the run ended now."""
        self.pulsed, known_ns = False, now_ns + 1
        if self._polled:
            polls = judge(self.wanted, self._seen, self._polled)
            self._queue(self.from_ns if self._is_first else now_ns, partial(self._set_polls, polls))
        if self.wanted.device is not None:
            known_ns = min(known_ns, self._read_light(self.wanted.device, final))
        self._is_first = False
        while self.wanted.line is not None and self._line_ns < known_ns:
            yield from self._take_changes(min(known_ns, self._read_line(self.wanted.line)))
        yield from self._take_changes(known_ns)

    def battery(self, *, since_start: bool = True) -> list[Judgement]:
        """Of its mean since the watch began, or else since the run did."""
        if not (keys := keys_that_read(self.wanted, Reads.BATTERY)):
            return []
        length_ns, charge = self._charge()
        before_ns, before = self._charge_before if since_start else (0, 0.0)
        if length_ns > before_ns:
            self._seen.battery_a = (charge - before) / (length_ns - before_ns)
        else:
            states = self._board.device_list()["devices"].values()
            self._seen.battery_a = sum(each["ibat_a"] for each in states)
        return judge(self.wanted, self._seen, keys)

    def _charge(self) -> tuple[int, float]:
        """The length of the run, and the ampere-nanoseconds that it has taken."""
        summary = self._board.trace_summary()
        length_ns = summary["time_ns"] - summary["from_ns"]
        mean_a = sum(each["battery_mean_a"] for each in summary["summary"].values())
        return length_ns, mean_a * length_ns

    def _take_changes(self, known_ns: int) -> Iterator[Moment]:
        changes, seen = self._changes, self._seen
        while changes and changes[0][0] < known_ns:
            time_ns, has_changed = changes[0][0], False
            while changes and changes[0][0] == time_ns:
                if change := heappop(changes)[2]:
                    change()
                    has_changed = True
            if time_ns >= self.from_ns:
                seen.look = seen.look._replace(to_ns=time_ns + 1)
                # What only the length of a look has shown is told from the start of that look.
                told_ns = time_ns if has_changed else max(self.from_ns, seen.look.from_ns)
                judgements = [*self._polls, *judge(self.wanted, seen, self._followed)]
                yield Moment(told_ns, judgements, time_ns)
        self.known_ns = max(self.known_ns, known_ns)

    def _read_light(self, device: str, final: bool) -> int:
        reply = self._board.trace_looks(device, self._light_ns, reasons=self._reasons)
        known_ns = reply["time_ns"] + 1 if final else max(reply["known_ns"], self._light_ns)
        self.pulsed |= reply["pulsed"]
        self.looks_promising = False
        for each in reply["looks"]:
            look = of_led(as_segment(each), self._leds, self.wanted.led)
            from_ns, to_ns = max(look.from_ns, self._light_ns), min(look.to_ns, known_ns)
            is_too_new = look.from_ns > self.from_ns and look.from_ns + SEEN_NS > reply["time_ns"]
            if from_ns >= to_ns:
                self.looks_promising |= self._may_hold(look)
            elif not (is_too_new and look.from_ns >= reply["known_ns"]):  # it may be a passage
                self._queue(from_ns, partial(self._set_look, look, from_ns, each["dark_because"]))
                if self.has_rhythm:
                    self._queue(to_ns - 1, None)
        self._light_ns = known_ns
        return known_ns

    def _may_hold(self, look: Segment) -> bool:
        if self.has_rhythm:
            return False
        seen = Seen(self._board, None, self._leds, look)
        keys = keys_that_read(self.wanted, Reads.LOOK)
        return all(each.holds for each in judge(self.wanted, seen, keys))

    def _read_line(self, line: int | str) -> int:
        reply = self._board.trace_levels(line, self._line_ns)
        self.pulsed |= reply["pulsed"]
        for time_ns, level in reply["levels"]:
            self._queue(time_ns, partial(setattr, self._seen, "level", level))
        self._line_ns = reply["known_ns"]
        return self._line_ns

    def _queue(self, time_ns: int, change: Callable[[], None] | None) -> None:
        heappush(self._changes, (time_ns, next(self._order), change))

    def _set_polls(self, polls: list[Judgement]) -> None:
        self._polls = polls

    def _set_look(self, look: Segment, from_ns: int, dark_because: str | None) -> None:
        seen, before = self._seen, self._seen.look
        if self._look_id is None:
            began_ns = from_ns
        elif look.from_ns == self._look_id or _is_the_same(before, look):
            began_ns = before.from_ns
        else:
            began_ns = from_ns
            if self.has_rhythm:
                seen.rhythm.add(before._replace(to_ns=from_ns))
        seen.look, seen.dark_because = look._replace(from_ns=began_ns), dark_because
        self._look_id = look.from_ns


def _is_the_same(before: Segment, after: Segment) -> bool:
    """As when only another LED has changed, or the reason for the dark."""
    return alike(before.means, after.means, 0.03 if before.toggled or after.toggled else 1e-6)
