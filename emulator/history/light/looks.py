"""A device's latest looks as `trace.looks` gives them, and back."""

from collections.abc import Iterator, Sequence

from ncpemu.history.history import DeviceHistory
from ncpemu.history.light.flicker_fusion import Segment
from ncpemu.history.light.segments import phases_of
from ncpemu.history.outputs import output_of
from ncpemu.protocols.results import Look

_TIMER_PERIODS = 500
"""Of one slow timer, the latest that are given."""


def as_looks(
    segments: Sequence[Segment], from_ns: int, reasons_from: DeviceHistory | None
) -> list[Look]:
    looks: list[Look] = []
    for segment in segments:
        for phase in _phases(segment, from_ns):
            look: Look = {
                "from_ns": phase.from_ns,
                "to_ns": phase.to_ns,
                "currents_a": list(phase.means),
                "duties": list(phase.duties),
                "frequency_hz": phase.frequency_hz,
                "toggled": phase.toggled,
                "dark_because": None,
            }
            if reasons_from and not any(phase.means):
                looks += _with_reasons(look, from_ns, reasons_from)
            else:
                looks.append(look)
    return looks


def as_segment(look: Look) -> Segment:
    duties = tuple(look["duties"])
    pulsing = look["frequency_hz"], max(duties), look["toggled"], (), duties
    return Segment(look["from_ns"], look["to_ns"], tuple(look["currents_a"]), *pulsing)


def _phases(segment: Segment, from_ns: int) -> Iterator[Segment]:
    if not segment.blinks:
        yield segment
        return
    period_ns = round(1e9 / segment.frequency_hz)
    oldest_ns = max(from_ns - period_ns, segment.to_ns - _TIMER_PERIODS * period_ns)
    for phase in phases_of(segment.blinks, max(segment.from_ns, oldest_ns), segment.to_ns):
        if phase.to_ns > from_ns:
            yield phase


def _with_reasons(look: Look, from_ns: int, device: DeviceHistory) -> list[Look]:
    """A dark look, cut wherever the reason changes."""
    parts = [look]
    for time_ns, drive in device.drives.window(max(from_ns, look["from_ns"]), look["to_ns"] - 1):
        reason, latest = output_of(drive).dark_because, parts[-1]
        if reason in (None, latest["dark_because"]):
            continue
        if latest["dark_because"] and time_ns > latest["from_ns"]:
            parts.append({**latest, "from_ns": time_ns})
            latest["to_ns"] = time_ns
        parts[-1]["dark_because"] = reason
    return parts
