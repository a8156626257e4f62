"""Runs the board while conditions are watched: `expect`, `wait_for`, `hold` and `never`.

A program cannot be called back once it has run ahead, so it is run in slices, and the conditions
are judged after each. They see every change at its own time, so long slices lose nothing.
"""

from collections.abc import Callable
from typing import Any

from ncpemu.client.caller import Caller
from ncpemu.config.scenarios.conditions import Expectation
from ncpemu.devices.chip import STARTED_NS
from ncpemu.devices.signals import NEVER
from ncpemu.devices.units import duration
from ncpemu.run.checks.conditions import Reads, keys_that_read
from ncpemu.run.checks.firmware import STEP_NS, Firmware
from ncpemu.run.checks.guard import SLICE_NS, Failure, Guard
from ncpemu.run.checks.search import SETTLED_NS, Search
from ncpemu.run.checks.watch import Watch

__tracebackhide__ = True

_SHORT_SLICE_NS = 5_000_000


class Waiter:
    """Keeps a test's place in time, and the `never`s that are being watched.

    A `wait_for` runs a little past the state that it finds. The test's place is then where that
    state began, until the test acts or the board's time moves. After a pattern, such as a blink,
    only a `wait` counts from there, and conditions are judged from when it became known.
    """

    def __init__(self, board: Caller, firmware: Callable[[], Firmware | None]) -> None:
        self._board, self._get_firmware = board, firmware
        self._guards: list[Guard] = []
        self._behind: tuple[int, int, int] | None = None
        """When the state began, when its conditions held, and where the board was then stopped."""
        self.pressed_ns = 0
        """When the latest key went down."""

    def catch_up(self) -> None:
        """Call it when the test acts, which it can only do in the present."""
        self._behind = None

    def place_ns(self) -> int:
        return self._places()[0]

    def wait(self, length_ns: int) -> None:
        self._run_to(self.place_ns() + length_ns)

    def expect(self, wanted: Expectation, history_from_ns: int = 0) -> None:
        firmware = self._get_firmware()
        if firmware and firmware.running and not self._is_behind():
            firmware.run_for(0)
        for is_last_try in (False, True):
            _, from_ns, now_ns = self._places()
            watch = self._watch(wanted, from_ns, history_from_ns=history_from_ns, reasons=True)
            moment = next(watch.moments(now_ns, final=True))
            if is_last_try or not watch.is_starting:
                break
            self._run_to(from_ns + STARTED_NS)
        moment.judgements.extend(watch.battery(since_start=False))
        if not moment.holds:
            raise Failure(moment.problem(), from_ns)

    def wait_for(self, wanted: Expectation, within_ns: int) -> int:
        """Gives how long it took until the state began."""
        firmware = self._started_firmware()
        _, from_ns, now_ns = self._places()
        watch = self._watch_for_news(wanted, from_ns, from_ns + within_ns, now_ns)
        search = Search(watch, from_ns + within_ns)
        only_output = keys_that_read(wanted, Reads.OUTPUT) == wanted.conditions
        polls = keys_that_read(wanted, Reads.OUTPUT, Reads.BOARD)
        slice_ns, stirred_ns = _SHORT_SLICE_NS, now_ns

        def is_found() -> bool:
            return search.look(self._now_ns())

        while not search.look(now_ns):
            if search.is_over(now_ns) or (only_output and firmware and not firmware.running):
                ended_ns = min(now_ns, search.deadline_ns)
                cause = f"after {duration(ended_ns - from_ns)}, {search.problem()}"
                raise Failure(cause, ended_ns)
            is_calm = now_ns - stirred_ns > SETTLED_NS and not (
                watch.pulsed or watch.has_rhythm or wanted.battery
            )
            step_ns = STEP_NS if polls else _SHORT_SLICE_NS if watch.looks_promising else slice_ns
            end_ns = search.deadline_ns if now_ns < search.deadline_ns else NEVER
            now_ns, stirred = self._slice(
                now_ns,
                end_ns,
                step_ns,
                is_calm and end_ns != NEVER,
                is_found if only_output else None,
            )
            if stirred:
                stirred_ns = now_ns
            is_busy = stirred or watch.has_rhythm or wanted.battery
            slice_ns = min(SLICE_NS, 2 * slice_ns) if is_busy else _SHORT_SLICE_NS
        assert search.found
        if firmware:
            firmware.pass_over(wanted.output, wanted.matches)
        held_ns = self._now_ns() if polls else max(search.found.time_ns, search.found.known_ns)
        began_ns = max(from_ns, search.found.began_ns)
        self._behind = began_ns, held_ns, self._stop_ns()
        return began_ns - from_ns

    def guard(self, wanted: Expectation, length_ns: int | None, *, must_hold: bool) -> Guard:
        """Watch from the test's place on. It takes no time."""
        firmware = self._started_firmware() if must_hold else self._get_firmware()
        _, from_ns, now_ns = self._places()
        if must_hold:
            watch = self._watch(wanted, from_ns, must_go_on=True)
        else:
            count = firmware.written_count if firmware else 0
            if firmware and from_ns < now_ns:
                count = firmware.count_before(from_ns)
            watch = self._watch(
                wanted, from_ns, output_from=count, fresh_from_ns=from_ns, sure=True
            )
        until_ns = NEVER if length_ns is None else from_ns + length_ns
        self._guards.append(Guard(watch, until_ns, must_hold))
        return self._guards[-1]

    def see_out(self, guard: Guard) -> None:
        """Run the board to the guard's end."""
        try:
            self._run_to(guard.until_ns)
        finally:
            if guard in self._guards:
                self._guards.remove(guard)
        if guard.saw_nothing_new:
            self._board.findings_report(
                "check-cannot-fail",
                "No burst or fade finished during a hold, so it only judged one from before.",
                hint="The pattern has stopped, or the hold is shorter than its period.",
            )

    def see_out_the_rest(self) -> None:
        """A `never` has its whole time, even if the steps after it take less."""
        if ends := [each.until_ns for each in self._guards if each.until_ns != NEVER]:
            self._run_to(max(ends))

    def finish(self) -> list[Failure]:
        """The run has ended. Gives the failures of the guards that are left."""
        failures, now_ns = [], self._now_ns()
        for guard in list(self._guards):
            try:
                self._look_at(guard, now_ns, is_last=True)
            except Failure as failure:
                failures.append(failure)
        return failures

    def _run_to(self, until_ns: int) -> None:
        self._started_firmware()
        _, held_ns, now_ns = self._places()
        is_past = until_ns < now_ns
        self._look_at_guards(now_ns)
        while now_ns < until_ns:
            now_ns = self._slice(now_ns, until_ns, 0, is_calm=True)[0]
        self._behind = (until_ns, max(until_ns, held_ns), self._stop_ns()) if is_past else None

    def _slice(
        self,
        now_ns: int,
        end_ns: int,
        step_ns: int,
        is_calm: bool,
        if_blocked: Callable[[], bool] | None = None,
    ) -> tuple[int, bool]:
        """Gives the time, and whether anything happened. A calm board runs until something does."""
        steps = [each for each in (step_ns, *(guard.slice_ns for guard in self._guards)) if each]
        step_ns, firmware = min(steps, default=0), self._get_firmware()
        end_ns = min([end_ns, *(guard.until_ns for guard in self._guards)])
        is_calm &= not any(guard.watch.pulsed for guard in self._guards)
        if step_ns and not (is_calm and firmware and firmware.running):
            end_ns = min(end_ns, (now_ns // step_ns + 1) * step_ns)
        if firmware:
            now_ns, stirred = firmware.run_to(end_ns, step_ns, if_blocked)
        else:
            now_ns, stirred = self._board.clock_advance(end_ns - now_ns)["time_ns"], True
        self._look_at_guards(now_ns)
        return now_ns, stirred

    def _look_at_guards(self, now_ns: int) -> None:
        for guard in list(self._guards):
            if guard.is_due(now_ns):
                self._look_at(guard, now_ns, is_last=now_ns >= guard.until_ns)

    def _look_at(self, guard: Guard, now_ns: int, is_last: bool) -> None:
        self._guards.remove(guard)  # so that one that has failed is watched no more
        guard.look(now_ns, is_last)
        if not is_last:
            self._guards.append(guard)

    def _watch_for_news(self, wanted: Expectation, from_ns: int, by_ns: int, now_ns: int) -> Watch:
        """Not for what the program did before it was prompted, or printed after `by_ns`."""
        if (firmware := self._get_firmware()) is None:
            return self._watch(wanted, from_ns, sure=True)
        return self._watch(
            wanted,
            from_ns,
            output_from=firmware.unread_from,
            output_until=firmware.count_before(by_ns + 1) if by_ns < now_ns else None,
            fresh_from_ns=max(self.pressed_ns, firmware.prompted_ns),
            sure=True,
        )

    def _watch(self, wanted: Expectation, from_ns: int, **options: Any) -> Watch:
        return Watch(self._board, self._get_firmware(), wanted, from_ns, **options)

    def _started_firmware(self) -> Firmware | None:
        if firmware := self._get_firmware():
            firmware.start()
        return firmware

    def _now_ns(self) -> int:
        return self._board.env_get()["time_ns"]

    def _is_behind(self) -> bool:
        return self._behind is not None and self._behind[2] == self._stop_ns()

    def _stop_ns(self) -> int:
        """In real time, the board's time moves on although the test has let none pass."""
        firmware = self._get_firmware()
        return firmware.stop_ns if firmware else self._now_ns()

    def _places(self) -> tuple[int, int, int]:
        """The test's place, the time that conditions are judged from, and the board's time."""
        now_ns = self._now_ns()
        if self._behind and self._is_behind():
            return self._behind[0], self._behind[1], now_ns
        return now_ns, now_ns, now_ns
