"""A stretch of a device's timeline, and its form in a report."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from ncpemu.devices.units import tidy
from ncpemu.history.light.flicker_fusion import Segment, joined
from ncpemu.history.light.palette import LedColors, Palette, merged, palette_of
from ncpemu.protocols import results

MOST_COLORS = 8
_MOST_PARTS = 16


class Span(NamedTuple):
    kind: results.SpanKind
    segment: Segment
    palette: Palette
    direction: str | None = None
    """Of the fades in it. One that only changes the colour has none."""
    cycle: tuple["Span", ...] = ()
    """What repeats, with the usual length of each part."""
    repeats: int = 0
    """How often the cycle began."""
    ends_a: tuple[float, ...] = ()
    """Of its last fade: the sum of the currents in the first step and in the last."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


def span_of(look: Segment, leds: LedColors) -> Span:
    palette = palette_of(look, leds)
    return Span("blinking" if look.blinks else "steady" if palette else "dark", look, palette)


def unpulsed(segment: Segment) -> Segment:
    return Segment(segment.from_ns, segment.to_ns, segment.means)


def as_one(kind: results.SpanKind, spans: Sequence[Span]) -> Span:
    whole = unpulsed(joined([each.segment for each in spans]))
    direction = directions_of(spans) if kind == "fading" else None
    palette = merged(each.palette for each in spans)
    return Span(kind, whole, palette, direction, ends_a=spans[-1].ends_a)


def directions_of(spans: Sequence[Span]) -> str | None:
    words = {word for each in spans for word in (each.direction or "").split()}
    return " and ".join(word for word in ("up", "down") if word in words) or None


def as_result(span: Span, device: str, leds: Sequence[str]) -> results.TimelineSpan:
    segment = span.segment
    result: results.TimelineSpan = {
        "device": device,
        "from_ns": segment.from_ns,
        "to_ns": segment.to_ns,
        "kind": span.kind,
        "color": _main_color(span),
        "colors": [shade.color for shade in span.palette[:MOST_COLORS]],
        "leds": dict(zip(leds, map(tidy, segment.means), strict=True)),
    }
    if len(span.palette) > MOST_COLORS:
        result["more_colors"] = [shade.color for shade in span.palette[MOST_COLORS:]]
    if segment.frequency_hz and span.palette:
        result["frequency_hz"] = float(f"{segment.frequency_hz:.5g}")
        result["duty"] = float(f"{segment.duty:.5g}")
    if span.direction:
        result["direction"] = span.direction
    if span.repeats:
        result["count"] = span.repeats
    if span.kind == "repeating":
        result["period_ns"] = sum(each.segment.length_ns for each in span.cycle)
        result["parts"] = [
            {"kind": each.kind, "color": _main_color(each), "length_ns": each.segment.length_ns}
            for each in span.cycle[:_MOST_PARTS]
        ]
        if flashes := _flashes(span.cycle):
            result["flashes"] = flashes
    return result


def ends_a_burst(dark_ns: int, longest_gap_ns: int) -> bool:
    return dark_ns > 2 * longest_gap_ns


def _flashes(cycle: Sequence[Span]) -> int:
    darks = sorted(each.segment.length_ns for each in cycle if each.kind == "dark")
    return len(darks) if len(darks) >= 2 and ends_a_burst(darks[-1], darks[-2]) else 0


def _main_color(span: Span) -> str | None:
    return max(span.palette, key=lambda shade: shade.length_ns).color if span.palette else None
