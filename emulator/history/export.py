"""A window of the trace as waveforms. It is copied at once, and can be written in a thread."""

from collections.abc import Iterator
from itertools import accumulate, chain
from operator import itemgetter

from ncpemu.config.fields import LINE_COUNT
from ncpemu.config.schema import BoardConfig, wire_names
from ncpemu.devices.chip import PinInput
from ncpemu.devices.signals import Pulses, level_at
from ncpemu.devices.units import tidy
from ncpemu.history.history import History
from ncpemu.history.outputs import output_of
from ncpemu.protocols.captures import vcd_writer
from ncpemu.protocols.captures.vcd_writer import PWM_SUFFIX, RELEASED_SUFFIX, Change, Waveform
from ncpemu.protocols.i2c_wire import transfer_edges
from ncpemu.protocols.results import Vcd

MAX_CHANGES = 300_000
PWM_CYCLES = 1000
"""Of each steady pulse train. The rest of it shows as unknown."""


def signal_names(config: BoardConfig) -> dict[int | str, str]:
    """The name in a trace of each bus wire, and of each line that is not one."""
    names: dict[int | str, str] = {wire: wire for bus in config.buses for wire in wire_names(bus)}
    named = {number: name for name, number in reversed(config.lines.items())}
    bus_lines = config.bus_lines()
    pins = config.microcontroller.pins if config.microcontroller else range(LINE_COUNT)
    for number in sorted(pins):
        if number not in bus_lines:
            names[number] = named.get(number, f"line{number}")
    return dict(zip(names, vcd_writer.identifiers(names.values()), strict=True))


class Export:
    """A window of a history, taken at once and written as VCD later."""

    def __init__(self, history: History, now_ns: int, from_ns: int | None, to_ns: int) -> None:
        self._now_ns = now_ns
        self._keep_latest = from_ns is None
        self._from_ns = max(from_ns or 0, history.trace.horizon_ns)
        self._to_ns = max(self._from_ns, to_ns)
        self._truncated = self._from_ns > (from_ns or 0)
        window = self._from_ns, self._to_ns
        names = signal_names(history.config)
        self._buses = [
            (
                [names[wire] for wire in wire_names(name)],
                [bus.sda.window(*window), bus.scl.window(*window)],
                bus.transfers.window(*window),
            )
            for name, bus in history.buses.items()
        ]
        self._lines = {
            names[number]: line.inputs.window(*window)
            for number, line in sorted(history.lines.items())
            if line.wired or line.inputs.total > 1
        }
        self._devices = [
            ([f"{name}_{led}_a" for led in device.leds], device.drives.window(*window))
            for name, device in history.devices.items()
        ]
        self._supplies = {name: each.window(*window) for name, each in history.supplies.items()}
        self._settings = history.settings.window(*window)

    def finish(self) -> Vcd:
        self._narrow()
        waveforms = [
            *self._bus_waveforms(),
            *self._line_waveforms(),
            *self._led_waveforms(),
            *self._supply_waveforms(),
        ]
        settings = [each for at_ns, each in self._settings if self._from_ns <= at_ns <= self._to_ns]
        return {
            "time_ns": self._now_ns,
            "vcd": vcd_writer.write(waveforms, self._from_ns, self._to_ns, settings),
            "truncated": self._truncated,
            "from_ns": self._from_ns,
            "to_ns": self._to_ns,
        }

    def _narrow(self) -> None:
        """Keep the start that was asked for, or else the end, and as much more as fits."""
        costs = sorted(self._costs(), reverse=self._keep_latest)
        for (time_ns, _), total in zip(costs, accumulate(map(itemgetter(1), costs)), strict=True):
            if total > MAX_CHANGES:
                self._truncated = True
                if self._keep_latest:
                    self._from_ns = min(self._to_ns, max(self._from_ns, time_ns + 1))
                else:
                    self._to_ns = max(self._from_ns, time_ns)
                return

    def _costs(self) -> Iterator[tuple[int, int]]:
        for _, wires, transfers in self._buses:
            yield from ((time_ns, 1) for time_ns, _ in chain(*wires))
            for time_ns, transfer in transfers:
                yield time_ns, 3 * transfer.periods
        for entries in self._lines.values():
            for start_ns, end_ns, (signal, _) in self._spans(entries):
                cycles = (
                    (end_ns - start_ns) // signal.period_ns if isinstance(signal, Pulses) else 0
                )
                yield start_ns, 1 + 2 * min(cycles, PWM_CYCLES)
        for names, drives in self._devices:
            yield from ((time_ns, len(names)) for time_ns, _ in drives)
        for voltages in self._supplies.values():
            yield from ((time_ns, 1) for time_ns, _ in voltages)

    def _bus_waveforms(self) -> Iterator[Waveform]:
        for names, wires, transfers in self._buses:
            changes: list[list[Change]] = [list(wires[0]), list(wires[1])]
            for start_ns, transfer in transfers:
                end_ns = start_ns + transfer.periods * transfer.period_ns
                if transfer.period_ns and end_ns > self._from_ns and start_ns < self._to_ns:
                    for time_ns, is_scl, level in transfer_edges(start_ns, transfer):
                        changes[is_scl].append((time_ns, level))
            for name, each in zip(names, changes, strict=True):
                yield Waveform("pins", name, sorted(each, key=itemgetter(0)))

    def _line_waveforms(self) -> Iterator[Waveform]:
        for name, entries in self._lines.items():
            levels = [each for span in self._spans(entries) for each in self._levels(*span)]
            yield Waveform("pins", name, levels)
            pulsed: list[Change] = [
                (time_ns, int(isinstance(each.signal, Pulses))) for time_ns, each in entries
            ]
            if any(value for _, value in pulsed):
                yield Waveform("drive", name + PWM_SUFFIX, pulsed)
            if not _drive_is_evident(entries):
                released: list[Change] = [
                    (time_ns, int(each.source == "released")) for time_ns, each in entries
                ]
                yield Waveform("drive", name + RELEASED_SUFFIX, released)

    def _led_waveforms(self) -> Iterator[Waveform]:
        for names, drives in self._devices:
            last_at = dict(drives)
            lights = [(time_ns, output_of(drive).lights) for time_ns, drive in last_at.items()]
            for index, name in enumerate(names):
                currents: list[Change] = [(at, tidy(each[index].mean_a)) for at, each in lights]
                yield Waveform("leds", name, currents, real=True)

    def _supply_waveforms(self) -> Iterator[Waveform]:
        for name, voltages in self._supplies.items():
            changes: list[Change] = list(dict(voltages).items())
            yield Waveform("supplies", f"{name}_supply_v", changes, real=True)

    def _spans(self, entries: list[tuple[int, PinInput]]) -> Iterator[tuple[int, int, PinInput]]:
        ends = [*(time_ns for time_ns, _ in entries[1:]), self._to_ns + 1]
        for (start_ns, value), end_ns in zip(entries, ends, strict=True):
            if end_ns >= self._from_ns and start_ns <= self._to_ns:
                yield max(start_ns, self._from_ns), min(end_ns, self._to_ns + 1), value

    def _levels(self, start_ns: int, end_ns: int, value: PinInput) -> Iterator[Change]:
        signal, time_ns = value.signal, start_ns
        yield time_ns, level_at(signal, time_ns)
        while isinstance(signal, Pulses) and (time_ns := signal.next_edge(time_ns)) < end_ns:
            if time_ns - start_ns >= PWM_CYCLES * signal.period_ns:
                self._truncated = True
                yield time_ns, "x"
                return
            yield time_ns, level_at(signal, time_ns)


def _drive_is_evident(entries: list[tuple[int, PinInput]]) -> bool:
    """Whether the line is released until its level first changes, and driven from then on."""
    inputs = [each for _, each in entries]
    first_drive_shows = len(inputs) < 2 or inputs[1].signal != inputs[0].signal
    return first_drive_shows and all(each.source == "driven" for each in inputs[1:])
