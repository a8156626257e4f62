"""All that a compiled file depends on. An old build for new sources would be a false pass.

That is the command and the compiler, the files that were read, and also the files that were not
there: a new header can shadow another, or turn a `__has_include`.
"""

import hashlib
import json
import os
import re
import shutil
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

_SEARCH_VARIABLES = ("CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH")
_SYSTEM = ("/usr/include/", "/usr/lib/")
_DIRECTIVE = re.compile(rb"(?m)^(?:\xef\xbb\xbf)?[ \t]*#(?:\\\r?\n|.)*")
_FILE_NAME = re.compile(rb'[<"]([^<>"\n]+)[>"]')


def digest(parts: Sequence[str]) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def unit_key(command: Sequence[str], source: Path | str) -> str:
    tool = os.stat(shutil.which(command[0]) or command[0])
    searched = [os.environ.get(name, "") for name in _SEARCH_VARIABLES]
    return digest([*command, str(source), os.getcwd(), str(tool.st_mtime_ns), *searched])


def edited_since(inputs: Iterable[str], time_ns: int) -> bool:
    return any(time_ns < os.stat(each).st_mtime_ns <= time.time_ns() for each in inputs)


class Inputs:
    """Reads each file once in a build."""

    def __init__(self) -> None:
        self._files: dict[str, tuple[str, set[str]]] = {}

    def state(self, command: Sequence[str], source: Path | str, inputs: Sequence[str]) -> list[str]:
        """Each input's content, and each file that one of their directives could name."""
        read = [self._read(each) for each in inputs]
        names = _names_in(os.fsencode(source)) | _names_in(os.fsencode("#" + " ".join(command)))
        names.update(*(its_names for _, its_names in read))
        folders = {*_searched(command), *(os.path.dirname(each) for each in inputs)}
        present = [path for folder in folders for path in _present(folder, names)]
        return [*(content for content, _ in read), *sorted(present)]

    def _read(self, path: str) -> tuple[str, set[str]]:
        if path not in self._files:
            if path.startswith(_SYSTEM):  # a package's, which is replaced and not edited
                self._files[path] = str(os.stat(path).st_mtime_ns), {os.path.basename(path)}
            else:
                content = Path(path).read_bytes()
                self._files[path] = hashlib.sha256(content).hexdigest(), _names_in(content)
        return self._files[path]


def _names_in(text: bytes) -> set[str]:
    lines = _DIRECTIVE.findall(text)
    return {os.fsdecode(name) for line in lines for name in _FILE_NAME.findall(line)}


def _searched(command: Sequence[str]) -> Iterator[str]:
    yield from (word[2:] for word in command if word.startswith("-I"))
    for name in _SEARCH_VARIABLES:
        yield from filter(None, os.environ.get(name, "").split(os.pathsep))


def _present(folder: str, names: set[str]) -> Iterator[str]:
    if f"{folder}/".startswith(_SYSTEM) or not os.path.isdir(folder or "."):
        return
    entries = {"..", ".", "", *os.listdir(folder or ".")}
    for name in names:
        if name.partition("/")[0] in entries and os.path.isfile(path := os.path.join(folder, name)):
            yield path
