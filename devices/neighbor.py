"""Another chip on a bus, as a file of 256 byte registers behind a pointer."""

from collections.abc import Mapping

from ncpemu.devices.i2c_target import I2cTarget

REGISTER_COUNT = 256


class Neighbor(I2cTarget):
    """A write's first byte sets the pointer, which moves on with each further byte."""

    acks_every_write = True

    def __init__(self, address: int, initial: Mapping[int, int]) -> None:
        self.address = address
        self.powered = True
        self.pointer = 0
        self._initial = initial
        self._reset()

    def set_power(self, powered: bool) -> None:
        if powered != self.powered:
            self.powered = powered
            self._reset()

    def select(self, time_ns: int, read: bool) -> bool:
        self._next_sets_pointer = True
        return self.powered

    def receive(self, time_ns: int, byte: int) -> bool:
        if self._next_sets_pointer:
            self.pointer, self._next_sets_pointer = byte, False
        else:
            self.registers[self._move_on()] = byte
        return True

    def transmit(self) -> int:
        return self.registers[self._move_on()]

    def describe(self, data: bytes) -> list[str]:
        stored = [f"write {data[1:].hex(' ').upper()}"] if data[1:] else []
        return [f"register 0x{data[0]:02X}", *stored]

    def _move_on(self) -> int:
        before, self.pointer = self.pointer, (self.pointer + 1) % REGISTER_COUNT
        return before

    def _reset(self) -> None:
        self.registers = bytearray(self._initial.get(each, 0) for each in range(REGISTER_COUNT))
        self.pointer = 0
        self._next_sets_pointer = False
