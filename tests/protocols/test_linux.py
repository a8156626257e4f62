import ctypes
import errno
import struct

import pytest

from ncpemu.protocols.linux import linux_gpio, linux_i2c
from ncpemu.protocols.linux.linux_gpio import Flag


def address(buffer):
    return ctypes.addressof(buffer)


def memory(data):
    return ctypes.create_string_buffer(data, len(data) + 40)


def refused(call, *arguments):
    with pytest.raises(OSError, match="E") as caught:
        call(*arguments)
    return caught.value.errno


def smbus(reading, kind, data=b"", pec=False):
    block = memory(data or b"")
    request = memory(
        struct.pack("BBIQ", reading, 0x3F, kind, 0 if data is None else address(block))
    )
    messages = linux_i2c.smbus_transfer(ctypes.string_at, address(request), 0x38, pec).messages
    return [each.get("write", each.get("read")) for each in messages]


@pytest.mark.parametrize(
    ("reading", "kind", "data", "messages"),
    [
        (0, 0, None, [[]]),
        (1, 0, None, [0]),
        (0, 1, None, [[0x3F]]),
        (1, 1, b"", [1]),
        (0, 2, b"\x07", [[0x3F, 7]]),
        (1, 2, b"", [[0x3F], 1]),
        (0, 3, b"\x07\x08", [[0x3F, 7, 8]]),
        (0, 4, b"\x07\x08", [[0x3F, 7, 8], 2]),
        (0, 5, b"\x02\x07\x08", [[0x3F, 2, 7, 8]]),
        (0, 8, b"\x02\x07\x08", [[0x3F, 7, 8]]),
        (1, 8, b"\x05", [[0x3F], 5]),
        (1, 6, b"", [[0x3F], 32]),
    ],
)
def test_smbus_commands_on_the_wire(reading, kind, data, messages):
    assert smbus(reading, kind, data) == messages


def test_the_packet_error_code_leaves_no_remainder():
    remainder = int.from_bytes(bytes([0x70, *smbus(0, 2, b"\x07", pec=True)[0]]))
    while remainder.bit_length() > 8:
        remainder ^= 0x107 << remainder.bit_length() - 9
    assert remainder == 0


def test_a_read_checks_its_packet_error_code():
    block = memory(b"")
    request = memory(struct.pack("BBIQ", 1, 0x07, 3, address(block)))
    plan = linux_i2c.smbus_transfer(ctypes.string_at, address(request), 0x5A, pec=True)
    remainder = int.from_bytes(bytes([0xB4, 0x07, 0xB5, 0xD2, 0x3A, 0]))
    while remainder.bit_length() > 8:
        remainder ^= 0x107 << remainder.bit_length() - 9
    assert plan.stores([bytes([0xD2, 0x3A, remainder])]) == [(address(block), b"\xd2\x3a")]
    assert refused(plan.stores, [bytes([0xD2, 0x3B, remainder])]) == errno.EBADMSG


def test_smbus_refusals():
    assert refused(smbus, 0, 9) == refused(smbus, 0, 2, None) == errno.EINVAL
    assert refused(smbus, 0, 5, b"\x21") == errno.EINVAL
    assert refused(smbus, 1, 5) == errno.EOPNOTSUPP


def combined(*messages):
    data = memory(b"\x3f")
    array = memory(b"".join(struct.pack("HHHQ", 0x38, *each, address(data)) for each in messages))
    request = memory(struct.pack("QI", address(array), len(messages)))
    return linux_i2c.combined_transfer(ctypes.string_at, address(request)).messages


def test_combined_transfers():
    assert combined((0x4000, 1), (1, 2)) == [
        {"address": 0x38, "write": [0x3F], "no_start": True},
        {"address": 0x38, "read": 2, "no_start": False},
    ]
    assert refused(combined) == refused(combined, *[(0, 1)] * 43) == errno.EINVAL
    assert refused(combined, (1, 8193)) == errno.EINVAL
    assert refused(combined, (0x10, 1)) == errno.EAFNOSUPPORT
    assert refused(combined, (0x1000, 1)) == errno.EOPNOTSUPP


def v2_request(offsets, flags, attributes=()):
    packed = b"".join(struct.pack("IIQQ", kind, 0, value, mask) for kind, value, mask in attributes)
    config = struct.pack("QI20x240s", flags, len(attributes), packed)
    lines = struct.pack(f"{len(offsets)}I", *offsets)
    raw = struct.pack("256s32s272sI28x", lines, b"me", config, len(offsets))
    return linux_gpio.line_request(raw, v1=False)


def v1_request(flags):
    return linux_gpio.line_request(struct.pack("I252xI64s32sI4x", 9, flags, b"\1", b"", 1), v1=True)


def test_line_requests():
    assert v2_request([4, 5], 4, [(1, 8, 0b10), (2, 0b10, 0b11)]) == (
        (4, 5),
        b"me",
        [(Flag.INPUT, 0, 0), (Flag.OUTPUT, 1, 0)],
    )
    assert v1_request(0b1110) == (
        (9,),
        b"?",
        [(Flag.OUTPUT | Flag.ACTIVE_LOW | Flag.OPEN_DRAIN, 1, 0)],
    )


def test_line_request_refusals():
    for offsets, flags in [
        ([], 8),
        ([64], 8),
        ([1], 12),
        ([1], 4 | 64),
        ([1], 256),
        ([1], 1 << 20),
    ]:
        assert refused(v2_request, offsets, flags) == errno.EINVAL
    assert refused(v2_request, [1], 8, [(1, 8, 1)] * 11) == refused(v1_request, 256) == errno.EINVAL
    assert refused(v2_request, [1], 8 | 16) == errno.EINVAL  # edges on an output
    assert refused(v2_request, [1], 8, [(3, 1000, 1)]) == errno.EINVAL  # debounce on one
    assert refused(linux_gpio.asked_offset, struct.pack("I", 64), True) == errno.EINVAL


def test_line_info_has_the_size_in_its_request_number():
    flags = Flag.USED | Flag.OUTPUT
    assert len(linux_gpio.line_info(9, "EN", b"me", flags, v1=False)) == 0x100
    assert linux_gpio.line_info(9, "EN", b"me", flags, v1=True) == struct.pack(
        "II32s32s", 9, 3, b"EN", b"me"
    )
    assert len(linux_gpio.chip_info("a", "b")) == linux_gpio.Request.CHIP_INFO.size
