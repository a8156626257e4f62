"""The operations that look at a board and take none of its time."""

from bisect import insort
from collections.abc import Callable, Iterator
from itertools import islice, pairwise

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.line import Line
from ncpemu.devices.signals import Pulses, Signal, level_at
from ncpemu.history.export import Export
from ncpemu.history.measure import measure_leds
from ncpemu.history.traffic import MAX_FRAMES, latest_frames
from ncpemu.protocols import results
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid

_QUICK_ENTRIES = 200
_MOST_LEVELS = 1000


def env_get(circuit: Circuit) -> results.Environment:
    lit = [name for name, device in circuit.devices.items() if device.chip.has_photo_pin]
    return {
        "time_ns": circuit.timeline.now_ns,
        "vbat_v": circuit.vbat_v,
        "ambient_c": circuit.ambient_c,
        "photo_a": {name: circuit.photo_a.get(name, 0.0) for name in lit},
        "faults": [fault.copy() for faults in circuit.fault_lists() for fault in faults],
    }


def device_get(circuit: Circuit, device: str) -> results.DeviceState:
    return circuit.device(device).state(circuit.timeline.now_ns)


def device_list(circuit: Circuit) -> results.DeviceList:
    time_ns = circuit.timeline.now_ns
    states = {name: device.state(time_ns) for name, device in circuit.devices.items()}
    return {"time_ns": time_ns, "devices": states}


def device_glance(circuit: Circuit) -> results.DeviceList:
    time_ns = circuit.timeline.now_ns
    states = {name: device.glance(time_ns) for name, device in circuit.devices.items()}
    return {"time_ns": time_ns, "devices": states}


def device_measure(
    circuit: Circuit, device: str, from_ns: int, to_ns: int | None = None
) -> results.Measurement | Callable[[], results.Measurement]:
    measured, now_ns = circuit.device(device), circuit.timeline.now_ns
    end_ns = _window_end(circuit, from_ns, to_ns)
    if end_ns > now_ns:
        raise invalid(f"to_ns is {end_ns}, but the board's time is only {now_ns}")
    if from_ns < circuit.history.trace.horizon_ns:
        cause = (
            f"from_ns is {from_ns}, but the trace now begins at {circuit.history.trace.horizon_ns}"
        )
        raise RequestError(ErrorCode.HISTORY_GONE, cause)
    drives = measured.drives.window(from_ns, end_ns)

    def finish() -> results.Measurement:
        return {
            "time_ns": now_ns,
            "leds": measure_leds(measured.chip.leds, drives, from_ns, end_ns),
        }

    return finish() if len(drives) <= _QUICK_ENTRIES else finish


def findings_list(circuit: Circuit) -> results.Findings:
    findings = circuit.findings.listed()
    for standing in circuit.attempts.findings():
        insort(findings, standing, key=lambda each: each["time_ns"])
    return {"time_ns": circuit.timeline.now_ns, "findings": findings}


def findings_attempt(
    circuit: Circuit,
    line: int | str | None = None,
    level: int | None = None,
    address: int | None = None,
    bus: str | None = None,
    node: str | None = None,
    nodes: str | None = None,
) -> results.Done:
    now_ns, attempts = circuit.timeline.now_ns, circuit.attempts
    if sum(each is not None for each in (line, address, node)) != 1:
        raise invalid("give one of line, address and node")
    wired = {
        key: each for key, each in circuit.lines.items() if isinstance(each, Line) and each.pins
    }
    if address is not None:
        attempts.at_address(now_ns, circuit.bus(bus).history, address)
    elif node is not None:
        attempts.on_node(now_ns, node, nodes or "none", list(wired.values()))
    elif line is not None and (written := circuit.line(line)).level != level:
        for number, each in wired.items():
            if each is written and not each.was_driven:
                inputs, pin = each.pins[0]
                device = next(name for name, its in circuit.devices.items() if its.inputs is inputs)
                attempts.on_line(now_ns, int(number), each, device, pin)
    return {"time_ns": now_ns}


def findings_clear(circuit: Circuit) -> results.Findings:
    circuit.findings.clear()
    circuit.attempts.clear()
    for device in circuit.devices.values():
        device.forget_findings()
    return findings_list(circuit)


def trace_traffic(circuit: Circuit, last: int = 20) -> results.Traffic:
    buses = circuit.history.buses.values()
    frames = latest_frames(((bus, last) for bus in buses), min(last, MAX_FRAMES))
    return {"time_ns": circuit.timeline.now_ns, "frames": frames}


def trace_levels(circuit: Circuit, line: int | str, from_ns: int) -> results.Levels:
    found, now_ns = circuit.line(line), _window_end(circuit, from_ns, None)
    signals: list[tuple[int, Signal]]
    if isinstance(found, Line):
        signals = [(at_ns, each.signal) for at_ns, each in found.track.window(from_ns, now_ns)]
    else:
        signals = list(found.track.window(from_ns, now_ns))
    levels = list(islice(_edges(signals, from_ns, now_ns + 1), _MOST_LEVELS + 1))
    known_ns = levels.pop()[0] if len(levels) > _MOST_LEVELS else now_ns + 1
    pulsed = isinstance(signals[-1][1], Pulses)
    return {"time_ns": now_ns, "known_ns": known_ns, "pulsed": pulsed, "levels": levels}


def _edges(
    signals: list[tuple[int, Signal]], from_ns: int, to_ns: int
) -> Iterator[tuple[int, int]]:
    for (time_ns, signal), (end_ns, _) in pairwise([*signals, (to_ns, 0)]):
        time_ns = max(time_ns, from_ns)
        while time_ns < end_ns:
            yield time_ns, level_at(signal, time_ns)
            time_ns = signal.next_edge(time_ns) if isinstance(signal, Pulses) else end_ns


def trace_vcd(
    circuit: Circuit, from_ns: int | None = None, to_ns: int | None = None
) -> Callable[[], results.Vcd]:
    end_ns = min(_window_end(circuit, from_ns or 0, to_ns), circuit.timeline.now_ns)
    return Export(circuit.history, circuit.timeline.now_ns, from_ns, end_ns).finish


def _window_end(circuit: Circuit, from_ns: int, to_ns: int | None) -> int:
    now_ns = circuit.timeline.now_ns
    if from_ns > now_ns:
        raise invalid(f"from_ns is {from_ns}, but the board's time is only {now_ns}")
    if to_ns is not None and to_ns < from_ns:
        raise invalid(f"to_ns is {to_ns}, before from_ns, {from_ns}")
    return now_ns if to_ns is None else to_ns
