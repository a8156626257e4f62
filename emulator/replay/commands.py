"""Lists, as a capture plays, the frames and the levels that it sends."""

from collections.abc import Callable

from ncpemu.circuit.circuit import Circuit
from ncpemu.devices.chip import I2cChip
from ncpemu.devices.units import duration
from ncpemu.history.traffic import latest_frames
from ncpemu.report.text import frame_line, registers_in_words

LINES_PER_DEVICE = 100


class CommandList:
    """Collects what a capture told each chip, in words."""

    def __init__(self, circuit: Circuit, say: Callable[[str], object]) -> None:
        self._circuit, self._say = circuit, say
        self._transfers = dict.fromkeys(circuit.history.buses.values(), 0)
        self._registers = {
            device: (device.chip.registers(), 0)
            for device in circuit.devices.values()
            if not isinstance(device.chip, I2cChip)
        }

    def catch_up(self, pins_changed: bool) -> None:
        for bus, told in self._transfers.items():
            if (count := bus.transfers.total - told) > 0:
                self._transfers[bus] += count
                for frame in latest_frames([(bus, count)], count):
                    self._say(frame_line(frame))
        time_ns = self._circuit.timeline.now_ns
        for device, (before, told) in self._registers.items() if pins_changed else ():
            if told <= LINES_PER_DEVICE and (registers := device.chip.registers()) != before:
                self._registers[device] = registers, told + 1
                words = registers_in_words(registers) if told < LINES_PER_DEVICE else "and so on"
                self._say(f"{duration(time_ns):>9}  {device.name}: {words}")
