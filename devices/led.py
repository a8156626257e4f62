"""An LED as a knee voltage and a resistance, alone or in strings."""

from typing import NamedTuple

from ncpemu.devices.rules import Violation
from ncpemu.devices.units import exceeds, si


class Led(NamedTuple):
    color: str
    vf_v: float
    at_a: float
    rd_ohm: float
    max_a: float | None

    @property
    def knee_v(self) -> float:
        return self.vf_v - self.rd_ohm * self.at_a

    def check(self, name: str, current_a: float) -> list[Violation]:
        if self.max_a is None or not exceeds(current_a, self.max_a):
            return []
        message = f"{name} carries {si(current_a, 'A')}; its max_current is {si(self.max_a, 'A')}."
        reference, excess = "The board file's max_current", current_a - self.max_a
        return [Violation("led-overcurrent", name, message, reference, excess=excess)]


class Load(NamedTuple):
    """All that hangs on a converter's output."""

    knee_v: float
    resistance_ohm: float

    def voltage(self, current_a: float) -> float:
        return self.knee_v + self.resistance_ohm * current_a


class LedStrings(NamedTuple):
    led: Led
    series: int
    parallel: int

    def load(self, shorted_leds: int, sense_ohm: float) -> Load:
        count = self.series - shorted_leds
        return Load(count * self.led.knee_v, count * self.led.rd_ohm / self.parallel + sense_ohm)
