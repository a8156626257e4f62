"""The memories of each Cortex-M, and what a set of images leaves in them."""

from collections.abc import Sequence
from typing import NamedTuple

from ncpemu.config.mcus import NRF52840, STM32F407, STM32F746, Mcu
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.toolchain.images import Image

_KIB = 1024


class Memory(NamedTuple):
    """Flash or RAM. A programmer knows it by the first of its addresses."""

    name: str
    addresses: tuple[int, ...]
    size: int
    is_ram: bool = True

    def holds(self, address: int, length: int = 1) -> bool:
        return self.addresses[0] <= address <= self.addresses[0] + self.size - length


# Nordic's product specification, "Memory"; ST's RM0090 and RM0385, "Memory map".
# The program's flash is first.
MEMORIES = {
    NRF52840.name: (
        Memory("flash", (0,), 1024 * _KIB, is_ram=False),
        Memory("uicr", (0x10001000,), 4 * _KIB, is_ram=False),
        Memory("ram", (0x20000000, 0x00800000), 256 * _KIB),
    ),
    STM32F407.name: (
        Memory("flash", (0x08000000, 0), 1024 * _KIB, is_ram=False),
        Memory("ram", (0x20000000,), 128 * _KIB),
        Memory("ccm", (0x10000000,), 64 * _KIB),
        Memory("backup", (0x40024000,), 4 * _KIB),
    ),
    STM32F746.name: (
        Memory("flash", (0x08000000, 0x00200000), 1024 * _KIB, is_ram=False),
        Memory("ram", (0x20000000,), 320 * _KIB),
        Memory("itcm", (0,), 16 * _KIB),
        Memory("backup", (0x40024000,), 4 * _KIB),
    ),
}


def at_first_addresses(mcu: Mcu, image: Image) -> Image:
    """The F746's flash has a second address, on its ITCM bus, for which programs are linked too."""
    flash = MEMORIES[mcu.name][0]
    # A program that is linked for 0 is for another MCU.
    others = [each for each in flash.addresses[1:] if each]

    def moved(address: int) -> int:
        start = next((each for each in others if 0 <= address - each < flash.size), None)
        return address if start is None else address - start + flash.addresses[0]

    return image._replace(parts=[(moved(address), data) for address, data in image.parts])


def programmed(mcu: Mcu, images: Sequence[Image]) -> dict[str, bytearray]:
    """The contents of each flash memory. What an image has for RAM does not outlast the power."""
    memories = MEMORIES[mcu.name]
    contents = {each.name: bytearray(b"\xff" * each.size) for each in memories if not each.is_ram}
    for index, image in enumerate(images):
        for address, data in image.parts:
            memory = next((each for each in memories if each.holds(address, len(data))), None)
            if memory is None:
                raise NcpemuError(
                    f"{image.path} is linked for another MCU: it fills 0x{address:08X} to "
                    f"0x{address + len(data) - 1:08X}, and the {mcu.title} has its flash from "
                    f"0x{memories[0].addresses[0]:08X} to "
                    f"0x{memories[0].addresses[0] + memories[0].size - 1:08X}"
                )
            for other in images[:index]:
                _refuse_overlap(image, address, data, other)
            if not memory.is_ram:
                offset = address - memory.addresses[0]
                contents[memory.name][offset : offset + len(data)] = data
    return contents


def vector_table(mcu: Mcu, images: Sequence[Image], flash: bytearray) -> int:
    """Where the lowest image begins, which is where the MCU or a bootloader would start it."""
    memories = MEMORIES[mcu.name]
    starts = [(at, each.path) for each in images for at, _ in each.parts if memories[0].holds(at)]
    if not starts:
        raise NcpemuError(f"{images[0].path} puts nothing into the flash of the {mcu.title}")
    address, path = min(starts)
    offset = address - memories[0].addresses[0]
    stack, entry = (int.from_bytes(flash[at : at + 4], "little") for at in (offset, offset + 4))
    if not (entry % 2 and any(0 <= entry - at < memories[0].size for at in memories[0].addresses)):
        raise NcpemuError(
            f"{path} has no vector table at 0x{address:08X}, where it begins: its reset handler "
            f"would be 0x{entry:08X}, which is not Thumb code in flash"
        )
    if not any(each.is_ram and each.holds(stack - 4) for each in memories):
        raise NcpemuError(
            f"{path} is linked for another MCU: its stack begins at 0x{stack:08X}, "
            f"where the {mcu.title} has no RAM"
        )
    return address


def _refuse_overlap(image: Image, address: int, data: bytes, other: Image) -> None:
    for start, theirs in other.parts:
        first, end = max(address, start), min(address + len(data), start + len(theirs))
        if (
            first < end
            and data[first - address : end - address] != theirs[first - start : end - start]
        ):
            raise NcpemuError(f"{image.path} and {other.path} overlap at 0x{first:08X}")
