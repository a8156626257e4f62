"""What a pass must be able to show: that firmware reached a chip, and that faults were met."""

from collections.abc import Iterator
from typing import NamedTuple

from ncpemu.devices.rules import Violation
from ncpemu.protocols.results import Fault

REFERENCE = "The manual, The verdict"
_FAULTS_KEPT = 64


class Cause(NamedTuple):
    """What a bridge saw that may explain why no chip was reached."""

    message: str
    site: str | None


class Evidence:
    """Counts from a program's start."""

    def __init__(self) -> None:
        self.reached = False
        """Whether a chip has ACKed, or had a pin driven."""
        self.cause: Cause | None = None
        self.last_nack: str | None = None
        """The address and the bus."""
        self._unmet: list[tuple[int, Fault]] = []

    def begin(self) -> None:
        self.reached, self.cause, self.last_nack = False, None, None

    def nack_in_words(self) -> str | None:
        if self.last_nack is None:
            return None
        return (
            f"Nothing answered the program at {self.last_nack}. If it stops for a missing sensor, "
            "add that to the board file as a neighbor."
        )

    def expect_hit(self, time_ns: int, fault: Fault) -> None:
        self._unmet = [*self._unmet[1 - _FAULTS_KEPT :], (time_ns, fault)]

    def note_hit(self, fault: Fault) -> None:
        self._unmet = [each for each in self._unmet if each[1] is not fault]

    def take_unmet_faults(self) -> Iterator[tuple[int, Violation]]:
        unmet, self._unmet = self._unmet, []
        for time_ns, fault in unmet:
            place = fault.get("device", fault["bus"])
            message = f"The nack fault on {place} hit nothing, so it tested nothing."
            hint = "Set the fault before firmware writes, or make firmware write while it is set."
            yield time_ns, Violation("check-cannot-fail", message, message, REFERENCE, hint)
