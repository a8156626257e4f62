"""Builds the preloaded library on first use, and says which programs it cannot reach."""

import hashlib
import os
import platform
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

from ncpemu.bridges import linux
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.toolchain.tools import MissingTool, cache_folder, find_tool

SOURCE = Path(linux.__file__).parent / "preload.c"
_PT_INTERP = 3
_PROGRAM_HEADERS = struct.Struct("32xQ14xHH")
"""Of an ELF64 header: e_phoff, e_phentsize and e_phnum."""


class NoLibrary(NcpemuError):
    """The message says why."""


def find_library(scratch: Path) -> Path:
    """The prebuilt library, or one from the user's cache, or with no cache, one in `scratch`."""
    if sys.platform != "linux" or sys.maxsize < 2**32:
        raise NoLibrary("they need 64-bit Linux")
    if prebuilt := os.environ.get("NCPEMU_PRELOAD"):
        if not Path(prebuilt).is_file():
            raise NoLibrary(f"NCPEMU_PRELOAD names {prebuilt}, which is no file")
        return Path(prebuilt).absolute()
    host = f"{platform.machine()} {platform.libc_ver()}".encode()
    name = f"preload-{hashlib.sha256(SOURCE.read_bytes() + host).hexdigest()[:16]}.so"
    library = cache_folder(scratch) / name
    return library if library.is_file() else build(library)


def build(target: Path) -> Path:
    try:
        compiler = find_tool(("cc", "gcc", "clang"), "gcc", "CC")
    except MissingTool:
        raise NoLibrary("there is no C compiler to build their library; install gcc") from None
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        built = Path(folder, target.name)
        command = [
            *compiler,
            "-O2",
            "-shared",
            "-fPIC",
            "-o",
            str(built),
            str(SOURCE),
            "-ldl",
            "-pthread",
        ]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if result.returncode:
            raise NoLibrary(
                f"{compiler[0]} could not build their library:\n{result.stderr.strip()}"
            )
        built.replace(target)  # at once, since other runs may be building it too
    return target


def out_of_reach(program: str) -> str | None:
    """Why no library can be preloaded into this program."""
    try:
        with open(shutil.which(program) or program, "rb") as file:
            header = file.read(64)
            if header[:4] != b"\x7fELF":
                return None
            if header[4] != 2:
                return f"{program} is a 32-bit program"
            table, size, count = _PROGRAM_HEADERS.unpack_from(header)
            file.seek(table)
            kinds = [struct.unpack_from("I", file.read(size))[0] for _ in range(count)]
    except (OSError, struct.error, OverflowError, ValueError):
        return None
    return None if _PT_INTERP in kinds else f"{program} is statically linked"


if __name__ == "__main__":  # for NCPEMU_PRELOAD
    build(Path(sys.argv[1]))
