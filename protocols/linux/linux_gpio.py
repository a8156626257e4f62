"""The structures of Linux's GPIO character device, v1 and v2. Source: <linux/gpio.h>.

Both versions are read into v2's flags.
"""

import errno
import struct
from enum import IntEnum, IntFlag
from typing import NamedTuple

from ncpemu.config.fields import LINE_COUNT
from ncpemu.protocols.errors import refusal


class Request(IntEnum):
    CHIP_INFO = 0x8044B401
    LINE_INFO_V1 = 0xC048B402
    GET_LINES_V1 = 0xC16CB403
    GET_EVENTS_V1 = 0xC030B404
    LINE_INFO = 0xC100B405
    WATCH = 0xC100B406
    GET_LINES = 0xC250B407
    GET_VALUES_V1 = 0xC040B408
    SET_VALUES_V1 = 0xC040B409
    SET_CONFIG_V1 = 0xC054B40A
    WATCH_V1 = 0xC048B40B
    UNWATCH = 0xC004B40C
    SET_CONFIG = 0xC110B40D
    GET_VALUES = 0xC010B40E
    SET_VALUES = 0xC010B40F

    @property
    def size(self) -> int:
        return self >> 16 & 0x3FFF


class Flag(IntFlag):
    USED = 1 << 0
    ACTIVE_LOW = 1 << 1
    INPUT = 1 << 2
    OUTPUT = 1 << 3
    EDGE_RISING = 1 << 4
    EDGE_FALLING = 1 << 5
    OPEN_DRAIN = 1 << 6
    OPEN_SOURCE = 1 << 7
    PULL_UP = 1 << 8
    PULL_DOWN = 1 << 9
    NO_BIAS = 1 << 10
    REALTIME_EVENTS = 1 << 11
    HARDWARE_EVENTS = 1 << 12


class Setting(NamedTuple):
    flags: Flag
    value: int
    debounce_us: int = 0


class LineRequest(NamedTuple):
    offsets: tuple[int, ...]
    consumer: bytes
    settings: list[Setting]


DIRECTION = Flag.INPUT | Flag.OUTPUT
VALUES = struct.Struct("QQ")
"""v2's bits and mask."""

_DRIVE = Flag.OPEN_DRAIN | Flag.OPEN_SOURCE
_BIAS = Flag.PULL_UP | Flag.PULL_DOWN | Flag.NO_BIAS
EDGE = Flag.EDGE_RISING | Flag.EDGE_FALLING
_V1_TAIL = (Flag.OUTPUT, Flag.ACTIVE_LOW, *_DRIVE, *_BIAS)
_V1_REQUEST_BITS = (Flag.INPUT, *_V1_TAIL)
_V1_INFO_BITS = (Flag.USED, *_V1_TAIL)
_V1_REQUEST = struct.Struct("256sI64s32sIi")
_V2_REQUEST = struct.Struct("256s32s272sII20si")
_V2_CONFIG = struct.Struct("QI20s240s")
_V2_ATTRIBUTE = struct.Struct("IIQQ")
_V1_EVENT_REQUEST = struct.Struct("III32si")
_FLAGS_ATTRIBUTE, _VALUES_ATTRIBUTE, _DEBOUNCE_ATTRIBUTE = 1, 2, 3


def chip_info(name: str, label: str) -> bytes:
    return struct.pack("32s32sI", _text(name), _text(label), LINE_COUNT)


def asked_offset(raw: bytes, v1: bool) -> int:
    offset: int = struct.unpack_from("I", raw, 0 if v1 else 64)[0]
    if offset >= LINE_COUNT:
        raise refusal(errno.EINVAL)
    return offset


def line_info(offset: int, name: str, consumer: bytes, flags: Flag, v1: bool) -> bytes:
    if v1:
        bits = sum(1 << bit for bit, flag in enumerate(_V1_INFO_BITS) if flag in flags)
        return struct.pack("II32s32s", offset, bits, _text(name), consumer)
    return struct.pack("32s32sIIQ176x", _text(name), consumer, offset, 0, flags)


def line_request(raw: bytes, v1: bool) -> LineRequest:
    if v1:
        offsets, flags, values, consumer, count, _ = _V1_REQUEST.unpack(raw)
        config, padding = struct.pack("I64s", flags, values), b""
    else:
        offsets, consumer, config, count, _, padding, _ = _V2_REQUEST.unpack(raw)
    if not 0 < count <= 64 or any(padding):
        raise refusal(errno.EINVAL)
    chosen = struct.unpack_from(f"{count}I", offsets)
    if max(chosen) >= LINE_COUNT:
        raise refusal(errno.EINVAL)
    return LineRequest(chosen, _consumer(consumer), settings(config, count, v1))


def settings(raw: bytes, count: int, v1: bool) -> list[Setting]:
    if v1:
        bits, values = struct.unpack_from("I64s", raw)
        if bits >> len(_V1_REQUEST_BITS):
            raise refusal(errno.EINVAL)
        flags = sum(flag for bit, flag in enumerate(_V1_REQUEST_BITS) if bits >> bit & 1)
        return [Setting(_checked(flags), int(value != 0)) for value in values[:count]]
    default, attribute_count, padding, packed = _V2_CONFIG.unpack(raw)
    if attribute_count > 10 or any(padding):
        raise refusal(errno.EINVAL)
    attributes = list(_V2_ATTRIBUTE.iter_unpack(packed))[:attribute_count]

    def first(kind: int, index: int, otherwise: int) -> int:
        found = (value for its, _, value, mask in attributes if its == kind and mask >> index & 1)
        return next(found, otherwise)

    found = [
        Setting(
            _checked(first(_FLAGS_ATTRIBUTE, index, default)),
            first(_VALUES_ATTRIBUTE, index, 0) >> index & 1,
            first(_DEBOUNCE_ATTRIBUTE, index, 0) & 0xFFFF_FFFF,
        )
        for index in range(count)
    ]
    for index, setting in enumerate(found):
        if first(_DEBOUNCE_ATTRIBUTE, index, -1) >= 0 and Flag.INPUT not in setting.flags:
            raise refusal(errno.EINVAL)
    return found


def event_request(raw: bytes) -> LineRequest:
    """Version 1's request for the edges of one line."""
    offset, bits, edges, consumer, _ = _V1_EVENT_REQUEST.unpack(raw)
    ((flags, *_),) = settings(struct.pack("I64x", bits | 1), 1, v1=True)  # it is always an input
    if offset >= LINE_COUNT or edges >> 2:
        raise refusal(errno.EINVAL)
    setting = Setting(flags | Flag(edges << 4), 0)
    return LineRequest((offset,), _consumer(consumer), [setting])


def edge_event(time_ns: int, rising: bool, offset: int, counts: tuple[int, int], v1: bool) -> bytes:
    """`counts` numbers it among the request's events, and among its line's."""
    kind = 1 if rising else 2
    if v1:
        return struct.pack("QI4x", time_ns, kind)
    return struct.pack("QIIII24x", time_ns, kind, offset, *counts)


def _consumer(raw: bytes) -> bytes:
    return raw[:31].split(b"\0")[0] or b"?"


def _checked(bits: int) -> Flag:
    if bits >> len(Flag) or bits & Flag.USED:
        raise refusal(errno.EINVAL)
    flags = Flag(bits)
    if (
        any((flags & group).bit_count() > 1 for group in (DIRECTION, _DRIVE, _BIAS))
        or (flags & _DRIVE and Flag.OUTPUT not in flags)
        or (flags & EDGE and Flag.INPUT not in flags)
        or (flags & _BIAS and not flags & DIRECTION)
    ):
        raise refusal(errno.EINVAL)
    return flags


def _text(text: str) -> bytes:
    """Leaves room for the NUL, and cuts no character in two."""
    return text.encode()[:31].decode(errors="ignore").encode()
