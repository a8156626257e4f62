"""A GPIO line, between the MCU and any number of pins."""

from ncpemu.circuit.timeline import Timeline
from ncpemu.devices.chip import Chip, PinInput
from ncpemu.devices.signals import Signal, level_at
from ncpemu.history.trace import Track


class Line:
    def __init__(
        self, pins: list[tuple[Chip, str]], timeline: Timeline, track: Track[PinInput]
    ) -> None:
        self.pins = pins
        self.was_driven = False
        self._timeline = timeline
        self.input = PinInput(max([0, *(chip.pulls.get(pin, 0) for chip, pin in pins)]), "released")
        self._track = track
        self._track.add(0, self.input)

    @property
    def level(self) -> int:
        return level_at(self.input.signal, self._timeline.now_ns)

    @property
    def floating(self) -> bool:
        pulled = any(chip.pull(pin) is not None for chip, pin in self.pins)
        return self.input.source == "released" and not pulled

    def drive(self, signal: Signal | None) -> None:
        new = self._pulled() if signal is None else PinInput(signal, "driven")
        if new == self.input:
            return
        self.was_driven |= signal is not None
        time_ns, self.input = self._timeline.now_ns, new
        self._track.add(time_ns, new)
        for chip, pin in self.pins:
            chip.set_pin(time_ns, pin, new)
            self._timeline.expect(chip)

    def follow_pulls(self) -> None:
        """Call when a chip's supply, and with it its pull-ups, may have come or gone."""
        if self.input.source == "released":
            self.drive(None)

    def _pulled(self) -> PinInput:
        """(A) A pull-up wins over a pull-down, and a line with neither keeps its level."""
        pulls = [level for chip, pin in self.pins if (level := chip.pull(pin)) is not None]
        return PinInput(max(pulls, default=self.level), "released")
