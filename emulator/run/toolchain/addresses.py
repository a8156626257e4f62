"""From the addresses of a call's frames to places in the user's files."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

from ncpemu.protocols.results import Place

_MOST_PLACES = 16
_GENERATED = ("_GLOBAL__", "__static_initialization")
"""The compiler's functions that call the constructors of globals."""


def source_finder(
    tool: str, executable: Path, foreign: Sequence[Path]
) -> Callable[[str], list[Place]]:
    """For tokens that are addresses in hex, innermost first. `tool` is an addr2line.

    Frames in the `foreign` folders, such as the core's, are left out.
    """
    folders = [each.resolve() for each in (*foreign, Path("/usr/include"), Path("/usr/lib"))]

    def source_of(token: str) -> list[Place]:
        addresses = re.findall("[0-9a-f]+", token)
        if not (addresses and shutil.which(tool)):
            return []
        command = [tool, "-fiC", "-e", str(executable), *addresses]
        found = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout
        lines, places = os.fsdecode(found).splitlines(), list[Place]()
        for function, where in zip(lines[::2], lines[1::2], strict=False):
            match = re.match(r"(.+):([1-9]\d*)(?: \(discriminator.*)?$", where)
            if not match or not (file := Path(match[1])).is_file():
                continue
            if function.startswith(_GENERATED):
                continue
            if not any(file.resolve().is_relative_to(each) for each in folders):
                name = re.sub(r"(?<!operator)\(.*", "", function)[:256]
                places.append({"file": _shown(file), "line": int(match[2]), "function": name})
        return places[:_MOST_PLACES]

    return source_of


def _shown(file: Path) -> str:
    plain = Path(os.path.normpath(file))
    shown = plain.relative_to(Path.cwd()) if plain.is_relative_to(Path.cwd()) else plain
    return os.fsencode(shown).decode(errors="replace")
