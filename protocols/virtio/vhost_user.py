"""The messages that a vhost-user back end takes. Source: QEMU's "Vhost-user Protocol"."""

import struct
from enum import IntEnum
from typing import NamedTuple

from ncpemu.protocols.virtio.virtqueue import GuestError

HEADER = struct.Struct("=III")
MAX_REGIONS = 8
FEATURES = 1 << 32 | 1 << 30
"""VERSION_1 and PROTOCOL_FEATURES."""
HAS_CONFIG = 1 << 9

_VERSION, _REPLY = 1, 4
_MAX_PAYLOAD = 4096
_REGION = struct.Struct("=QQQQ")


class Request(IntEnum):
    GET_FEATURES = 1
    SET_FEATURES = 2
    SET_OWNER = 3
    RESET_OWNER = 4
    SET_MEM_TABLE = 5
    SET_VRING_NUM = 8
    SET_VRING_ADDR = 9
    SET_VRING_BASE = 10
    GET_VRING_BASE = 11
    SET_VRING_KICK = 12
    SET_VRING_CALL = 13
    SET_VRING_ERR = 14
    GET_PROTOCOL_FEATURES = 15
    SET_PROTOCOL_FEATURES = 16
    SET_VRING_ENABLE = 18
    GET_CONFIG = 24


class SharedFile(NamedTuple):
    guest_address: int
    size: int
    user_address: int
    offset: int


def read_header(raw: bytes) -> tuple[Request, int]:
    """The request, and the size of its payload."""
    number, flags, size = fields(HEADER.format, raw)
    if number not in list(Request) or flags & 3 != _VERSION or size > _MAX_PAYLOAD:
        raise GuestError(f"request {number} with flags 0x{flags:X} and {size} bytes is not known")
    return Request(number), size


def fields(layout: str, payload: bytes) -> tuple[int, ...]:
    if len(payload) < struct.calcsize(layout):
        raise GuestError(f"a message of {len(payload)} bytes is cut short")
    return struct.unpack_from(layout, payload)


def memory_table(payload: bytes, file_count: int) -> list[SharedFile]:
    count, _ = fields("=II", payload)
    if count != file_count:
        raise GuestError(f"{count} regions of memory came with {file_count} files")
    starts = range(8, 8 + count * _REGION.size, _REGION.size)
    return [SharedFile(*fields(_REGION.format, payload[start:])) for start in starts]


def config_reply(payload: bytes, config: bytes) -> bytes:
    offset, size, _ = fields("=III", payload)
    size = min(size, _MAX_PAYLOAD)
    return payload[:12] + config[offset : offset + size].ljust(size, b"\0")


def reply(request: Request, payload: bytes) -> bytes:
    return HEADER.pack(request, _VERSION | _REPLY, len(payload)) + payload
