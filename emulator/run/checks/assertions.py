"""Assertions on LEDs in the words of a requirement. All waiting is in the board's time."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import TypeVar

from ncpemu.client.caller import Caller
from ncpemu.config import colors
from ncpemu.config.fields import suggest
from ncpemu.devices.chip import STARTED_NS
from ncpemu.devices.rules import DARK_REASONS
from ncpemu.devices.units import si
from ncpemu.protocols.results import DeviceState, LedMeasurement
from ncpemu.report.text import leds_in_words

__tracebackhide__ = True

T = TypeVar("T")

_BLINKS_JUDGED = 5
_SLICES_PER_BLINK = 100
_SLICE_NS = 500_000
"""At least: long enough to average over a chip's own PWM."""


class Assertions(Caller):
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
        if since_ns is None:
            seen_a = self.current(device, led)
        else:
            seen_a = self._measure(device, led, since_ns)["mean_a"]
        wanted = f"carry {si(current_a, 'A')} ± {rel * 100:g} %, but carries {si(seen_a, 'A')}"
        self._require_of(abs(seen_a - current_a) <= rel * current_a, device, led, wanted)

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
        if since_ns is None:
            seen = _pick(self._started(device)["leds"], led)["duty"]
        else:
            seen = self._measure(device, led, since_ns)["duty"]
        wanted = f"have a duty of {duty:g} ± {within:g}, but has {seen:.4g}"
        self._require_of(abs(seen - duty) <= within, device, led, wanted)

    def assert_dark(self, device: str, *, because: str | None = None) -> None:
        if because is not None and because not in DARK_REASONS:
            raise ValueError(f"there is no reason {because!r}; {suggest(because, DARK_REASONS)}")
        reason = self._started(device)["dark_because"]
        wanted = f"be dark because of {because}" if because else "be dark"
        self._require_of(reason is not None and because in (None, reason), device, None, wanted)

    def assert_lit(self, device: str, *, led: str | None = None) -> None:
        state = self._started(device)
        lit = _pick(state["leds"], led)["current_a"] > 0 if led else not state["dark_because"]
        self._require_of(lit, device, led, "be lit")

    def assert_color(self, device: str, color: colors.Color, *, within: float = 0.05) -> None:
        """The mix of the LEDs' currents, whatever its brightness."""
        leds = self._started(device)["leds"]
        own = self.board_describe()["devices"][device]["colors"]
        seen = colors.mix((own[name], led["current_a"]) for name, led in leds.items())
        close = all(abs(a - b) <= within for a, b in zip(seen, colors.hue(color), strict=True))
        self._require_of(close, device, None, f"show {color}, but shows {colors.as_hex(seen)}")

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
        period_ns, now_ns = 1e9 / frequency_hz, self.time_ns
        from_ns = max(since_ns, now_ns - round(_BLINKS_JUDGED * period_ns))
        slice_ns = round(period_ns / _SLICES_PER_BLINK)
        slice_ns = max(slice_ns, _SLICE_NS) if period_ns >= 40 * _SLICE_NS else max(1, slice_ns)
        starts = range(from_ns, now_ns - slice_ns + 1, slice_ns)
        windows = [{"device": device, "from_ns": at, "to_ns": at + slice_ns} for at in starts]
        means = [
            sum(each["mean_a"] for each in ([_pick(leds, led)] if led else leds.values()))
            for result in self.pipeline(("device.measure", window) for window in windows)
            for leds in [result["leds"]]
        ]
        middle_a = (min(means, default=0.0) + max(means, default=0.0)) / 2
        lit = [mean > middle_a for mean in means]
        edges = [index + 1 for index, pair in enumerate(pairwise(lit)) if pair[0] != pair[1]]
        wanted = f"blink at {si(frequency_hz, 'Hz')}"
        self._require_of(len(edges) >= 3, device, led, f"{wanted}, but shows no whole period")
        slices = period_ns / slice_ns
        for first, second in zip(edges, edges[2:], strict=False):
            seen = f"{wanted}, but blinks at {si(1e9 / slice_ns / (second - first), 'Hz')}"
            self._require_of(abs(second - first - slices) <= rel * slices, device, led, seen)
        still = len(lit) - edges[-2] <= slices * (1 + rel)
        self._require_of(still, device, led, f"{wanted}, but has stopped")
        whole = lit[edges[-3] : edges[-1]]
        if duty is not None:
            seen = f"be lit for {duty:.0%} of each blink, but is for {sum(whole) / len(whole):.0%}"
            self._require_of(abs(sum(whole) / len(whole) - duty) <= rel, device, led, seen)

    def assert_fade(
        self, device: str, start: int, end: int, seconds: float, *, within: float = 0.004
    ) -> None:
        """From now, the step goes straight from `start` to `end` in this time, and stays."""
        registers = self.device_get(device)["registers"]
        if not (names := self.board_describe()["devices"][device].get("fade_registers")):
            raise ValueError(f"{device} has no fades of its own")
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
        self._require_of(holds, device, None, seen)
        lit = self.device_get(device)["dark_because"] in (None, "current_step_zero")
        self._require_of(lit, device, None, f"{wanted}, but it cannot be seen")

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

    def _measure(
        self, device: str, led: str | None, from_ns: int, to_ns: int | None = None
    ) -> LedMeasurement:
        return _pick(self.device_measure(device, from_ns, to_ns)["leds"], led)

    def _require_of(self, holds: bool, device: str, led: str | None, wanted: str) -> None:
        if not holds:
            subject = f"{led} of {device}" if led else device
            now = leds_in_words(self._seen(device))
            raise AssertionError(f"{subject} should {wanted}. Now: {now}")


def _pick(leds: Mapping[str, T], led: str | None) -> T:
    if led is None and len(leds) == 1:
        return next(iter(leds.values()))
    if led is None or led not in leds:
        raise ValueError(f"give led= as one of {', '.join(leds)}")
    return leds[led]
