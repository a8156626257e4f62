"""A whole run in bounded memory: exact totals, spans and a curve for each device."""

import copy
from itertools import pairwise

from ncpemu.config import colors
from ncpemu.devices.chip import Drive
from ncpemu.devices.units import tidy
from ncpemu.history.history import DeviceHistory
from ncpemu.history.light.flicker_fusion import Fuser, Segment, Smoother, joined
from ncpemu.history.light.segments import Emission, emission_of, segments_of
from ncpemu.history.light.spans import Span, SpanList
from ncpemu.protocols import results

MAX_SPANS = 2000
MAX_CURVE_POINTS = 8000
"""Both are shared among a board's devices."""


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

    def __init__(self, led_count: int, device_count: int) -> None:
        self.totals = _Totals(led_count)
        self.spans = SpanList(MAX_SPANS // device_count)
        self.curve: list[Segment] = []
        self._most_points = MAX_CURVE_POINTS // device_count
        self._smoother = Smoother(self._seen)
        self._fuser = Fuser(self._smoother.add, led_count)

    def add(self, emission: Emission, from_ns: int, to_ns: int) -> None:
        self.totals.add(emission, from_ns, to_ns)
        for segment in segments_of(emission, from_ns, to_ns):
            self._fuser.add(segment)

    def finish(self) -> None:
        self._fuser.finish()
        if segment := self._smoother.finish():
            self._seen(segment, last=True)

    def _seen(self, segment: Segment, last: bool = False) -> None:
        self.spans.add(segment, last)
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
        self._course = _Course(len(device.leds), device_count)
        self._drive = device.drives.window(from_ns, from_ns)[-1][1]

    def follow(self, time_ns: int, drive: Drive) -> None:
        if time_ns > self._since_ns:
            self._course.add(emission_of(self._drive), self._since_ns, time_ns)
            self._since_ns = time_ns
        self._drive = drive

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
        return summary, [self._as_result(each) for each in course.spans.spans], course.curve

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

    def _as_result(self, span: Span) -> results.TimelineSpan:
        segment = span.segment
        lights = zip((led.color for led in self._leds.values()), segment.means, strict=True)
        result: results.TimelineSpan = {
            "device": self._name,
            "from_ns": segment.from_ns,
            "to_ns": segment.to_ns,
            "kind": span.kind,
            "color": colors.as_hex(colors.mix(lights)) if any(segment.means) else None,
            "leds": dict(zip(self._leds, map(tidy, segment.means), strict=True)),
        }
        if segment.frequency_hz and any(segment.means):
            result["frequency_hz"] = float(f"{segment.frequency_hz:.5g}")
            result["duty"] = float(f"{segment.duty:.5g}")
        if span.direction:
            result["direction"] = span.direction
        return result
