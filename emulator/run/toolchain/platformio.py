"""A PlatformIO project: which MCU its environment is for, and what belongs to its build."""

import json
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

from ncpemu.config import mcus
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.toolchain.platformio_ini import FILE_NAME, Environment
from ncpemu.run.toolchain.sketch import Sketch, code_in, gathered, libraries_in, tabs_in

_MCU_OF_BOARD = (
    (r"\w*avr (uno|nanoatmega328(new)?|pro16mhzatmega328|atmega328p|diecimilaatmega328)", "uno"),
    (r".*espressif32\S* (?!.*(?:[sch][2356]|p4)(?:\b|_|box)|arduino_nano).*", "esp32"),
    (r".*raspberrypi\S* (?!.*(?:2350|pico2)).*", "rp2040"),
    (r".*nordicnrf52\S* .*(52840|rak4631|nano33ble|xiaoble).*", "nrf52840"),
)
"""Patterns for an environment's platform and board, with a space between."""
_PREPROCESSOR_FLAGS = ("-D", "-U", "-I", "-include")
_IN_EVERY_CORE = ("wire", "spi", "eeprom", "ticker", "preferences")


def is_project(path: Path) -> bool:
    return (path / FILE_NAME).is_file() or (path.name == FILE_NAME and path.is_file())


class Project:
    """One environment of a project. It downloads nothing."""

    def __init__(self, path: Path, name: str | None) -> None:
        self._root = path if path.is_dir() else path.parent
        self._environment = Environment(self._root, name)

    @property
    def mcu(self) -> mcus.Mcu | None:
        option = self._environment.option
        try:
            return mcus.find_mcu(option("board_build.mcu"))
        except ValueError:
            if option("board_build.mcu"):
                return None
        about = f"{''.join(option('platform').split()).split('@')[0]} {option('board')}".lower()
        named = (name for pattern, name in _MCU_OF_BOARD if re.fullmatch(pattern, about))
        return next(map(mcus.find_mcu, named), None)

    @property
    def has_esp32_core_2(self) -> bool:
        """PlatformIO's own espressif32 has that. Version 3 comes from a platform at a URL."""
        return "://" not in self._environment.option("platform") and self.mcu is mcus.ESP32

    def sketch(
        self, given: Sequence[Path], bundled: Sequence[Path], say: Callable[[str], None]
    ) -> Sketch:
        environment = self._environment
        if (framework := environment.items("framework")) and "arduino" not in framework:
            raise NcpemuError(
                f"{environment.place} uses {framework[0]}, and ncpemu builds only for Arduino"
            )
        self._refuse_another_clock()
        if self._has_the_mbed_core:
            say(f"{environment.place} uses the mbed core, and ncpemu follows arduino-pico")
        if environment.is_one_of_several:
            say(f"building {environment.place}; --env chooses another")
        if environment.option("extra_scripts"):
            say(f"the extra_scripts of {environment.place} are not run")
        source, include, lib = (environment.folder(name) for name in ("src", "include", "lib"))
        tabs, own = tabs_in(source), self._filtered(source)
        if not (tabs or own):
            raise NcpemuError(f"{source}: there is no source file to build")
        installed = environment.folder("libdeps", ".pio/libdeps") / environment.name
        extra = [
            self._root / Path(each).expanduser() for each in environment.items("lib_extra_dirs")
        ]
        libraries = [each for place in given for each in libraries_in(place, required=True)]
        ignored = {each.lower() for each in environment.items("lib_ignore")}
        for place in (lib, *extra, *self._local_dependencies(), installed, *bundled):
            found = libraries_in(place, required=False)
            libraries += [each for each in found if not ignored & _names_of(each.folder)]
        flags = list(self._flags(say))
        searched = [Path(each[2:]) for each in flags if each.startswith("-I")]
        present = {name for each in libraries for name in _names_of(each.folder)}
        return gathered(tabs, own, [include, source, *searched], libraries)._replace(
            own_folders=[source, include, lib],
            flags=flags,
            lacking=self._lacking(present),
            library_flags={each.folder: _manifest_flags(each.folder) for each in libraries},
        )

    def refuse_another_mcu(self, of_the_board: mcus.Mcu) -> None:
        if self.mcu is None and (board := self._environment.option("board")):
            raise NcpemuError(
                f"the project is for {board}, which is not known to have the board file's "
                f"{of_the_board.title}; if it has, give --mcu or set board_build.mcu"
            )

    @property
    def _has_the_mbed_core(self) -> bool:
        option = self._environment.option
        is_official = "://" not in option("platform") and not option("board_build.core")
        return self.mcu is mcus.RP2040 and is_official

    def _refuse_another_clock(self) -> None:
        given = self._environment.option("board_build.f_cpu").rstrip("UL")
        if self.mcu is mcus.ATMEGA328P and given not in ("", str(self.mcu.cpu_hz)):
            raise NcpemuError(
                f"{self._environment.place} sets f_cpu to {given}, and ncpemu's ATmega328P runs "
                "only at 16 MHz"
            )

    def _filtered(self, source: Path) -> list[Path]:
        option = self._environment.option
        rules = re.findall(r"([+-])<(.*?)>", option("build_src_filter") or option("src_filter"))
        kept = []
        for file in code_in(source, deep=True):
            name, wanted = file.relative_to(source).as_posix(), not rules
            for sign, pattern in rules:
                if fnmatch(name, pattern) or fnmatch(name, f"{pattern.rstrip('/')}/*"):
                    wanted = sign == "+"
            if wanted:
                kept.append(file)
        return kept

    def _flags(self, say: Callable[[str], None]) -> Iterator[str]:
        option = self._environment.option
        lines = f"{option('build_flags')}\n{option('build_src_flags')}".splitlines()
        if any(line.startswith("!") for line in lines):
            say(f"the command in the build_flags of {self._environment.place} is not run")
        try:
            words = iter(shlex.split(" ".join(line for line in lines if not line.startswith("!"))))
        except ValueError as error:
            raise NcpemuError(f"{self._environment.place}: build_flags: {error}") from None
        unwanted = option("build_unflags").replace("-D ", "-D").split()
        return (each for each in _portable(words, self._root) if each not in unwanted)

    def _local_dependencies(self) -> Iterator[Path]:
        for each in self._environment.items("lib_deps"):
            path = re.sub("^([^=]*=)?(symlink|file)://", "", each)
            if (self._root / path).is_dir():
                yield self._root / path

    def _lacking(self, present: set[str]) -> list[str]:
        def name_of(dependency: str) -> str:
            name = re.split("[@#]", dependency)[0].strip().rstrip("/").rpartition("/")[2]
            return name.removesuffix(".git").lower()

        listed = self._environment.items("lib_deps")
        return [each for each in listed if name_of(each) not in (*present, *_IN_EVERY_CORE)]


def _portable(words: Iterator[str], root: Path) -> Iterator[str]:
    """The flags for the preprocessor and the language. The others are for another compiler."""
    for word in words:
        if word in _PREPROCESSOR_FLAGS:
            word += next(words, "")
        if word.startswith("-I"):
            yield f"-I{root / word[2:]}"
        elif word.startswith("-include") and (root / word[8:]).is_file():
            yield f"-include{root / word[8:]}"
        elif word.startswith(_PREPROCESSOR_FLAGS):
            yield word
        elif standard := re.fullmatch(r"-std=(?:gnu|c)\+\+(\w+)", word):
            yield f"-std=gnu++{standard[1]}"


def _manifest_flags(library: Path) -> list[str]:
    """Those of `build.flags` in its library.json."""
    manifest = _root_of(library) / "library.json"
    try:
        flags = json.loads(manifest.read_bytes()).get("build", {}).get("flags", [])
        words = shlex.split(flags if isinstance(flags, str) else " ".join(flags))
    except FileNotFoundError:
        return []
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise NcpemuError(f"{manifest} cannot be read: {error}") from None
    return list(_portable(iter(words), manifest.parent))


def _root_of(library: Path) -> Path:
    return library.parent if library.name in ("src", "include") else library


def _names_of(library: Path) -> set[str]:
    return {_root_of(library).resolve().name.lower()}
