"""The requests of Linux's i2c-dev as messages of a transfer, for 64-bit programs.

Sources: <linux/i2c-dev.h>, <linux/i2c.h>, and the kernel's SMBus protocol summary.
"""

import errno
import struct
from collections.abc import Callable
from typing import NamedTuple

from ncpemu.protocols.errors import refusal
from ncpemu.protocols.limits import MAX_DATA_BYTES, MAX_MESSAGES
from ncpemu.protocols.params import Message

RETRIES, TIMEOUT, SLAVE, TENBIT, FUNCS, SLAVE_FORCE, RDWR, PEC = range(0x0701, 0x0709)
SMBUS = 0x0720
FUNCTIONALITY = struct.pack("Q", 0x0000_0001 | 0x0000_0010 | 0x0EFF_0008)
"""Plain I²C, NOSTART, and the SMBus commands that the kernel emulates on it."""

ReadMemory = Callable[[int, int], bytes]
"""Reads so many bytes at an address in the calling program."""

_RDWR_REQUEST = struct.Struct("QI")
_MESSAGE = struct.Struct("HHHQ")
_SMBUS_REQUEST = struct.Struct("BBIQ")
_READ, _TEN_BIT, _DMA_SAFE, _NO_START = 0x0001, 0x0010, 0x0200, 0x4000
_QUICK, _BYTE, _BYTE_DATA, _WORD, _CALL, _BLOCK, _OLD_I2C_BLOCK, _BLOCK_CALL, _I2C_BLOCK = range(9)
_BLOCK_MAX = 32


class Plan(NamedTuple):
    """A transfer, and where in the calling program each of its reads goes."""

    messages: list[Message]
    pointers: list[int]
    counted: bool = False
    """The data begins with its length, as an I²C block's does."""
    checked: bool = False
    """The last byte that is read is a packet error code."""

    def stores(self, reads: list[bytes]) -> list[tuple[int, bytes]]:
        if self.checked:
            sent = [bytes([each["address"] << 1, *each["write"]]) for each in self.messages[:-1]]
            if _crc8(b"".join([*sent, bytes([self.messages[-1]["address"] << 1 | 1]), reads[0]])):
                raise refusal(errno.EBADMSG)
            reads = [reads[0][:-1]]
        counted = [bytes([len(data)]) * self.counted + data for data in reads]
        return [each for each in zip(self.pointers, counted, strict=True) if each[1]]


def combined_transfer(read_memory: ReadMemory, pointer: int) -> Plan:
    """The argument of I2C_RDWR."""
    first, count = _RDWR_REQUEST.unpack(read_memory(pointer, _RDWR_REQUEST.size))
    if not first or not 0 < count <= MAX_MESSAGES:
        raise refusal(errno.EINVAL)
    messages, pointers = list[Message](), list[int]()
    for address, flags, length, data in _MESSAGE.iter_unpack(
        read_memory(first, count * _MESSAGE.size)
    ):
        if flags & _TEN_BIT:
            raise refusal(errno.EAFNOSUPPORT)
        if flags & ~(_READ | _DMA_SAFE | _NO_START):
            raise refusal(errno.EOPNOTSUPP)
        if length > MAX_DATA_BYTES:
            raise refusal(errno.EINVAL)
        # Like an adapter, which shifts the address into one byte.
        message: Message = {"address": address & 0x7F, "no_start": bool(flags & _NO_START)}
        if flags & _READ:
            message["read"] = length
            pointers.append(data)
        else:
            message["write"] = list(read_memory(data, length))
        messages.append(message)
    return Plan(messages, pointers)


def smbus_transfer(read_memory: ReadMemory, pointer: int, address: int, pec: bool) -> Plan:
    """The argument of I2C_SMBUS."""
    reading, command, kind, data = _SMBUS_REQUEST.unpack(read_memory(pointer, _SMBUS_REQUEST.size))
    needs_data = kind != _QUICK and (kind != _BYTE or reading)
    if kind > _I2C_BLOCK or reading > 1 or (needs_data and not data):
        raise refusal(errno.EINVAL)
    if kind == _BLOCK_CALL or (kind == _BLOCK and reading):
        raise refusal(errno.EOPNOTSUPP)
    is_block = kind in (_OLD_I2C_BLOCK, _I2C_BLOCK)
    pec = pec and kind != _QUICK and not is_block
    if reading and kind in (_QUICK, _BYTE):
        return Plan([{"address": address, "read": kind + pec}], [data], checked=pec)
    written = b"" if kind == _QUICK else bytes([command])
    read = {_BYTE_DATA: 1, _WORD: 2, _CALL: 2, _OLD_I2C_BLOCK: _BLOCK_MAX}.get(kind, 0)
    if kind == _I2C_BLOCK or (kind in (_BLOCK, _OLD_I2C_BLOCK) and not reading):
        read = read_memory(data, 1)[0]
        if read > _BLOCK_MAX:
            raise refusal(errno.EINVAL)
        if not reading:
            written += read_memory(data, 1 + read)[0 if kind == _BLOCK else 1 :]
    elif kind == _CALL or not reading:
        written += read_memory(data, read)
    if reading or kind == _CALL:
        asking: Message = {"address": address, "write": list(written)}
        return Plan([asking, {"address": address, "read": read + pec}], [data], is_block, pec)
    if pec:
        written += bytes([_crc8(bytes([address << 1]) + written)])
    return Plan([{"address": address, "write": list(written)}], [])


def _crc8(data: bytes) -> int:
    """SMBus's packet error code: x⁸ + x² + x + 1."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ (0x107 if crc & 0x80 else 0)
    return crc
