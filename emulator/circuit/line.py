"""A GPIO line between the MCU and any number of pins, and a bus's wire."""

from collections.abc import Callable
from typing import NamedTuple

from ncpemu.circuit.chip_inputs import ChipInputs
from ncpemu.circuit.evidence import Evidence
from ncpemu.circuit.timeline import Timeline
from ncpemu.devices.chip import PinInput
from ncpemu.devices.signals import Signal, level_at
from ncpemu.history.store.trace import Track


class Force(NamedTuple):
    """The outside world's hand on a line. It wins against the MCU."""

    level: int
    voltage_v: float | None
    opposed: Callable[[Signal | None], None]
    """Is told of what the MCU drives meanwhile."""


class Line:
    """Its level comes from a force, or else from the MCU, or else from the pulls."""

    def __init__(
        self,
        pins: list[tuple[ChipInputs, str]],
        timeline: Timeline,
        track: Track[PinInput],
        evidence: Evidence,
    ) -> None:
        self.pins = pins
        self.driven: Signal | None = None
        self.was_driven = False
        self.forced: Force | None = None
        self.input = PinInput(
            max([0, *(inputs.chip.pulls.get(pin, 0) for inputs, pin in pins)]), "released"
        )
        self.track = track
        self._timeline, self._evidence = timeline, evidence
        track.add(0, self.input)

    @property
    def level(self) -> int:
        return level_at(self.input.signal, self._timeline.now_ns)

    @property
    def pulled(self) -> bool:
        return bool(self._pulls())

    @property
    def floating(self) -> bool:
        return self.input.source == "released" and not self.pulled

    def drive(self, signal: Signal | None) -> None:
        if self.forced and signal != self.driven:
            self.forced.opposed(signal)
        self.driven = signal
        if signal is not None:
            self.was_driven = True
            if self.pins:
                self._evidence.reached = True
        self.settle()

    def settle(self) -> None:
        """Also call it when a chip's supply, and with it its pull-ups, may have come or gone."""
        if self.forced:
            new = PinInput(self.forced.level, "tied")
        else:
            new = self._left_alone() if self.driven is None else PinInput(self.driven, "driven")
        if new == self.input:
            return
        time_ns, self.input = self._timeline.now_ns, new
        self.track.add(time_ns, new)
        for inputs, pin in self.pins:
            inputs.set_pin(time_ns, pin, self.input)  # a pin may switch a supply, and so a pull

    def _pulls(self) -> list[int]:
        return [level for inputs, pin in self.pins if (level := inputs.chip.pull(pin)) is not None]

    def _left_alone(self) -> PinInput:
        """(A) A pull-up wins over a pull-down, and a line with neither keeps its level."""
        return PinInput(max(self._pulls(), default=self.level), "released")


class Wire:
    """SDA or SCL as a line. It is open drain: driving it high is the same as releasing it."""

    floating = False

    def __init__(self, track: Track[int], settle: Callable[[], None]) -> None:
        self.driven: Signal | None = None
        self.forced: Force | None = None
        self.level = 1
        self.track = track
        self.settle = settle
        """The bus works out both of its wires together."""
        track.add(0, 1)

    def drive(self, level: int | None) -> None:
        driven = 0 if level == 0 else None
        if self.forced and driven != self.driven:
            self.forced.opposed(driven)
        self.driven = driven
        self.settle()

    def resolve(self, time_ns: int, pulled_low: bool) -> int:
        level = 0 if self.driven == 0 or pulled_low else 1
        if self.forced:
            level = self.forced.level
        if level != self.level:
            self.level = level
            self.track.add(time_ns, level)
        return level
