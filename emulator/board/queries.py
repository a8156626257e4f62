"""The operations that look at a board and take none of its time."""

from collections.abc import Callable

from ncpemu.board import export
from ncpemu.board.bench import Bench
from ncpemu.board.measure import measure
from ncpemu.board.traffic import MAX_FRAMES, latest_frames
from ncpemu.protocols import results
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid

_QUICK_ENTRIES = 200


def gpio_get(bench: Bench, line: int | str) -> results.LineLevel:
    found = bench.line(line)
    return {"time_ns": bench.timeline.now_ns, "level": found.level, "floating": found.floating}


def env_get(bench: Bench) -> results.Environment:
    lit = [name for name, device in bench.devices.items() if device.chip.has_photo_pin]
    return {
        "time_ns": bench.timeline.now_ns,
        "vbat_v": bench.vbat_v,
        "ambient_c": bench.ambient_c,
        "photo_a": {name: bench.photo_a.get(name, 0.0) for name in lit},
        "faults": [fault.copy() for faults in bench.fault_lists() for fault in faults],
    }


def device_get(bench: Bench, device: str) -> results.DeviceState:
    return bench.device(device).state(bench.timeline.now_ns)


def device_list(bench: Bench) -> results.DeviceList:
    time_ns = bench.timeline.now_ns
    states = {name: device.state(time_ns) for name, device in bench.devices.items()}
    return {"time_ns": time_ns, "devices": states}


def device_measure(
    bench: Bench, device: str, from_ns: int, to_ns: int | None = None
) -> results.Measurement | Callable[[], results.Measurement]:
    measured, now_ns = bench.device(device), bench.timeline.now_ns
    end_ns = _window_end(bench, from_ns, to_ns)
    if end_ns > now_ns:
        raise invalid(f"to_ns is {end_ns}, but the board's time is only {now_ns}")
    if from_ns < bench.trace.horizon_ns:
        cause = f"from_ns is {from_ns}, but the trace now begins at {bench.trace.horizon_ns}"
        raise RequestError(ErrorCode.HISTORY_GONE, cause)
    entries = measured.track.window(from_ns, end_ns)

    def finish() -> results.Measurement:
        starts = [max(from_ns, time_ns) for time_ns, _ in entries]
        spans = [
            (start_ns, stop_ns, drive.solve().lights)
            for start_ns, stop_ns, (_, drive) in zip(
                starts, [*starts[1:], end_ns], entries, strict=True
            )
            if stop_ns > start_ns or from_ns == end_ns
        ]
        leds = {
            name: measure(
                [(start_ns, stop_ns, lights[index]) for start_ns, stop_ns, lights in spans]
            )
            for index, name in enumerate(measured.chip.leds)
        }
        return {"time_ns": now_ns, "leds": leds}

    return finish() if len(entries) <= _QUICK_ENTRIES else finish


def findings_list(bench: Bench) -> results.Findings:
    return {"time_ns": bench.timeline.now_ns, "findings": bench.findings.listed()}


def findings_clear(bench: Bench) -> results.Findings:
    bench.findings.clear()
    for device in bench.devices.values():
        device.chip.forget_findings()
    return findings_list(bench)


def trace_traffic(bench: Bench, last: int = 20) -> results.Traffic:
    frames = latest_frames(((bus, last) for bus in bench.buses.values()), min(last, MAX_FRAMES))
    return {"time_ns": bench.timeline.now_ns, "frames": frames}


def trace_vcd(
    bench: Bench, from_ns: int | None = None, to_ns: int | None = None
) -> Callable[[], results.Vcd]:
    end_ns = min(_window_end(bench, from_ns or 0, to_ns), bench.timeline.now_ns)
    return export.Export(bench, from_ns, end_ns).finish


def _window_end(bench: Bench, from_ns: int, to_ns: int | None) -> int:
    now_ns = bench.timeline.now_ns
    if from_ns > now_ns:
        raise invalid(f"from_ns is {from_ns}, but the board's time is only {now_ns}")
    if to_ns is not None and to_ns < from_ns:
        raise invalid(f"to_ns is {to_ns}, before from_ns, {from_ns}")
    return now_ns if to_ns is None else to_ns
