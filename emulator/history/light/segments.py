"""From a device's drives to its segments, and to what a glance at it shows now."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from ncpemu.devices.chip import Drive, Output
from ncpemu.devices.signals import Light, Pulses
from ncpemu.history.history import DeviceHistory
from ncpemu.history.light.flicker_fusion import FUSE_NS, Fuser, Means, Segment
from ncpemu.history.measure import current_at, measure_leds
from ncpemu.history.outputs import output_of
from ncpemu.protocols.results import LedMeasurement

_GLANCE_ENTRIES = 64


class Emission(NamedTuple):
    """An output, and what the eye needs of it."""

    output: Output
    means: Means
    frequency_hz: float
    duty: float
    duties: tuple[float, ...]
    slow: Pulses | None
    """The pulses, if they are too slow to fuse."""


@lru_cache(maxsize=4096)
def emission_of(drive: Drive) -> Emission:
    output = output_of(drive)
    means = tuple(light.mean_a for light in output.lights)
    duties = tuple(light.duty for light in output.lights)
    lit = [light for light in output.lights if light.mean_a]
    trains = [light.pulses for light in lit if light.pulses]
    if not lit or len(trains) < len(lit):
        return Emission(output, means, 0.0, 1.0, duties, None)
    train = max(trains, key=lambda each: each.duty)
    duty = train.duty if lit[0].on_a > lit[0].off_a else 1 - train.duty
    slow = train if train.period_ns > FUSE_NS else None
    return Emission(output, means, 1e9 / train.period_ns, duty, duties, slow)


def segments_of(emission: Emission, from_ns: int, to_ns: int) -> Iterator[Segment]:
    output, means, frequency_hz, duty, duties, slow = emission
    if slow is None:
        yield Segment(from_ns, to_ns, means, frequency_hz, duty, False, (), duties)
    elif to_ns - from_ns >= 1.9 * slow.period_ns:
        yield Segment(from_ns, to_ns, means, frequency_hz, duty, False, output.lights, duties)
    else:
        yield from phases_of(output.lights, from_ns, to_ns)


def phases_of(lights: Sequence[Light], from_ns: int, to_ns: int) -> Iterator[Segment]:
    """Lights that a timer pulses slowly, from edge to edge. They keep the timer's duty."""
    trains = [each.pulses for each in lights if each.pulses and each.pulses.period_ns > FUSE_NS]
    duties = tuple(each.duty for each in lights)
    while from_ns < to_ns:
        edge_ns = min(to_ns, *(each.next_edge(from_ns) for each in trains))
        means = tuple(current_at(each, from_ns) for each in lights)
        yield Segment(from_ns, edge_ns, means, duties=duties)
        from_ns = edge_ns


def toggled_pwm(device: DeviceHistory, now_ns: int) -> dict[str, LedMeasurement] | None:
    """Each LED over the last whole cycles, if firmware is in the middle of toggling PWM."""
    entries: Sequence[tuple[int, Drive]] = device.drives.latest(_GLANCE_ENTRIES)
    if now_ns - entries[-1][0] > FUSE_NS or all(each != entries[-1][1] for _, each in entries[:-1]):
        return None
    fuser = Fuser(lambda _: None, len(device.leds))
    ends = [*(time_ns for time_ns, _ in entries[1:]), now_ns + 1]
    for (from_ns, drive), to_ns in zip(entries, ends, strict=True):
        for segment in segments_of(emission_of(drive), from_ns, to_ns) if to_ns > from_ns else ():
            fuser.add(segment)
    if (glance := fuser.finish()) is None:
        return None
    window = glance.from_ns, glance.to_ns
    leds = measure_leds(device.leds, device.drives.window(*window), *window)
    return {name: {**led, "frequency_hz": glance.frequency_hz} for name, led in leds.items()}
