"""Reads the ELF and Intel hex files of a Cortex-M, as a programmer would."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ncpemu.config.mcus import STM32F746, Mcu
from ncpemu.protocols.errors import NcpemuError

if TYPE_CHECKING:
    from elftools.elf.elffile import ELFFile

ELF_MAGIC = b"\x7fELF"
_SHF_ALLOC = 2
_GLOBAL_LABEL = "STT_NOTYPE", "STB_GLOBAL"
_OTHER_CPUS = {
    "EM_AVR": "an AVR",
    "EM_XTENSA": "an Xtensa",
    "EM_RISCV": "a RISC-V",
    "EM_386": "an x86",
    "EM_X86_64": "an x86-64",
    "EM_AARCH64": "a 64-bit Arm",
}
# Values of Tag_CPU_arch, Tag_FP_arch and Tag_ABI_HardFP_use, from Arm's "Addenda to the ABI".
_V7, _V6_M, _V6S_M, _V7E_M = 10, 11, 12, 13
_FP_V5, _SINGLE_PRECISION = (7, 8), 1


class Image(NamedTuple):
    """What a file puts into an MCU's memories."""

    path: Path
    parts: list[tuple[int, bytes]]
    """Each with its address."""
    functions: dict[int, str]
    """By the address at which each begins. A hex file has none."""


def read_image(path: Path, mcu: Mcu) -> Image:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise NcpemuError(f"{path}: {error.strerror}") from None
    image = _read_elf(path, raw, mcu) if raw.startswith(ELF_MAGIC) else _read_hex(path, raw)
    if not image.parts:
        raise NcpemuError(f"{path} holds no program")
    return image


def _read_hex(path: Path, raw: bytes) -> Image:
    from intelhex import IntelHex, IntelHexError  # here, so that other routes start sooner

    encoding = "utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    lines = [line.strip("\x1a \t") for line in raw.decode(encoding, "replace").splitlines()]
    records = [line for line in lines if line]
    if not records or not records[0].startswith(":"):
        raise NcpemuError(f"{path} is neither an ELF file nor an Intel hex file")
    try:
        contents = IntelHex(io.StringIO("\n".join(lines)))
    except (IntelHexError, ValueError) as error:
        raise NcpemuError(f"{path} is damaged: {error}") from None
    if records[-1].upper() != ":00000001FF":
        raise NcpemuError(f"{path} is damaged: it does not end with the end-of-file record")
    if sum(each.upper() == ":00000001FF" for each in records) > 1:
        raise NcpemuError(f"{path} is several hex files in one; give the others with --load")
    parts = [(start, contents.gets(start, end - start)) for start, end in contents.segments()]
    return Image(path, parts, {})


def _read_elf(path: Path, raw: bytes, mcu: Mcu) -> Image:
    from elftools.common.exceptions import ELFError
    from elftools.elf.elffile import ELFFile

    try:
        elf = ELFFile(io.BytesIO(raw))
        if other := _other_cpu(elf, mcu):
            raise NcpemuError(f"{path} is built for {other}, and the MCU is the {mcu.title}")
        if elf["e_type"] != "ET_EXEC":
            raise NcpemuError(f"{path} is not a linked program")
        return Image(path, _parts(elf), _functions(elf))
    except (ELFError, ValueError, OverflowError) as error:
        raise NcpemuError(f"{path} is damaged or cut short: {error}") from None


def _other_cpu(elf: "ELFFile", mcu: Mcu) -> str | None:
    from elftools.elf.sections import ARMAttributesSection

    if (machine := elf["e_machine"]) != "EM_ARM":
        return _OTHER_CPUS.get(machine, f"another CPU ({machine})")
    if not elf.little_endian:
        return "a big-endian Arm"
    tags = {
        attribute.tag: attribute.value
        for section in elf.iter_sections()
        if isinstance(section, ARMAttributesSection)
        for vendor in section.iter_subsections("aeabi")
        for scope in vendor.iter_subsubsections()
        for attribute in scope.iter_attributes()
    }
    if tags.get("TAG_CPU_ARCH", _V7) not in (_V7, _V6_M, _V6S_M, _V7E_M) or tags.get(
        "TAG_CPU_ARCH_PROFILE"
    ) in (ord("A"), ord("R")):
        return f"another Arm architecture ({tags.get('TAG_CPU_NAME', 'unnamed')})"
    if tags.get("TAG_FP_ARCH") in _FP_V5 and mcu is not STM32F746:
        return "the FPU of a Cortex-M7"
    if tags.get("TAG_FP_ARCH") and tags.get("TAG_ABI_HARDFP_USE") != _SINGLE_PRECISION:
        return "an FPU with double precision"
    return None


def _parts(elf: "ELFFile") -> list[tuple[int, bytes]]:
    """By sections, since a segment may begin with the file's own headers."""
    segments = list(elf.iter_segments("PT_LOAD"))
    if not elf.num_sections():
        return [(each["p_paddr"], each.data()) for each in segments if each["p_filesz"]]
    parts = []
    for section in elf.iter_sections():
        if section["sh_flags"] & _SHF_ALLOC and section["sh_type"] != "SHT_NOBITS":
            for segment in segments:
                offset = section["sh_offset"] - segment["p_offset"]
                if section["sh_size"] and 0 <= offset < segment["p_filesz"]:
                    parts.append((segment["p_paddr"] + offset, section.data()))
    return parts


def _functions(elf: "ELFFile") -> dict[int, str]:
    from elftools.elf.sections import SymbolTableSection

    table = elf.get_section_by_name(".symtab")
    symbols = list(table.iter_symbols()) if isinstance(table, SymbolTableSection) else []
    functions, own_names = {}, {}
    for each in symbols:
        address, info = each["st_value"] & ~1, each["st_info"]
        if info["type"] == "STT_FUNC" and address:
            functions[address] = each.name
        # Every missing handler is a weak name of the default one, which may be a mere label.
        is_code = info["type"] == "STT_FUNC" or (info["type"], info["bind"]) == _GLOBAL_LABEL
        if is_code and info["bind"] != "STB_WEAK":
            own_names[address] = each.name
    weak = {each["st_value"] & ~1 for each in symbols if each["st_info"]["bind"] == "STB_WEAK"}
    return {at: own_names.get(at, name) if at in weak else name for at, name in functions.items()}
