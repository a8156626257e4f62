"""The operations that sum up a run. A board pays for that only from the first of them on."""

from collections.abc import Iterator
from typing import cast

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.timeline import Timed
from ncpemu.history import chart
from ncpemu.history.light.analysis import LightAnalysis
from ncpemu.history.light.flicker_fusion import Segment
from ncpemu.history.light.looks import as_looks
from ncpemu.protocols import results

_ENTRIES_AT_ONCE = 20


def trace_summary(circuit: Circuit, restart: bool = False) -> Timed[results.Summary]:
    if restart:
        follow_from_now(circuit)
    yield from _catch_up(circuit)
    return _sum_up(circuit)[0]


def trace_chart(circuit: Circuit, points: int = 4000) -> Timed[results.Chart]:
    yield from _catch_up(circuit)
    summary, curves = _sum_up(circuit)
    currents, pins, frames = chart.draw(circuit.history, curves, summary["from_ns"], points)
    older = sum(bus.transfers.total for bus in circuit.history.buses.values()) > len(frames)
    drawn = {"currents": currents, "pins": pins, "frames": frames, "older_frames": older}
    supplies = chart.supplies(circuit.history, points)
    return cast(results.Chart, {**summary, **drawn, "supplies": supplies})


def trace_looks(
    circuit: Circuit, device: str, from_ns: int, reasons: bool = False
) -> Timed[results.Looks]:
    found, now_ns = circuit.device(device), circuit.timeline.now_ns
    yield from _catch_up(circuit)
    assert found.analysis
    segments, known_ns = found.analysis.looks(from_ns, now_ns)
    looks = as_looks(segments, from_ns, circuit.history.devices[device] if reasons else None)
    pulsed = found.analysis.has_slow_timer
    return {"time_ns": now_ns, "known_ns": known_ns, "pulsed": pulsed, "looks": looks}


def follow_from_now(circuit: Circuit) -> None:
    for name, device in circuit.devices.items():
        device.analysis = _new_analysis(circuit, name, circuit.timeline.now_ns)


def _new_analysis(circuit: Circuit, name: str, from_ns: int) -> LightAnalysis:
    return LightAnalysis(name, circuit.history.devices[name], from_ns, len(circuit.devices))


def _catch_up(circuit: Circuit) -> Iterator[int]:
    """Read the trace so far. It takes no board time, and yields so that others get turns."""
    from_ns, now_ns = circuit.history.trace.horizon_ns, circuit.timeline.now_ns
    for name, device in circuit.devices.items():
        if device.analysis is None:
            analysis = _new_analysis(circuit, name, from_ns)
            for count, entry in enumerate(device.drives.window(from_ns, now_ns), 1):
                analysis.follow(*entry)
                if count % _ENTRIES_AT_ONCE == 0:
                    yield now_ns
            device.analysis = analysis


def _sum_up(circuit: Circuit) -> tuple[results.Summary, dict[str, list[Segment]]]:
    now_ns, curves = circuit.timeline.now_ns, {}
    summary: results.Summary = {"time_ns": now_ns, "from_ns": 0, "summary": {}, "timeline": []}
    for name, device in circuit.devices.items():
        if device.analysis:
            summary["summary"][name], spans, curves[name] = device.analysis.until(now_ns)
            summary["timeline"] += spans
            summary["from_ns"] = device.analysis.from_ns
    summary["timeline"].sort(key=lambda span: span["from_ns"])
    return summary, curves
