"""A guest's memory with one request in its queue, laid out from the Virtio specification."""

import struct

NEXT, WRITE, INDIRECT = 1, 2, 4
AVAILABLE, USED, STATUS = 0x40, 0x50, 0x90


def descriptor(address, size, flags=0, following=0):
    return struct.pack("<QIHH", address, size, flags, following)


WRITE_0X25 = (
    descriptor(0x80, 8, NEXT, 1) + descriptor(0x88, 1, NEXT, 2) + descriptor(STATUS, 1, WRITE)
)


def guest_memory(table=WRITE_0X25, indirect=False):
    memory = bytearray(0x100)
    if indirect:
        memory[0xA0 : 0xA0 + len(table)] = table
        table = descriptor(0xA0, len(table), INDIRECT)
    memory[: len(table)] = table
    struct.pack_into("<HHH", memory, AVAILABLE, 0, 1, 0)
    struct.pack_into("<HHIB", memory, 0x80, 0x38 << 1, 0, 0, 0x25)
    memory[STATUS] = 0xEE
    return memory
