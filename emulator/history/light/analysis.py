"""A whole run in bounded memory: exact totals, spans and a curve for each device."""

import copy
from collections import deque
from itertools import pairwise, takewhile

from ncpemu.devices.chip import Drive
from ncpemu.devices.units import tidy
from ncpemu.history.history import DeviceHistory
from ncpemu.history.light.flicker_fusion import FUSE_NS, Fuser, Segment, joined
from ncpemu.history.light.palette import LedColors
from ncpemu.history.light.passages import Smoother
from ncpemu.history.light.segments import Emission, emission_of, segments_of
from ncpemu.history.light.span import as_result
from ncpemu.history.light.span_list import SpanList
from ncpemu.protocols import results

MAX_SPANS = 2000
MAX_CURVE_POINTS = 8000
MAX_LOOKS = 8000
"""All three are shared among a board's devices."""
_LOOKS_OF_A_DEVICE = (500, 2000)
"""At least, and at most. The least is more than a second can hold."""


class _Totals:
    """Exact sums and peaks of one device's currents."""

    def __init__(self, led_count: int) -> None:
        self.battery = 0.0
        self.junction_c = -273.0
        self.charges, self.most_a = [0.0] * led_count, [0.0] * led_count
        self.lit_ns = [0] * led_count
        """Charges are in ampere-nanoseconds, as is `battery`."""

    def add(self, emission: Emission, from_ns: int, to_ns: int) -> None:
        output, length_ns = emission.output, to_ns - from_ns
        self.battery += output.ibat_a * length_ns
        self.junction_c = max(self.junction_c, output.junction_c, output.peak_junction_c)
        for index, (on_a, off_a, pulses) in enumerate(output.lights):
            high_ns = pulses.time_high(from_ns, to_ns) if pulses else length_ns
            if on_a and high_ns:
                self._flow(index, on_a, high_ns)
            if off_a and high_ns < length_ns:
                self._flow(index, off_a, length_ns - high_ns)

    def _flow(self, index: int, current_a: float, length_ns: int) -> None:
        self.charges[index] += current_a * length_ns
        self.lit_ns[index] += length_ns
        if current_a > self.most_a[index]:
            self.most_a[index] = current_a


def _unblinking(segment: Segment) -> Segment:
    return segment._replace(blinks=()) if segment.blinks else segment


class _Course:
    """The chain from segments to spans. A copy of it can be finished while the run goes on."""

    def __init__(self, leds: LedColors, device_count: int) -> None:
        self.totals = _Totals(len(leds))
        self.spans = SpanList(leds, MAX_SPANS // device_count)
        self.curve: list[Segment] = []
        least, most = _LOOKS_OF_A_DEVICE
        self.looks: deque[Segment] = deque(maxlen=max(least, min(most, MAX_LOOKS // device_count)))
        self._most_points = MAX_CURVE_POINTS // device_count
        self._smoother = Smoother(self._seen)
        self._fuser = Fuser(self._smoother.add, len(leds))

    def add(self, emission: Emission, from_ns: int, to_ns: int) -> None:
        self.totals.add(emission, from_ns, to_ns)
        for segment in segments_of(emission, from_ns, to_ns):
            self._fuser.add(segment)

    def finish(self) -> None:
        self._fuser.finish()
        if segment := self._smoother.finish():
            self._seen(segment)
        self.spans.finish()

    def preview(self, emission: Emission, from_ns: int, to_ns: int) -> tuple[list[Segment], int]:
        """The looks that follow `looks` if the run ends with this, and how far they are final."""
        looks: list[Segment] = []
        smoother = self._smoother.fork(looks.append)
        fuser = self._fuser.fork(smoother.add)
        *earlier, last = segments_of(emission, from_ns, to_ns)
        is_settled = last.length_ns > FUSE_NS
        for segment in [*earlier, last] if is_settled else earlier:
            fuser.add(segment)
        known_ns = smoother.held.to_ns if smoother.held else 0
        if not is_settled:
            fuser.add(last)
        fuser.finish()
        if latest := smoother.finish():
            looks.append(latest)
        return looks, known_ns

    def _seen(self, segment: Segment) -> None:
        self.spans.add(segment)
        self.looks.append(segment)
        curve = self.curve
        curve.append(segment)
        if len(curve) > self._most_points:  # the older half loses half of its detail
            half = len(curve) // 4 * 2
            pairs = list(pairwise(curve[:half]))[::2]
            curve[:half] = [_unblinking(joined(pair)) for pair in pairs]


class LightAnalysis:
    """Follows one device from `from_ns` on. It is given each drive in order of time."""

    def __init__(self, name: str, device: DeviceHistory, from_ns: int, device_count: int) -> None:
        self.from_ns = self._since_ns = from_ns
        self._name, self._leds = name, device.leds
        self._course = _Course(tuple(led.color for led in device.leds.values()), device_count)
        self._drive = device.drives.window(from_ns, from_ns)[-1][1]

    def follow(self, time_ns: int, drive: Drive) -> None:
        if time_ns > self._since_ns:
            self._course.add(emission_of(self._drive), self._since_ns, time_ns)
            self._since_ns = time_ns
        self._drive = drive

    @property
    def has_slow_timer(self) -> bool:
        return emission_of(self._drive).slow is not None

    def looks(self, from_ns: int, now_ns: int) -> tuple[list[Segment], int]:
        """Those that end after `from_ns`, with the present instant, and how far they are final."""
        latest, known_ns = self._course.preview(
            emission_of(self._drive), self._since_ns, now_ns + 1
        )
        ended = list(takewhile(lambda each: each.to_ns > from_ns, reversed(self._course.looks)))
        return [*reversed(ended), *(each for each in latest if each.to_ns > from_ns)], known_ns

    def until(
        self, now_ns: int
    ) -> tuple[results.DeviceSummary, list[results.TimelineSpan], list[Segment]]:
        course, emission = copy.deepcopy(self._course), emission_of(self._drive)
        if now_ns > self._since_ns:
            course.add(emission, self._since_ns, now_ns)
        course.finish()
        if now_ns == self.from_ns:  # a run of no length is its one instant
            course.totals.add(emission, now_ns, now_ns + 1)
        summary = self._summary(course.totals, max(1, now_ns - self.from_ns))
        spans = [as_result(each, self._name, list(self._leds)) for each in course.spans.spans]
        return summary, spans, course.curve

    def _summary(self, totals: _Totals, length_ns: int) -> results.DeviceSummary:
        return {
            "battery_mean_a": tidy(totals.battery / length_ns),
            "max_junction_c": tidy(totals.junction_c),
            "leds": {
                name: {
                    "color": led.color,
                    "mean_a": tidy(totals.charges[index] / length_ns),
                    "max_a": tidy(totals.most_a[index]),
                    "lit_ratio": tidy(totals.lit_ns[index] / length_ns),
                }
                for index, (name, led) in enumerate(self._leds.items())
            },
        }
