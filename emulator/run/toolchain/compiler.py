"""Compiles and links, and keeps the results until what they were made of changes."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ncpemu.protocols.errors import NcpemuError

_KEPT_S = 30 * 24 * 3600


class BuildError(NcpemuError):
    """The message is the compiler's."""


class Unit(NamedTuple):
    command: list[str]
    source: Path | str
    """A file, or the text of one."""


class Compiler:
    """Runs a toolchain, with its results in a cache that runs share."""

    def __init__(self, cache: Path, say: Callable[[str], None]) -> None:
        self._folder, self._say = cache / "built", say
        self._folder.mkdir(exist_ok=True)

    def compile(self, units: Sequence[Unit]) -> list[Path]:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(self._compile, units))

    def make(self, suffix: str, command: Callable[[str], list[str]]) -> Path:
        """Run a tool whose inputs are files of this cache, and so are named by their content."""
        made = self._folder / (_digest(command("")) + suffix)
        if not _still_there(made):
            with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
                self._run(command(f"{scratch}/made{suffix}"))
                Path(scratch, f"made{suffix}").replace(made)  # at once, as other runs may build too
            self._drop_the_unused()
        return made

    def _compile(self, unit: Unit) -> Path:
        command, source = unit
        tool = os.stat(shutil.which(command[0]) or command[0])
        key = _digest([*command, str(source), os.getcwd(), str(tool.st_mtime_ns)])
        listing = self._folder / f"{key}.json"
        with contextlib.suppress(OSError, ValueError):
            built = self._object(key, json.loads(listing.read_text()))
            if _still_there(built) and _still_there(listing):
                return built
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            output, rule = Path(scratch, "unit.o"), Path(scratch, "unit.d")
            file = source if isinstance(source, Path) else Path(scratch, "sketch.cpp")
            if isinstance(source, str):
                file.write_text(source, "utf-8", "surrogateescape")
            self._run([*command, "-c", str(file), "-o", str(output), "-MMD", "-MF", str(rule)])
            listed = _prerequisites(rule.read_text(errors="surrogateescape"))
            inputs = [each for each in listed if not each.startswith(scratch)]
            rule.write_text(json.dumps(inputs))
            rule.replace(listing)
            return output.replace(self._object(key, inputs))

    def _object(self, key: str, inputs: list[str]) -> Path:
        contents = [hashlib.sha256(Path(each).read_bytes()).hexdigest() for each in inputs]
        return self._folder / f"{_digest([key, *contents])}.o"

    def _run(self, command: list[str]) -> None:
        result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
        said = (result.stdout + result.stderr).decode(errors="replace").strip()
        if result.returncode:
            raise BuildError(f"the sketch does not build:\n{said}")
        if said:
            self._say(said)

    def _drop_the_unused(self) -> None:
        for path in self._folder.iterdir():
            with contextlib.suppress(OSError):
                if path.stat().st_mtime < time.time() - _KEPT_S:
                    path.unlink()


def _digest(parts: list[str]) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def _still_there(path: Path) -> bool:
    try:
        os.utime(path)
    except OSError:
        return False
    return True


def _prerequisites(rule: str) -> list[str]:
    """Of a rule as a compiler writes it for make."""
    words = re.findall(r"(?:\\.|[^\s\\])+", rule.replace("\\\n", " ").partition(".o: ")[2])
    names = (re.sub(r"\\([ #])", r"\1", word).replace("$$", "$") for word in words)
    return [each for each in names if os.path.isfile(each)]
