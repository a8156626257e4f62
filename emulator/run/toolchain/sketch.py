"""What belongs to a sketch: its tabs, its other sources, and the libraries that it includes."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ncpemu.config import document
from ncpemu.protocols.errors import NcpemuError

SKETCH_SUFFIXES = (".ino", ".pde")
_SOURCE_SUFFIXES = (".c", ".cpp", ".cc", ".cxx", ".S")
_HEADER_SUFFIXES = (".h", ".hpp", ".hh")
_INCLUDE = re.compile(rb'(?m)^(?:\xef\xbb\xbf)?[ \t]*#[ \t]*include[ \t]*[<"]([^>"\n]+)')


class Sketch(NamedTuple):
    tabs: list[Path]
    sources: list[Path]
    include_folders: list[Path]
    own_folders: list[Path]
    """Those whose code the user writes, and gets warnings about."""
    flags: Sequence[str] = ()
    lacking: Sequence[str] = ()
    """Libraries that the project asks for and that are not installed."""
    library_flags: Mapping[Path, Sequence[str]] = {}
    """For the sources in a library's folder."""

    def flags_for(self, source: Path) -> list[str]:
        own = [flags for each, flags in self.library_flags.items() if source.is_relative_to(each)]
        includes = [f"-I{each}" for each in self.include_folders]
        return [*self.flags, *(flag for flags in own for flag in flags), *includes]

    def text(self) -> str:
        """The tabs as one source file, whose errors are told at the user's own lines."""
        parts = [f'#line 1 "{_quoted(tab)}"\n{_read(tab)}\n' for tab in self.tabs]
        return "#include <Arduino.h>\n" + "".join(parts)


class Library(NamedTuple):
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
    if path.is_dir() or path.stem == folder.resolve().name:
        tabs, own = tabs_in(folder), code_in(folder) + code_in(folder / "src", deep=True)
    else:  # a file among others, to which only what it includes belongs
        tabs, own = [path], []
    libraries = [each for place in given for each in libraries_in(place, required=True)]
    around = _library_around(folder)
    for place in (folder / "libraries", folder / "lib", *around, *bundled):
        libraries += libraries_in(place, required=False)
    return gathered(tabs, own, [folder], libraries)._replace(own_folders=[folder, *around])


def tabs_in(folder: Path) -> list[Path]:
    name = folder.resolve().name
    tabs = _files(folder, SKETCH_SUFFIXES)
    return sorted(tabs, key=lambda tab: (tab.stem != name, not _has_setup(tab)))


def gathered(
    tabs: list[Path], own: list[Path], folders: list[Path], libraries: list[Library]
) -> Sketch:
    """With every library and every file beside them that these files include."""
    files, used = list(dict.fromkeys([*tabs, *own])), list[Path]()
    known = {each.resolve() for each in files}
    for file in files:  # which grows
        for header in _INCLUDE.findall(_as_utf8(file)):
            for each in _brought_in(
                header.decode(errors="replace"), file, folders, libraries, used
            ):
                if each.resolve() not in known:
                    known.add(each.resolve())
                    files.append(each)
    sources = [each for each in files if each.suffix in _SOURCE_SUFFIXES]
    return Sketch(tabs, sources, [*folders, *used], folders)


def _library_around(folder: Path) -> list[Path]:
    """An example of a library is built with that library."""
    place = folder.resolve()
    for each in (place, *place.parents):
        if (each.parent / "library.properties").is_file():
            return [each.parent]
        if each.name.lower() in ("example", "examples") and any(_as_library(each.parent)):
            return [each.parent]
    return []


def _brought_in(
    header: str, file: Path, folders: list[Path], libraries: list[Library], used: list[Path]
) -> list[Path]:
    own = [each for each in folders if (each / header).is_file()]
    for library in libraries:
        if (library.folder / header).is_file():
            if library.folder in used:
                return []
            if not own or own[0].samefile(library.folder):
                used.append(library.folder)
                return library.files
    for beside in (file.parent / header, *(each / header for each in own)):
        if beside.is_file() and beside.suffix in _HEADER_SUFFIXES:
            return [beside, *filter(Path.is_file, map(beside.with_suffix, _SOURCE_SUFFIXES))]
    return []


def libraries_in(place: Path, *, required: bool) -> list[Library]:
    """It is a library in either layout, or a folder of libraries."""
    found = list(_as_library(place)) or [
        library for each in _folders(place) for library in _as_library(each)
    ]
    if required and not found:
        raise NcpemuError(f"--library {place}: there is no header in it, or in its src folder")
    return found


def _as_library(folder: Path) -> Iterator[Library]:
    if _files(folder / "include", _HEADER_SUFFIXES, deep=True):  # as PlatformIO allows
        yield Library(
            folder / "include", code_in(folder / "include", True) + code_in(folder / "src", True)
        )
    if _files(folder / "src", _HEADER_SUFFIXES, deep=True):
        yield Library(folder / "src", code_in(folder / "src", deep=True))
    elif _files(folder, _HEADER_SUFFIXES):
        yield Library(folder, code_in(folder) + code_in(folder / "utility"))


def _folders(place: Path) -> list[Path]:
    return sorted(filter(Path.is_dir, place.glob("*")))


def code_in(folder: Path, deep: bool = False) -> list[Path]:
    return _files(folder, _SOURCE_SUFFIXES + _HEADER_SUFFIXES, deep)


def _files(folder: Path, suffixes: Iterable[str], deep: bool = False) -> list[Path]:
    found = folder.glob("**/*" if deep else "*")
    wanted = (each for each in found if each.suffix in suffixes and not each.name.startswith("."))
    return sorted(filter(Path.is_file, wanted), key=lambda each: str(each).lower())


def _has_setup(tab: Path) -> bool:
    return bool(re.search(r"\bvoid\s+setup\s*\(", _read(tab)))


def _as_utf8(file: Path) -> bytes:
    return _read(file).encode(errors="surrogateescape")


def _read(tab: Path) -> str:
    raw = tab.read_bytes()
    text = raw.decode(document.marked_encoding(raw) or "utf-8", "surrogateescape")
    return re.sub("\r+\n?", "\n", text).rstrip("\x1a")


def _quoted(path: Path) -> str:
    return re.sub(r'["\\]', r"\\\g<0>", str(path))
