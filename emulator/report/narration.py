"""Tells, as a capture plays, which commands were sent and what the LEDs did."""

from collections.abc import Callable

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.device import Device
from ncpemu.devices.chip import Drive, I2cChip
from ncpemu.devices.units import duration, si
from ncpemu.history.outputs import output_of
from ncpemu.history.traffic import latest_frames
from ncpemu.report.text import frame_line, registers_in_words

STEADY_NS = 50_000_000
"""Changes that follow each other more closely are told as one."""
LINES_PER_DEVICE = 100
_AT_ONCE_NS = 1_000_000


class _Story:
    """One device's light, as a list of steady states and of how it got to each."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self.lines: list[tuple[int, str]] = []
        self._untold = 0
        self._currents = self._currents_of(device.chip.drive)
        self._begin(0)
        record = device.record

        def record_and_watch(time_ns: int, drive: Drive) -> None:
            record(time_ns, drive)
            self._watch(time_ns, self._currents_of(drive))

        device.record = record_and_watch  # type: ignore[method-assign]

    def finish(self) -> list[tuple[int, str]]:
        self._tell()
        more = [(self._changed_ns, f"{self._device.name}: {self._untold} more changes")]
        return self.lines + more * bool(self._untold)

    @staticmethod
    def _currents_of(drive: Drive) -> list[float]:
        return [light.mean_a for light in output_of(drive).lights]

    def _begin(self, time_ns: int) -> None:
        self._began_ns = self._changed_ns = time_ns
        self._changes = 0
        self._charges = [0.0] * len(self._currents)

    def _watch(self, time_ns: int, currents: list[float]) -> None:
        if currents == self._currents:
            return
        if not self._changes or time_ns - self._changed_ns >= STEADY_NS:
            self._tell()
            self._begin(time_ns)
        for index, current_a in enumerate(self._currents):
            self._charges[index] += current_a * (time_ns - self._changed_ns)
        self._currents, self._changed_ns = currents, time_ns
        self._changes += 1

    def _tell(self) -> None:
        if not self._changes:
            return
        text, length_ns = self._words(self._currents), self._changed_ns - self._began_ns
        if length_ns > _AT_ONCE_NS:
            mean = self._words([charge / length_ns for charge in self._charges])
            text = f"{self._changes} changes in {duration(length_ns)} (mean {mean}), then {text}"
        if len(self.lines) < LINES_PER_DEVICE:
            self.lines.append((self._began_ns, f"{self._device.name}: {text}"))
        else:
            self._untold += self._changes

    def _words(self, currents: list[float]) -> str:
        named = zip(self._device.chip.leds, currents, strict=True)
        return ", ".join(f"{name} {si(amps, 'A')}" for name, amps in named if amps) or "dark"


class Narrator:
    def __init__(self, circuit: Circuit, say: Callable[[str], None]) -> None:
        self._circuit, self._say = circuit, say
        self._stories = [_Story(device) for device in circuit.devices.values()]
        self._transfers = dict.fromkeys(circuit.history.buses.values(), 0)
        self._registers = {
            device: (device.chip.registers(), 0)
            for device in circuit.devices.values()
            if not isinstance(device.chip, I2cChip)
        }
        say("Commands:")

    def catch_up(self) -> None:
        for bus, told in self._transfers.items():
            if (count := bus.transfers.total - told) > 0:
                self._transfers[bus] += count
                for frame in latest_frames([(bus, count)], count):
                    self._say(frame_line(frame))
        time_ns = self._circuit.timeline.now_ns
        for device, (before, told) in self._registers.items():
            if told <= LINES_PER_DEVICE and (registers := device.chip.registers()) != before:
                self._registers[device] = registers, told + 1
                words = registers_in_words(registers) if told < LINES_PER_DEVICE else "and so on"
                self._say(f"{duration(time_ns):>9}  {device.name}: {words}")

    def finish(self) -> None:
        lines = sorted(line for story in self._stories for line in story.finish())
        self._say("LEDs:" if lines else "No LED changed.")
        for time_ns, text in lines:
            self._say(f"{duration(time_ns):>9}  {text}")
