"""Compiles and links, and keeps the results until what they were made of changes."""

import contextlib
import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.toolchain.cache_key import Inputs, digest, edited_since, unit_key

_KEPT_S = 30 * 24 * 3600
_WARNING = re.compile(r"(?m)^.+?:\d+:(?:\d+:)? warning: .*")
_MISSING_HEADER = re.compile(
    r"(?m)^(.+?:\d+):\d+: fatal error: '?(.+?)(?:: No such file|' file not found)"
)


class BuildError(NcpemuError):
    """The message is the compiler's."""


class MissingHeader(BuildError):
    """The build stopped at an #include."""

    def __init__(self, header: str, place: str) -> None:
        super().__init__(f"{place}: there is no {header}")
        self.header = header


class Unit(NamedTuple):
    command: list[str]
    source: Path | str
    """A file, or the text of one."""


class Compiled(NamedTuple):
    path: Path
    warnings: list[str]
    """One line each, which begins with a file and a line."""


class Compiler:
    """Runs a toolchain, with its results in a cache that runs share."""

    def __init__(
        self, cache: Path, say: Callable[[str], None], left_s: Callable[[], float | None]
    ) -> None:
        self._folder, self._say, self._left_s = cache / "built", say, left_s
        self._folder.mkdir(exist_ok=True)
        self._inputs = Inputs()

    def compile(self, units: Sequence[Unit]) -> list[Compiled]:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(self._compile, units))

    def make(self, suffix: str, command: Callable[[str], list[str]]) -> Path:
        """Run a tool whose inputs are files of this cache, and so are named by their content."""
        made = self._folder / (digest(command("")) + suffix)
        if not _still_there(made):
            with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
                if said := self._run(command(f"{scratch}/made{suffix}")):
                    self._say(said)
                Path(scratch, f"made{suffix}").replace(made)  # at once, as other runs may build too
            self._drop_the_unused()
        return made

    def precompiled(self, command: list[str], header: str) -> list[str]:
        """The flags that include a header first, from a form that GCC has compiled already."""
        text = f"#include <{header}>\n"
        (built,) = self.compile([Unit([*command, "-xc++-header"], text)])
        stub = built.path.with_suffix(".h")
        if not _still_there(stub):
            with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
                Path(scratch, "stub").write_text(text)
                Path(scratch, "stub").replace(stub)
        with contextlib.suppress(OSError):  # it is there, or the stub will do
            os.link(built.path, f"{stub}.gch")
        return ["-include", str(stub)]

    def _compile(self, unit: Unit) -> Compiled:
        key = unit_key(*unit)
        listing = self._folder / f"{key}.json"
        with contextlib.suppress(OSError, ValueError, KeyError):
            stored = json.loads(listing.read_text())
            built = self._object(key, unit, stored["inputs"])
            if built.name == stored["object"] and _still_there(built) and _still_there(listing):
                return Compiled(built, stored["warnings"])
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            output, rule = Path(scratch, "unit.o"), Path(scratch, "unit.d")
            file = unit.source if isinstance(unit.source, Path) else Path(scratch, "sketch.cpp")
            if isinstance(unit.source, str):
                file.write_text(unit.source, "utf-8", "surrogateescape")
            began_ns = os.stat(scratch).st_mtime_ns
            said = self._run(
                [*unit.command, "-c", str(file), "-o", str(output), "-MD", "-MF", str(rule)]
            )
            listed = _prerequisites(rule.read_text(errors="surrogateescape"))
            inputs = [each for each in listed if not each.startswith(scratch)]
            if edited_since(inputs, began_ns):  # the object may be of either version
                key, listing = digest([key, scratch]), Path(scratch, "unused")
            built, warnings = self._object(key, unit, inputs), _WARNING.findall(said)
            output.replace(built)
            rule.write_text(
                json.dumps({"inputs": inputs, "object": built.name, "warnings": warnings})
            )
            rule.replace(listing)
            return Compiled(built, warnings)

    def _object(self, key: str, unit: Unit, inputs: list[str]) -> Path:
        return self._folder / f"{digest([key, *self._inputs.state(*unit, inputs)])}.o"

    def _run(self, command: list[str]) -> str:
        result = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env={**os.environ, "LC_ALL": "C"},  # its messages are read
            timeout=self._left_s(),
        )
        said = (result.stdout + result.stderr).decode(errors="replace").strip()
        if result.returncode and (missing := _MISSING_HEADER.search(said)):
            raise MissingHeader(missing[2], missing[1])
        if result.returncode:
            raise BuildError(f"the sketch does not build:\n{said}")
        return said

    def _drop_the_unused(self) -> None:
        for path in self._folder.iterdir():
            with contextlib.suppress(OSError):
                if path.stat().st_mtime < time.time() - _KEPT_S:
                    path.unlink()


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
