"""Another chip on a bus: 256 registers behind a pointer, or one fixed reply."""

from collections.abc import Mapping

from ncpemu.devices.i2c_target import I2cTarget

REGISTER_COUNT = 256


class Neighbor(I2cTarget):
    """A write's first byte sets the pointer, which moves on after each whole register.

    With a `reply` it has no pointer: writes are ACKed, and every read begins that reply again.
    """

    acks_every_write = True

    def __init__(
        self, address: int, initial: Mapping[int, int], register_bytes: int = 1, reply: bytes = b""
    ) -> None:
        self.address, self.register_bytes = address, register_bytes
        self.powered = True
        self._initial, self._initial_reply = initial, reply
        self._reset()

    @property
    def pointer(self) -> int:
        return self._offset // self.register_bytes

    @property
    def registers(self) -> list[int]:
        size = self.register_bytes
        starts = range(0, len(self.memory), size)
        return [int.from_bytes(self.memory[at : at + size]) for at in starts]

    def set_power(self, powered: bool) -> None:
        if powered != self.powered:
            self.powered = powered
            self._reset()

    def select(self, time_ns: int, read: bool) -> bool:
        self._next_sets_pointer = True
        self._offset, self._replied = self.pointer * self.register_bytes, 0
        return self.powered

    def receive(self, time_ns: int, byte: int) -> bool:
        if self.reply:
            return True
        if self._next_sets_pointer:
            self._offset, self._next_sets_pointer = byte * self.register_bytes, False
        else:
            self.memory[self._move_on()] = byte
        return True

    def transmit(self) -> int:
        if not self.reply:
            return self.memory[self._move_on()]
        self._replied += 1
        return self.reply[self._replied - 1] if self._replied <= len(self.reply) else 0xFF

    def describe(self, data: bytes) -> list[str]:
        if self.reply:
            return [f"command {data.hex(' ').upper()}"]
        stored = [f"write {data[1:].hex(' ').upper()}"] if data[1:] else []
        return [f"register 0x{data[0]:02X}", *stored]

    def _move_on(self) -> int:
        before, self._offset = self._offset, (self._offset + 1) % len(self.memory)
        return before

    def _reset(self) -> None:
        values = (self._initial.get(each, 0) for each in range(REGISTER_COUNT))
        self.memory = bytearray(b"".join(each.to_bytes(self.register_bytes) for each in values))
        """The registers' bytes, in the order of the wire."""
        self.reply = self._initial_reply
        self._offset = self._replied = 0
        self._next_sets_pointer = False
