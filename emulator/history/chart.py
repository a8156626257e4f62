"""Currents, pins and frames as a page draws them, in a bounded number of points."""

from collections.abc import Mapping, Sequence

from ncpemu.config import colors
from ncpemu.devices.signals import Light, Pulses
from ncpemu.history.export import signal_names
from ncpemu.history.history import DeviceHistory, History
from ncpemu.history.light.flicker_fusion import Segment, joined
from ncpemu.history.outputs import output_of
from ncpemu.history.traffic import MAX_FRAMES, latest_frames
from ncpemu.protocols.results import Frame, Series

_POINTS_PER_FRAME = 20
_BYTES_SHOWN, _TEXT_SHOWN = 16, 120
_SUPPLY_ENTRIES = 20_000


def draw(
    history: History, curves: Mapping[str, Sequence[Segment]], from_ns: int, points: int
) -> tuple[list[Series], list[Series], list[Frame]]:
    """The currents over the whole run, and the latest of the pins and frames."""
    names = signal_names(history.config)
    lines = {
        number: line for number, line in sorted(history.lines.items()) if line.inputs.total > 1
    }
    changing = sum(len(each.leds) for each in history.devices.values() if each.drives.total > 1)
    share = max(4, points // max(1, changing + len(lines)))
    currents = [
        series
        for name, device in history.devices.items()
        for series in _currents(name, device, curves[name], from_ns, share)
    ]
    pins: list[Series] = []
    for number, line in lines.items():
        levels = [
            (at_ns, Light(1, 0, signal) if isinstance(signal, Pulses) else Light(signal))
            for at_ns, (signal, _) in line.inputs.latest(share)
        ]
        own = next((name for name, its in history.config.lines.items() if its == number), None)
        pins.append({"name": own or names[number], "points": _points(levels)})
    most = min(MAX_FRAMES, points // _POINTS_PER_FRAME + 1)
    frames = latest_frames(((bus, most) for bus in history.buses.values()), most)
    for frame in frames:
        del frame["data"][_BYTES_SHOWN:]
        if len(frame["text"]) > _TEXT_SHOWN:
            frame["text"] = frame["text"][:_TEXT_SHOWN] + "…"
    return currents, pins, frames


def supplies(history: History, points: int) -> list[Series]:
    """The latest voltages. Where they are too many, each point is the lowest of several."""
    count = max(1, len(history.supplies))
    share, drawn = max(4, points // (4 * count)), []
    for name, track in history.supplies.items():
        *older, last = dict(track.latest(_SUPPLY_ENTRIES // count)).items()
        stride = len(older) // share + 1
        lowest = [
            (older[at][0], min(volts for _, volts in older[at : at + stride]))
            for at in range(0, len(older), stride)
        ]
        levels = [(at_ns, Light(volts)) for at_ns, volts in (*lowest, last)]
        drawn.append(Series(name=f"{name} supply", device=name, points=_points(levels)))
    return drawn


def _currents(
    name: str, device: DeviceHistory, curve: Sequence[Segment], from_ns: int, share: int
) -> list[Series]:
    """Every change as far back as the points reach, and before that the fused segments."""
    last_at = dict(device.drives.latest(share // 2))  # a drive that lasted no time gave no light
    recent = [(at_ns, output_of(drive).lights) for at_ns, drive in last_at.items()]
    older = [segment for segment in curve if from_ns <= segment.from_ns < recent[0][0]]
    stride = len(older) // (share // 2) + 1
    seen = [_lights(older[at : at + stride]) for at in range(0, len(older), stride)]
    return [
        {
            "name": key,
            "device": name,
            "color": colors.as_hex(colors.light_of(led.color)),
            "points": _points([(at_ns, lights[index]) for at_ns, lights in seen + recent]),
        }
        for index, (key, led) in enumerate(device.leds.items())
    ]


def _lights(segments: Sequence[Segment]) -> tuple[int, tuple[Light, ...]]:
    segment = joined(segments)
    exact = segment.blinks if len(segments) == 1 else ()
    return segment.from_ns, exact or tuple(map(Light, segment.means))


def _points(lights: Sequence[tuple[int, Light]]) -> list[list[int | float]]:
    points: list[list[int | float]] = []
    for time_ns, (on, off, pulses) in lights:
        values = [_short(on), _short(off), *pulses] if pulses else [_short(on)]
        if not points or points[-1][1:] != values:
            points.append([time_ns, *values])
    return points


def _short(value: float) -> int | float:
    return int(value) if value in (0, 1) else float(f"{value:.4g}")
