"""Drives a board's lines as a capture says, and believes the ACKs on its wires."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain, islice
from typing import cast

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.i2c.bus import Bus
from ncpemu.circuit.line import Line, Wire
from ncpemu.circuit.operations import faults, firmware, gpio, neighbors, queries
from ncpemu.devices.chip import STARTED_NS
from ncpemu.devices.rules import Violation
from ncpemu.protocols.captures.capture import END, Capture, CapturedSignal, CaptureError, Change
from ncpemu.protocols.captures.vcd_writer import Setting
from ncpemu.protocols.errors import RequestError
from ncpemu.protocols.jsonrpc import check_params
from ncpemu.protocols.limits import MAX_TIME_NS
from ncpemu.replay import coverage
from ncpemu.replay.listening import has_frames, sampling_period_ns
from ncpemu.replay.matching import Role
from ncpemu.replay.ordering import Ordering
from ncpemu.replay.probe import Probe, switches_a_supply
from ncpemu.replay.spikes import SpikeFilter, is_all_spikes

_SETTINGS: dict[str, Callable[..., object]] = {
    "env.set": faults.env_set,
    "fault.set": faults.fault_set,
    "fault.clear": faults.fault_clear,
    "findings.attempt": queries.findings_attempt,
    "findings.report": firmware.findings_report,
    "gpio.force": gpio.gpio_force,
    "gpio.set": lambda circuit, line, level: circuit.line(line).drive(level),
    "gpio.pwm": gpio.start_pwm,
    "neighbor.set": neighbors.neighbor_set,
}
PREVIEW = 4000
_LOOK_AHEAD = 10_000
"""The most changes between a byte and its ACK."""
_CHANGES_PER_YIELD = 500


class Player:
    """Drives a board's lines with a capture's changes."""

    def __init__(
        self,
        capture: Capture,
        roles: Mapping[CapturedSignal, Role],
        changes: Iterator[Change],
        circuit: Circuit,
    ) -> None:
        """`changes` are those of the signals in `roles`, in that order."""
        self._capture, self._circuit = capture, circuit
        self._roles = list(roles.values())
        self._lines = [circuit.line(role.line) for role in self._roles]
        self._probes = {
            line: Probe(line, bool(capture.settings))
            for line in self._lines
            if isinstance(line, Line)
        }
        self._settings = deque(capture.settings)
        self._preview = list(islice(changes, PREVIEW))
        self._coming: deque[Change] = deque()
        clocks = {bus.scl for bus in circuit.buses.values()}
        ordering = Ordering(self._lines, self._roles, clocks)
        self._last_edge_ns = -1
        # Our own traces are exact, also when sigrok has rewritten them and names a sample rate.
        self._is_own = any(signal.name == role.line for signal, role in roles.items())
        self._is_foreign = not (self._is_own or capture.by_ncpemu)
        self.spikes = SpikeFilter()
        self._batches = ordering.batches(self._without_spikes(chain(self._preview, changes)))
        circuit.attempts.read_from_wires = not capture.by_ncpemu
        for probe in self._probes.values():  # released, an enable line is off at either level
            probe.is_driven = self._is_foreign and switches_a_supply(probe.line)
        for bus in circuit.buses.values():
            bus.frames.ack_on_wire = partial(self._ack_on_wire, bus)
            bus.targets.knows_every_device = self._is_own
            bus.frames.allow_for(0 if self._is_own else self._resolution_ns(bus))
            if not self._is_own:
                self._begin_as_found(bus)

    def play(self) -> Iterator[bool]:
        """Yields often, and True when a chip's pin may have changed."""
        timeline, coming, lines = self._circuit.timeline, self._coming, self._lines
        settings, count = self._settings, 0
        if self._is_foreign and not any(role.suffix for role in self._roles):
            self._take_first_levels()
            yield True
        while coming or self._read_on():
            time_ns, place, level = coming.popleft()
            while settings and settings[0].time_ns <= time_ns:
                self._apply(settings.popleft())
            timeline.run_until(time_ns)
            if place == END:
                break
            self._last_edge_ns = time_ns
            if isinstance(line := lines[place], Wire):
                if not line.forced:
                    line.drive(level)
                if (count := count + 1) % _CHANGES_PER_YIELD == 0:
                    yield False
            else:
                self._change_line(self._probes[line], time_ns, place, level)
                yield True
        self._finish()
        yield True

    def _without_spikes(self, changes: Iterator[Change]) -> Iterator[Change]:
        if not (self._is_foreign and self._capture.has_wire_timing):
            return changes
        wires: set[int] = set()
        for bus in self._circuit.buses.values():
            if not is_all_spikes([at for at, is_scl, _ in self._first_edges(bus) if is_scl]):
                wires |= {at for at, line in enumerate(self._lines) if line in (bus.sda, bus.scl)}
        return self.spikes.filtered(changes, wires) if wires else changes

    def _take_first_levels(self) -> None:
        """They are no edges. Supplies come first, and CLOCK is high before CS is low."""
        if not self._read_on():
            return
        first_ns, found = self._coming[0][0], dict[Line, Change]()
        for change in self._coming:
            time_ns, place, _ = change
            if time_ns == first_ns and place != END and isinstance(self._lines[place], Line):
                found.setdefault(cast(Line, self._lines[place]), change)
        self._circuit.timeline.run_until(first_ns)
        for line in sorted(
            found, key=lambda line: (not switches_a_supply(line), found[line][2] == 0)
        ):
            self._coming.remove(found[line])
            self._probes[line].levels[""] = found[line][2]
            self._probes[line].apply(first_ns)
            self._last_edge_ns = first_ns
            for device in self._circuit.devices.values():
                device.chip.take_pins_as_found()

    def _change_line(self, probe: Probe, time_ns: int, place: int, level: int | None) -> None:
        """A line's level and its markers change together."""
        probe.levels[self._roles[place].suffix] = level
        if self._coming:
            next_ns, next_place, _ = self._coming[0]
            is_marker = next_place not in (END, place) and self._lines[next_place] is probe.line
            if is_marker and next_ns == time_ns:
                return
        probe.apply(time_ns)

    def _read_on(self) -> bool:
        batch = next(self._batches, [])
        if batch and batch[-1][0] > MAX_TIME_NS - STARTED_NS:
            raise CaptureError("the capture is longer than a board's time, 104 days")
        self._coming += batch
        return bool(batch)

    def _ack_on_wire(self, bus: Bus) -> bool:
        """SDA's level at the next rise of SCL. A capture that ends before it has no NACK."""
        level: int | None = bus.sda.level
        for index in range(_LOOK_AHEAD):
            if index == len(self._coming) and not self._read_on():
                break
            _, place, new = self._coming[index]
            line = None if place == END else self._lines[place]
            if line is bus.scl and new != 0:
                return level == 0
            level = new if line is bus.sda else level
        return True

    def _begin_as_found(self, bus: Bus) -> None:
        """A capture may begin in mid-frame, and its first levels are no START."""
        first_ns = self._preview[0][0]
        found = {
            is_scl: level for at, is_scl, level in self._first_edges(bus)[1::-1] if at == first_ns
        }
        if len(found) == 2:
            bus.scl.drive(found[True])
            bus.sda.drive(found[False])
            bus.frames.wire.abort()
            bus.frames.wire.forget_timing()

    def _first_edges(self, bus: Bus) -> list[tuple[int, bool, int]]:
        return [
            (time_ns, self._lines[place] is bus.scl, int(level != 0))
            for time_ns, place, level in self._preview
            if place != END and self._lines[place] in (bus.sda, bus.scl)
        ]

    def _resolution_ns(self, bus: Bus) -> int:
        if not self._capture.has_wire_timing:
            return MAX_TIME_NS
        times = [time_ns for time_ns, _, _ in self._first_edges(bus)]
        return math.ceil(
            self._capture.sample_ns or sampling_period_ns(times, self._capture.unit_ns)
        )

    def _apply(self, setting: Setting) -> None:
        time_ns, method, params = setting
        if method not in _SETTINGS or "board" in params:
            raise CaptureError(f"the trace has a setting that cannot be replayed: {method[:40]!r}")
        self._circuit.timeline.run_until(max(time_ns, self._circuit.timeline.now_ns))
        try:
            _SETTINGS[method](self._circuit, **check_params(method, params))
        except RequestError as error:
            raise CaptureError(f"the trace is of another board, so give --board: {error}") from None

    def _finish(self) -> None:
        timeline, buses = self._circuit.timeline, self._circuit.buses.values()
        ends_on_an_edge = self._last_edge_ns == timeline.now_ns or not self._capture.has_wire_timing
        if ends_on_an_edge and not self._capture.by_ncpemu:
            timeline.run_until(timeline.now_ns + STARTED_NS)  # for its last command to take effect
        for bus in buses:
            bus.frames.on_end(timeline.now_ns, True)
        if self._is_foreign:
            self._judge_the_tables_clock()
            self._judge_coverage()

    def _judge_the_tables_clock(self) -> None:
        for bus in self._circuit.buses.values():
            for address, (period_ns, time_ns) in self._capture.quickest.items():
                if bus.scl in self._lines and (chip := bus.history.chips.get(address)):
                    chip.clocked_too_fast(time_ns, period_ns)

    def _judge_coverage(self) -> None:
        circuit = self._circuit
        report = partial(circuit.findings.report, circuit.timeline.now_ns)
        for device, violation in coverage.missing_pins(circuit, self._lines):
            report(device, violation)
        for violation in coverage.stuck_wires(circuit):
            report(None, violation)
        if untested := self._emptiness() or coverage.nothing_reached(circuit):
            report(None, untested)
        coverage.explain_power_on(circuit)

    def _emptiness(self) -> Violation | None:
        silent = [bus for bus in self._circuit.buses.values() if not bus.history.transfers.total]
        message, hint = "The capture gave the board no I²C frame and no edge on a pin.", None
        for bus in silent:
            if has_frames((at, not is_scl, level) for at, is_scl, level in self._first_edges(bus)):
                message = (
                    f"The capture has no frame on {bus.name}, but would with SDA and SCL swapped."
                )
                hint = "Swap the two signals with --map, as in --map SDA=SCL --map SCL=SDA."
        moved = any(probe.line.track.total > 1 for probe in self._probes.values())
        if hint or not (moved or len(silent) < len(self._circuit.buses)):
            return Violation("capture-empty", "", message, coverage.REFERENCE, hint)
        return None
