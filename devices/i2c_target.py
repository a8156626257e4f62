"""What a bus asks of anything that has an address on it, chip or neighbor."""

from abc import ABC, abstractmethod

from ncpemu.devices.signals import NEVER


class I2cTarget(ABC):
    """The bus calls `select` after each START, and then `receive` or `transmit` for each byte."""

    address: int
    powered: bool
    next_change_ns = NEVER
    least_period_ns = 0
    """Of SCL."""
    acks_every_write = False
    """A promise that lets firmware run ahead of its writes."""

    @abstractmethod
    def select(self, time_ns: int, read: bool) -> bool:
        """Take the target's own address, and say whether it is ACKed."""

    @abstractmethod
    def receive(self, time_ns: int, byte: int) -> bool:
        """Take a data byte, and say whether it is ACKed."""

    def transmit(self) -> int:
        """The next byte of a read that was ACKed."""
        return 0xFF

    @abstractmethod
    def describe(self, data: bytes) -> list[str]:
        """What the data bytes of one write mean."""

    def advance(self, time_ns: int) -> None:  # noqa: B027
        """Make the change that is due at `next_change_ns`."""

    def clocked_too_fast(self, time_ns: int, period_ns: int) -> None:  # noqa: B027
        """SCL's period was below `least_period_ns`."""

    def mistaken_for(self, address: int) -> str | None:
        """The name of a sibling part that has this address."""
        return None
