"""Finding the tools that a build needs, and the cache for what they make."""

import contextlib
import os
import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path

from ncpemu.protocols.errors import NcpemuError


class MissingTool(NcpemuError):
    """The message is one line, and says what to install."""


def find_tool(names: Sequence[str], packages: str, variable: str = "") -> list[str]:
    """The command that `variable` gives, or else the first of these that is on PATH."""
    given = shlex.split(os.environ.get(variable, ""))
    for command in (given, *([name] for name in names)):
        if command and shutil.which(command[0]):
            return command
    raise MissingTool(f"there is no {names[0]}; install it, as with: apt install {packages}")


def cache_folder(scratch: Path) -> Path:
    """The user's, or `scratch` if there is none. Code that another user can write is never run."""
    with contextlib.suppress(OSError, RuntimeError):
        cache = Path(
            os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ncpemu"
        ).absolute()
        cache.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = cache.stat()
        if (
            folder.st_uid == os.getuid()
            and not folder.st_mode & 0o022
            and os.access(cache, os.W_OK)
        ):
            return cache
    return scratch
