"""Assertions on LEDs in the words of a requirement. All waiting is in the board's time."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from ncpemu.client.caller import Caller
from ncpemu.config import colors, problems
from ncpemu.config.errors import BoardFileError
from ncpemu.config.fields import suggest
from ncpemu.config.scenarios.bounds import Bounds
from ncpemu.config.scenarios.conditions import MAX_WAIT_S, Expectation, Forbidden
from ncpemu.config.scenarios.scenario import Pressing
from ncpemu.devices.chip import STARTED_NS
from ncpemu.devices.rules import DARK_REASONS
from ncpemu.devices.units import si
from ncpemu.history.light.flicker_fusion import Segment
from ncpemu.protocols.results import DeviceState
from ncpemu.report.text import leds_in_words
from ncpemu.run.checks.conditions import judge, why_it_cannot_fail
from ncpemu.run.checks.guard import Failure
from ncpemu.run.checks.seen import Seen
from ncpemu.run.checks.waiting import Waiter
from ncpemu.run.checks.watch import Moment, leds_for, of_led

__tracebackhide__ = True

T = TypeVar("T")

_BOUNCES = (0.1, 0.25, 0.45, 0.6, 0.85, 1.0)
"""When a bouncing contact turns over, as parts of its time."""


class Assertions(Caller):
    _waiter: Waiter
    _failure: Failure | None = None
    """The latest of those that have a time of their own."""

    def _may_be_in_mid_pwm(self, time_ns: int) -> bool:
        """Whether a program stands at this time, which is then no instant to judge it by."""
        return False

    @property
    def time_ns(self) -> int:
        return self.env_get()["time_ns"]

    def sleep(self, seconds: float) -> None:
        """Let the board's time pass. Give it to a driver in place of `time.sleep`."""
        self.clock_advance(round(seconds * 1e9))

    def wait_until(
        self, condition: Callable[[], object], *, timeout: float = 10.0, step: float = 0.001
    ) -> float:
        """Let time pass until `condition()` holds, and return how many seconds that took."""
        began_ns = now_ns = self.time_ns
        end_ns = began_ns + round(timeout * 1e9)
        while not condition():
            if now_ns >= end_ns:
                raise AssertionError(f"the condition did not hold within {si(timeout, 's')}")
            now_ns = self.clock_advance(max(1, min(round(step * 1e9), end_ns - now_ns)))["time_ns"]
        return (now_ns - began_ns) / 1e9

    def press(
        self, line: int | str, seconds: float = 0.1, *, level: int = 0, bounce: float = 0.0
    ) -> None:
        """Hold a line as a key does, and let go. The contact chatters for `bounce` at each end."""
        keys = {"line": line, "for": seconds, "level": level, "bounce": bounce}
        key = _checked(Pressing, keys, "press")
        bounce_ns, turns = round(key.bounce * 1e9), _BOUNCES if key.bounce else ()
        self._waiter.pressed_ns = self.time_ns
        for is_closing in (True, False):
            self.gpio_force(key.line, key.level if is_closing else None)
            began_ns = self.time_ns
            for count, part in enumerate(turns, 1):
                self._waiter.wait(began_ns + round(part * bounce_ns) - self.time_ns)
                self.gpio_force(key.line, key.level if is_closing == (count % 2 == 0) else None)
            if is_closing:
                self._waiter.wait(began_ns + round(key.length * 1e9) - self.time_ns)

    def assert_holds(self, seconds: float, **conditions: Any) -> None:
        """Let time pass, and require a scenario's conditions all the while."""
        self._guard("assert_holds", seconds, conditions, must_hold=True)

    def assert_never(self, seconds: float, **conditions: Any) -> None:
        """Let time pass, and require that the conditions do not hold together at any moment."""
        self._guard("assert_never", seconds, conditions, must_hold=False)

    def assert_soon(self, seconds: float, **conditions: Any) -> float:
        """Let time pass until the conditions hold. Gives the seconds until they began to."""
        wanted = self._wanted("assert_soon", Expectation, conditions)
        with self._noting_failure():
            return self._waiter.wait_for(wanted, _as_ns(seconds)) / 1e9

    def current(self, device: str, led: str | None = None) -> float:
        """An LED's current in amperes, once the chip has started."""
        return _pick(self._started(device)["leds"], led)["current_a"]

    def assert_current(
        self,
        device: str,
        current_a: float,
        *,
        led: str | None = None,
        rel: float = 0.02,
        since_ns: int | None = None,
    ) -> None:
        """The current now, or with `since_ns`, its mean from then until now."""
        current = Bounds("A", current_a, current_a)
        self._require(device, since_ns, led=led, current=current, tolerance=rel)

    def assert_duty(
        self,
        device: str,
        duty: float,
        *,
        led: str | None = None,
        within: float = 0.01,
        since_ns: int | None = None,
    ) -> None:
        """The duty now, or with `since_ns`, from then until now."""
        self._require(device, since_ns, led=led, duty=Bounds("%", duty, duty), tolerance=within)

    def assert_dark(self, device: str, *, because: str | None = None) -> None:
        if because is not None and because not in DARK_REASONS:
            raise ValueError(f"there is no reason {because!r}; {suggest(because, DARK_REASONS)}")
        self._require(device, dark=because or True)

    def assert_lit(self, device: str, *, led: str | None = None) -> None:
        self._require(device, led=led, dark=False)

    def assert_color(self, device: str, color: colors.Color, *, within: float = 0.05) -> None:
        """The mix of the LEDs' currents, whatever its brightness."""
        colors.hue(color)  # refuses what is no colour
        self._require(device, color=color, tolerance=within)

    def assert_blinking(
        self,
        device: str,
        frequency_hz: float,
        *,
        duty: float | None = None,
        led: str | None = None,
        since_ns: int = 0,
        rel: float = 0.05,
    ) -> None:
        """The LED has been blinking until now. At most its last five periods are judged."""
        rate = Bounds("Hz", frequency_hz, frequency_hz)
        lit = {} if duty is None else {"duty": Bounds("%", duty, duty)}
        self._require(device, since_ns, led=led, blinking=rate, tolerance=rel, **lit)

    def assert_fade(
        self, device: str, start: int, end: int, seconds: float, *, within: float = 0.004
    ) -> None:
        """From now, the step goes straight from `start` to `end` in this time, and stays."""
        registers = self.device_get(device)["registers"]
        if not (names := self.board_describe()["devices"][device].get("fade_registers")):
            raise ValueError(f"{device} has no fades of its own")
        if within >= seconds > 0:
            self.findings_report(
                "check-cannot-fail", "The margin of assert_fade is its whole time."
            )
        step, steps_left = names
        course, began_ns = [registers[step]], self.time_ns
        while registers[steps_left]:
            self.sleep(0.001)
            registers = self.device_get(device)["registers"]
            if registers[step] != course[-1]:
                course.append(registers[step])
        took = (self.time_ns - began_ns) / 1e9
        straight = list(range(start, end, 1 if end > start else -1))
        wanted = f"fade from step {start} to {end} in {si(seconds, 's')}"
        seen = f"{wanted}, but took {si(took, 's')} over the steps {course}"
        holds = course == [*straight, end] and abs(took - seconds) <= within
        self._require_of(holds, device, seen)
        lit = self.device_get(device)["dark_because"] in (None, "current_step_zero")
        self._require_of(lit, device, f"{wanted}, but it cannot be seen")

    def _started(self, device: str) -> DeviceState:
        state = self._seen(device)
        if state["dark_because"] != "starting":
            return state
        self.clock_advance(STARTED_NS)
        return self._seen(device)

    def _seen(self, device: str) -> DeviceState:
        state = self.device_get(device)
        if self._may_be_in_mid_pwm(state["time_ns"]):
            return self.device_glance()["devices"][device]
        return state

    def _guard(self, name: str, seconds: float, keys: dict[str, Any], must_hold: bool) -> None:
        wanted = self._wanted(name, Expectation if must_hold else Forbidden, keys)
        if not _as_ns(seconds):
            self.findings_report("check-cannot-fail", f"{name} watches for no time.")
        with self._noting_failure():
            self._waiter.see_out(self._waiter.guard(wanted, _as_ns(seconds), must_hold=must_hold))

    @contextlib.contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except Failure as failure:
            self._failure = failure
            raise AssertionError(str(failure)) from None

    def _wanted(self, name: str, section: type[Expectation], keys: dict[str, Any]) -> Expectation:
        if isinstance(keys.get("color"), tuple | list):
            keys = keys | {"color": colors.as_hex(colors.hue(keys["color"]))}
        if "for" in keys:
            raise ValueError(f"{name}: give the time as its first argument")
        wanted = _checked(section, keys, name) if keys else section.model_construct()
        self._note_if_vacuous(name, wanted)
        return wanted

    def _note_if_vacuous(self, name: str, wanted: Expectation) -> None:
        if cause := why_it_cannot_fail(wanted):
            self.findings_report("check-cannot-fail", f"{name} cannot fail: {cause}."[-256:])

    def _require(self, device: str, since_ns: int | None = None, **keys: Any) -> None:
        wanted = Expectation.model_construct(device=device, **keys)
        self._note_if_vacuous(f"An assertion on {device}", wanted)
        try:
            if wanted.blinking:
                self._waiter.expect(wanted, since_ns or 0)
            elif since_ns is None and self._may_be_in_mid_pwm(self.time_ns):
                self._waiter.expect(wanted)
            elif not (moment := self._measured(device, wanted, since_ns)).holds:
                raise Failure(moment.problem(), moment.time_ns)
        except Failure as failure:
            raise AssertionError(f"{failure}. Now: {leds_in_words(self._seen(device))}") from None

    def _measured(self, device: str, wanted: Expectation, since_ns: int | None) -> Moment:
        """By the mean since a time, or by the present state, where nothing is in mid-PWM."""
        leds, because = leds_for(self, wanted), None
        if since_ns is None:
            state = self._started(device)
            values = [(each["current_a"], each["duty"]) for each in state["leds"].values()]
            because = state["dark_because"]
        else:
            measured = self.device_measure(device, since_ns)["leds"].values()
            values = [(each["mean_a"], each["duty"]) for each in measured]
        means, duties = zip(*values, strict=True)
        look = of_led(Segment(0, 0, means, duties=duties), leds, wanted.led)
        return Moment(0, judge(wanted, Seen(self, None, leds, look, because), wanted.conditions))

    def _require_of(self, holds: bool, device: str, wanted: str) -> None:
        if not holds:
            now = leds_in_words(self._seen(device))
            raise AssertionError(f"{device} should {wanted}. Now: {now}")


def _checked(section: type[problems.S], keys: dict[str, Any], name: str) -> problems.S:
    try:
        return problems.validate(section, keys, name, {})
    except BoardFileError as error:
        raise ValueError(str(error)) from None


def _as_ns(seconds: float) -> int:
    if not 0 <= seconds <= MAX_WAIT_S:
        raise ValueError(f"the time should be 0 to {MAX_WAIT_S} seconds, not {seconds}")
    return round(seconds * 1e9)


def _pick(leds: Mapping[str, T], led: str | None) -> T:
    if led is None and len(leds) == 1:
        return next(iter(leds.values()))
    if led is None or led not in leds:
        raise ValueError(f"give led= as one of {', '.join(leds)}")
    return leds[led]
