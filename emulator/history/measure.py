"""What an oscilloscope would say of an LED's current over a window."""

from collections.abc import Iterable, Sequence

from ncpemu.devices.chip import Drive
from ncpemu.devices.signals import Light, Pulses, level_at
from ncpemu.devices.units import tidy
from ncpemu.history.outputs import output_of
from ncpemu.protocols.results import LedMeasurement

Span = tuple[int, int, Light]
"""From when and until when a light holds."""


def measure_leds(
    leds: Iterable[str], drives: Sequence[tuple[int, Drive]], from_ns: int, to_ns: int
) -> dict[str, LedMeasurement]:
    """`drives` is that window of a device's track."""
    starts = [max(from_ns, time_ns) for time_ns, _ in drives]
    spans = [
        (start_ns, end_ns, output_of(drive).lights)
        for start_ns, end_ns, (_, drive) in zip(starts, [*starts[1:], to_ns], drives, strict=True)
        if end_ns > start_ns or from_ns == to_ns
    ]
    return {
        name: measure([(start_ns, end_ns, lights[index]) for start_ns, end_ns, lights in spans])
        for index, name in enumerate(leds)
    }


def measure(spans: Sequence[Span]) -> LedMeasurement:
    """`spans` follow each other with no gap. Only a window of no length has an empty one."""
    length_ns = spans[-1][1] - spans[0][0]
    if length_ns == 0:
        now_a = current_at(spans[-1][2], spans[-1][0])
        spans, length_ns = [(0, 1, Light(now_a))], 1
    times: dict[float, int] = {}
    for start_ns, end_ns, light in spans:
        span_ns = end_ns - start_ns
        high_ns = light.pulses.time_high(start_ns, end_ns) if light.pulses else span_ns
        for current_a, time_ns in ((light.on_a, high_ns), (light.off_a, span_ns - high_ns)):
            if time_ns:
                times[current_a] = times.get(current_a, 0) + time_ns
    least_a = min(times)
    frequency_hz = _frequency(spans, least_a, rising=True) or _frequency(spans, least_a, False)
    return {
        "mean_a": tidy(sum(amps * time_ns for amps, time_ns in times.items()) / length_ns),
        "min_a": tidy(least_a),
        "max_a": tidy(max(times)),
        "duty": tidy(1 - times.get(0.0, 0) / length_ns),
        "frequency_hz": float(f"{frequency_hz:.5g}"),
    }


def current_at(light: Light, time_ns: int) -> float:
    return light.off_a if light.pulses and not level_at(light.pulses, time_ns) else light.on_a


def _frequency(spans: Sequence[Span], least_a: float, rising: bool) -> float:
    """From the first to the last edge that leaves, or returns to, the lowest current."""
    count = first_ns = last_ns = 0
    was_after: bool | None = None

    def after_edge(current_a: float) -> bool:
        return (current_a > least_a) == rising

    def note(edges: int, from_ns: int, to_ns: int) -> None:
        nonlocal count, first_ns, last_ns
        if edges:
            count, first_ns, last_ns = count + edges, first_ns if count else from_ns, to_ns

    for start_ns, end_ns, light in spans:
        if was_after is False and after_edge(current_at(light, start_ns)):
            note(1, start_ns, start_ns)
        if light.pulses and after_edge(light.on_a) != after_edge(light.off_a):
            train: Pulses = light.pulses if after_edge(light.on_a) else light.pulses.inverted()
            edges = train.rises(start_ns, end_ns - 1)
            note(edges, train.next_rise(start_ns), train.last_rise(end_ns - 1))
        was_after = after_edge(current_at(light, end_ns - 1))
    return (count - 1) * 1e9 / (last_ns - first_ns) if count > 1 else 0.0
