"""What a pin or an LED does over time, in a form that costs nothing while it repeats."""

from typing import NamedTuple

NEVER = 2**63
"""A time later than any that a board can reach."""


class Pulses(NamedTuple):
    """An endless pulse train with a rising edge at `origin_ns`."""

    origin_ns: int
    period_ns: int
    high_ns: int

    @property
    def duty(self) -> float:
        return self.high_ns / self.period_ns

    @property
    def low_ns(self) -> int:
        return self.period_ns - self.high_ns

    def inverted(self) -> "Pulses":
        return Pulses(self.origin_ns + self.high_ns, self.period_ns, self.low_ns)

    def last_rise(self, time_ns: int) -> int:
        """The latest rising edge at or before `time_ns`."""
        return time_ns - (time_ns - self.origin_ns) % self.period_ns

    def last_fall(self, time_ns: int) -> int:
        return self.inverted().last_rise(time_ns)

    def next_rise(self, time_ns: int) -> int:
        """The first rising edge after `time_ns`."""
        return self.last_rise(time_ns) + self.period_ns

    def next_edge(self, time_ns: int) -> int:
        return min(self.last_rise(time_ns), self.last_fall(time_ns)) + self.period_ns

    def rises(self, after_ns: int, until_ns: int) -> int:
        """How many rising edges lie in (after_ns, until_ns]."""
        return (self.last_rise(until_ns) - self.last_rise(after_ns)) // self.period_ns

    def time_high(self, from_ns: int, to_ns: int) -> int:
        origin_ns, period_ns, high_ns = self
        first, before_ns = divmod(from_ns - origin_ns, period_ns)
        last, into_ns = divmod(to_ns - origin_ns, period_ns)
        return (last - first) * high_ns + min(into_ns, high_ns) - min(before_ns, high_ns)


Signal = int | Pulses
"""A steady level, 0 or 1, or a pulse train."""


def level_at(signal: Signal, time_ns: int) -> int:
    if isinstance(signal, Pulses):
        return int(time_ns - signal.last_rise(time_ns) < signal.high_ns)
    return signal


def invert(signal: Signal) -> Signal:
    return signal.inverted() if isinstance(signal, Pulses) else 1 - signal


def duty_of(signal: Signal) -> float:
    return signal.duty if isinstance(signal, Pulses) else float(signal)


class Light(NamedTuple):
    """The current in one LED: `on_a`, or `off_a` in the low part of `pulses`."""

    on_a: float = 0.0
    off_a: float = 0.0
    pulses: Pulses | None = None

    @property
    def mean_a(self) -> float:
        if self.pulses is None:
            return self.on_a
        return self.off_a + (self.on_a - self.off_a) * self.pulses.duty

    @property
    def duty(self) -> float:
        """The part of the time in which any current flows."""
        high = 1.0 if self.pulses is None else self.pulses.duty
        return (high if self.on_a > 0 else 0.0) + (1 - high if self.off_a > 0 else 0.0)
