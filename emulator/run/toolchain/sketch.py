"""What belongs to a sketch: its tabs, its other sources, and the libraries that it includes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ncpemu.bridges.arduino.prototypes import with_prototypes
from ncpemu.config import document
from ncpemu.protocols.errors import NcpemuError

SKETCH_SUFFIXES = (".ino", ".pde")
_SOURCE_SUFFIXES = (".c", ".cpp", ".cc", ".cxx", ".S")
_HEADER_SUFFIXES = (".h", ".hpp", ".hh")
_INCLUDE = re.compile(rb'(?m)^[ \t]*#[ \t]*include[ \t]*[<"]([^>"\n]+)')


class Sketch(NamedTuple):
    tabs: list[Path]
    sources: list[Path]
    include_folders: list[Path]

    def text(self) -> str:
        """The tabs as one source file, whose errors are told at the user's own lines."""
        parts = [f'#line 1 "{_quoted(tab)}"\n{_read(tab)}\n' for tab in self.tabs]
        return "#include <Arduino.h>\n" + with_prototypes("".join(parts))


class _Library(NamedTuple):
    folder: Path
    """The one with its public headers."""
    files: list[Path]


def is_sketch(path: Path) -> bool:
    return (
        bool(_files(path, SKETCH_SUFFIXES))
        if path.is_dir()
        else path.suffix.lower() in SKETCH_SUFFIXES
    )


def find_sketch(path: Path, given: Sequence[Path], bundled: Sequence[Path] = ()) -> Sketch:
    if not (path.exists() and is_sketch(path)):
        raise NcpemuError(f"{path} is no sketch; give an .ino file, or a folder that has one")
    folder = path if path.is_dir() else path.parent
    name = folder.resolve().name
    if path.is_dir() or path.stem == name:
        tabs = _files(folder, SKETCH_SUFFIXES)
        tabs.sort(key=lambda tab: (tab.stem != name, not _has_setup(tab)))
        own = _code(folder) + _code(folder / "src", deep=True)
    else:  # a file among others, to which only what it includes belongs
        tabs, own = [path], []
    libraries = [each for place in given for each in _libraries_in(place, required=True)]
    # An example of a library is built with that library.
    around = [each for each in folder.resolve().parents if (each / "library.properties").is_file()]
    for place in (folder / "libraries", folder / "lib", *around[:1], *bundled):
        libraries += _libraries_in(place, required=False)
    files, used = list(dict.fromkeys([*tabs, *own])), [folder]
    for file in files:  # which grows
        for header in _INCLUDE.findall(file.read_bytes()):
            more = _brought_in(header.decode(errors="replace"), file, folder, libraries, used)
            known = {each.resolve() for each in files}
            files += [each for each in more if each.resolve() not in known]
    return Sketch(tabs, [each for each in files if each.suffix in _SOURCE_SUFFIXES], used)


def _brought_in(
    header: str, file: Path, folder: Path, libraries: list[_Library], used: list[Path]
) -> list[Path]:
    for library in libraries:
        if (library.folder / header).is_file() and library.folder not in used[1:]:
            if not (folder / header).is_file() or folder.samefile(library.folder):
                used.append(library.folder)
                return library.files
        elif (library.folder / header).is_file():
            return []
    for beside in (file.parent / header, folder / header):
        if beside.is_file() and beside.suffix in _HEADER_SUFFIXES:
            return [beside, *filter(Path.is_file, map(beside.with_suffix, _SOURCE_SUFFIXES))]
    return []


def _libraries_in(place: Path, *, required: bool) -> list[_Library]:
    """It is a library in either layout, or a folder of libraries."""
    found = list(_as_library(place)) or [
        library for each in _folders(place) for library in _as_library(each)
    ]
    if required and not found:
        raise NcpemuError(f"--library {place}: there is no header in it, or in its src folder")
    return found


def _as_library(folder: Path) -> Iterator[_Library]:
    if _files(folder / "src", _HEADER_SUFFIXES, deep=True):
        yield _Library(folder / "src", _code(folder / "src", deep=True))
    elif _files(folder, _HEADER_SUFFIXES):
        yield _Library(folder, _code(folder) + _code(folder / "utility"))


def _folders(place: Path) -> list[Path]:
    return sorted(filter(Path.is_dir, place.glob("*")))


def _code(folder: Path, deep: bool = False) -> list[Path]:
    return _files(folder, _SOURCE_SUFFIXES + _HEADER_SUFFIXES, deep)


def _files(folder: Path, suffixes: Iterable[str], deep: bool = False) -> list[Path]:
    found = folder.glob("**/*" if deep else "*")
    wanted = (each for each in found if each.suffix in suffixes and not each.name.startswith("."))
    return sorted(filter(Path.is_file, wanted), key=lambda each: str(each).lower())


def _has_setup(tab: Path) -> bool:
    return bool(re.search(r"\bvoid\s+setup\s*\(", _read(tab)))


def _read(tab: Path) -> str:
    raw = tab.read_bytes()
    text = raw.decode(document.marked_encoding(raw) or "utf-8", "surrogateescape")
    return re.sub("\r+\n?", "\n", text).rstrip("\x1a")


def _quoted(path: Path) -> str:
    return re.sub(r'["\\]', r"\\\g<0>", str(path))
