"""Builds the preloaded library on first use, and says which programs it cannot reach."""

import hashlib
import os
import platform
import shlex
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

from ncpemu.bridges import linux
from ncpemu.protocols.errors import NcpemuError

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
    try:
        cache = Path(
            os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ncpemu"
        ).absolute()
        cache.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = cache.stat()
        # Code from a folder that another user can write is never loaded.
        if folder.st_uid == os.getuid() and not folder.st_mode & 0o022:
            return cache / name if (cache / name).is_file() else build(cache / name)
    except (OSError, RuntimeError):
        pass
    return build(scratch / name)


def build(target: Path) -> Path:
    compiler = shlex.split(os.environ.get("CC", ""))
    if not (compiler and shutil.which(compiler[0])):
        compiler = [each for each in ("cc", "gcc", "clang") if shutil.which(each)][:1]
    if not compiler:
        raise NoLibrary("there is no C compiler to build their library; install gcc")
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
