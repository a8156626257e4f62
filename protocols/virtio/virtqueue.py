"""A split virtqueue, from the device's side. Source: Virtio 1.2, section 2.7.

The guest can write anything into its memory at any time, so each value is read once and checked.
"""

import struct
from collections.abc import Callable, Iterator, Sequence
from mmap import mmap
from typing import NamedTuple

MAX_QUEUE_SIZE = 32768
MAX_CHAIN = 64
MAX_CHAIN_BYTES = 1 << 17

_DESCRIPTOR = struct.Struct("<QIHH")
_NEXT, _WRITE, _INDIRECT = 1, 2, 4
_RING_START = 4
"""Both rings begin with their flags and their index."""


class GuestError(ValueError):
    """The guest, or the emulator that runs it, broke the protocol."""


class Region(NamedTuple):
    guest_address: int
    size: int
    user_address: int
    """In the front end's own process, as the rings are given."""
    memory: mmap | bytearray
    offset: int = 0


class Memory(NamedTuple):
    regions: Sequence[Region] = ()

    def read(self, address: int, size: int) -> bytes:
        memory, start = self.find(address, size)
        return bytes(memory[start : start + size])

    def write(self, address: int, data: bytes) -> None:
        memory, start = self.find(address, len(data))
        memory[start : start + len(data)] = data

    def find(self, address: int, size: int) -> tuple[mmap | bytearray, int]:
        for region in self.regions:
            if 0 <= (into := address - region.guest_address) <= region.size - size:
                return region.memory, region.offset + into
        raise GuestError(f"{size} bytes at 0x{address:X} are outside the guest's memory")

    def guest_address(self, user_address: int) -> int:
        for region in self.regions:
            if 0 <= (into := user_address - region.user_address) < region.size:
                return region.guest_address + into
        raise GuestError(f"a ring at 0x{user_address:X} is outside the guest's memory")


Answer = Callable[[bytes, int], bytes]
"""Takes a request and the room for its reply, and gives the reply."""


class Queue:
    """A split virtqueue in a guest's memory."""

    def __init__(self) -> None:
        self.size = self.next_index = 0
        self.descriptors = self.available = self.used = 0
        """Addresses in the guest."""

    def serve(self, memory: Memory, answer: Answer, refuse: Callable[[GuestError], None]) -> bool:
        """Answer a ring's worth at most, and say whether more may wait.

        A bad chain is given back with nothing written. A bad ring raises `GuestError`.
        """
        if not self.size:
            raise GuestError("a queue was started with no size")
        waiting = (self._number(memory, self.available + 2) - self.next_index) & 0xFFFF
        if waiting > self.size:
            raise GuestError(f"the guest offers {waiting} buffers in a ring of {self.size}")
        for _ in range(waiting):
            slot, written = self.next_index % self.size, 0
            head = self._number(memory, self.available + _RING_START + 2 * slot)
            try:
                written = self._answer(memory, head, answer)
            except GuestError as error:
                refuse(error)
            self.next_index = (self.next_index + 1) & 0xFFFF
            memory.write(self.used + _RING_START + 8 * slot, struct.pack("<II", head, written))
            # QEMU may agree on EVENT_IDX unasked, and then the guest kicks only at this index.
            index = struct.pack("<H", self.next_index)
            memory.write(self.used + _RING_START + 8 * self.size, index)
            memory.write(self.used + 2, index)
        return waiting > 0

    def _answer(self, memory: Memory, head: int, answer: Answer) -> int:
        request, rooms, total = b"", list[tuple[int, int]](), 0
        for address, size, writable in self._chain(memory, head):
            if (total := total + size) > MAX_CHAIN_BYTES:
                raise GuestError(f"a request is longer than {MAX_CHAIN_BYTES} bytes")
            if writable:
                memory.find(address, size)
                rooms.append((address, size))
            elif rooms:
                raise GuestError("a buffer to read follows one to write")
            else:
                request += memory.read(address, size)
        room = total - len(request)
        reply = left = answer(request, room)[:room]
        for address, size in rooms:
            memory.write(address, left[:size])
            left = left[size:]
        return len(reply)

    def _chain(self, memory: Memory, index: int) -> Iterator[tuple[int, int, bool]]:
        table, count, is_indirect = self.descriptors, self.size, False
        for _ in range(MAX_CHAIN):
            if index >= count:
                raise GuestError(f"descriptor {index} is outside its table of {count}")
            raw = memory.read(table + _DESCRIPTOR.size * index, _DESCRIPTOR.size)
            address, size, flags, index = _DESCRIPTOR.unpack(raw)
            if flags & _INDIRECT:
                if is_indirect or flags & _NEXT or size % _DESCRIPTOR.size:
                    raise GuestError("an indirect descriptor is nested, chained or of a wrong size")
                table, count, index, is_indirect = address, size // _DESCRIPTOR.size, 0, True
                continue
            yield address, size, bool(flags & _WRITE)
            if not flags & _NEXT:
                return
        raise GuestError(f"a chain loops, or has more than {MAX_CHAIN} descriptors")

    @staticmethod
    def _number(memory: Memory, address: int) -> int:
        return int.from_bytes(memory.read(address, 2), "little")
