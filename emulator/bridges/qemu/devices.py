"""Virtio's I²C adapter and GPIO controller. Source: Virtio 1.2, sections 5.16 and 5.18."""

import struct
from collections.abc import Mapping
from enum import IntEnum

from ncpemu.client.caller import Caller
from ncpemu.protocols.limits import MAX_DATA_BYTES
from ncpemu.protocols.params import Message
from ncpemu.protocols.virtio.virtqueue import GuestError

LINE_COUNT = 64
_OK, _ERROR = b"\0", b"\1"
_REQUEST = struct.Struct("<HHI")
"""Both kinds of request begin with fields of these sizes."""
_FAIL_NEXT, _READ = 1, 2
_NONE, _OUTPUT, _INPUT = range(3)


class _Gpio(IntEnum):
    GET_NAMES = 1
    GET_DIRECTION = 2
    SET_DIRECTION = 3
    GET_VALUE = 4
    SET_VALUE = 5


def _fields(request: bytes, room: int) -> tuple[int, ...]:
    if len(request) < _REQUEST.size or not room:
        raise GuestError("a request lacks its header, or room for its status")
    return _REQUEST.unpack_from(request)


class I2cAdapter:
    """A virtio I²C adapter on one of the board's buses."""

    features = 1  # ZERO_LENGTH_REQUEST
    config = b""

    def __init__(self, board: Caller, bus: str) -> None:
        self._board, self._bus = board, bus
        self._group_failed = False

    def answer(self, request: bytes, room: int) -> bytes:
        """The messages of a group are joined by repeated START, and fail after the first NACK."""
        address, _, flags = _fields(request, room)
        data, goes_on = request[_REQUEST.size :], bool(flags & _FAIL_NEXT)
        is_sound = address < 0x100 and flags <= _FAIL_NEXT | _READ
        is_sound &= not (data if flags & _READ else room - 1)
        got = None
        if is_sound and max(len(data), room - 1) <= MAX_DATA_BYTES and not self._group_failed:
            message: Message = {"address": address >> 1}
            message |= {"read": room - 1} if flags & _READ else {"write": list(data)}
            result = self._board.i2c_transfer([message], bus=self._bus, stop=not goes_on)
            got = bytes(result["messages"][0].get("data", [])) if result["ack"] else None
        self._group_failed = got is None and goes_on
        return bytes(room - 1) + _ERROR if got is None else got + _OK


class GpioController:
    """A virtio GPIO controller with the board's lines."""

    features = 0

    def __init__(self, board: Caller, lines: Mapping[str, int]) -> None:
        names = {number: name for name, number in lines.items() if name.isascii()}
        # Linux cannot export a line with an empty name to sysfs, so all have one, or none does.
        every = [names.get(each, f"line{each}") for each in range(LINE_COUNT)] if names else []
        self._names = b"".join(name.encode() + b"\0" for name in every)
        self.config = struct.pack("<HxxI", LINE_COUNT, len(self._names))
        self._board = board
        self._directions, self._values = [_NONE] * LINE_COUNT, [0] * LINE_COUNT

    def answer(self, request: bytes, room: int) -> bytes:
        kind, line, value = _fields(request, room)
        if kind == _Gpio.GET_NAMES:
            return _OK + self._names
        if line >= LINE_COUNT:
            return _ERROR + b"\0"
        if kind == _Gpio.GET_DIRECTION:
            return _OK + bytes([self._directions[line] or _INPUT])
        if kind == _Gpio.GET_VALUE:
            return _OK + bytes([self._board.gpio_get(line)["level"]])
        was_output = self._directions[line] == _OUTPUT
        if kind == _Gpio.SET_DIRECTION and value <= _INPUT:
            self._directions[line] = value
        elif kind == _Gpio.SET_VALUE and value <= 1:
            self._values[line] = value
        else:
            return _ERROR + b"\0"
        if (is_output := self._directions[line] == _OUTPUT) or was_output:
            self._board.gpio_set(line, self._values[line] if is_output else None)
        return _OK + b"\0"
