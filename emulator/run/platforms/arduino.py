"""Builds a sketch for the host, or for an ATmega328P, and gives the command that runs it."""

import contextlib
import os
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ncpemu import bridges
from ncpemu.run.toolchain.compiler import Compiler, Unit
from ncpemu.run.toolchain.sketch import Sketch, find_sketch
from ncpemu.run.toolchain.tools import MissingTool, find_tool

AVR8JS = "avr8js@0.21.1"

_BRIDGES = Path(bridges.__file__).parent
_AVR_PACKAGES = "gcc-avr avr-libc arduino-core-avr"
_DEBIAN_CORE = "/usr/share/arduino/hardware/arduino/avr"
_SECTIONS = ["-ffunction-sections", "-fdata-sections"]


class Build(NamedTuple):
    path: Path
    libraries: Sequence[Path]
    defines: Sequence[str]
    cache: Path
    say: Callable[[str], None]


def for_the_host(build: Build) -> list[str]:
    cxx = find_tool(("g++", "c++", "clang++"), "g++", "CXX")
    sketch = find_sketch(build.path, build.libraries)
    flags = ["-O1", "-g", "-w", "-fwrapv", *_SECTIONS, *bridges.host_flags(arduino=True)]
    # Arduino.h comes first in C++, since it brings main and takes over names of the C library.
    units = _units(
        sketch,
        build,
        [*cxx, "-xc", *flags],
        [*cxx, *flags, "-fpermissive", "-include", "Arduino.h"],
    )
    compiler = Compiler(build.cache, build.say)
    objects = [str(each) for each in compiler.compile(units)]
    return [
        str(compiler.make("", lambda output: [*cxx, "-Wl,--gc-sections", *objects, "-o", output]))
    ]


def for_an_uno(build: Build) -> list[str]:
    node = find_tool(("node",), "nodejs npm")
    is_built = build.path.suffix.lower() in (".hex", ".ihx")
    firmware = build.path if is_built else _hex_file(build)
    return [*node, str(_BRIDGES / "avr/main.js"), str(_avr8js(build)), str(firmware)]


def _hex_file(build: Build) -> Path:
    (cc,), (cxx,), (archiver,), (objcopy,) = (
        find_tool((f"avr-{name}",), _AVR_PACKAGES) for name in ("gcc", "g++", "ar", "objcopy")
    )
    root = Path(os.environ.get("ARDUINO_AVR") or _DEBIAN_CORE)
    if not (core := root / "cores/arduino").is_dir():
        raise MissingTool(
            f"there is no Arduino core in {root}; set ARDUINO_AVR, or: apt install {_AVR_PACKAGES}"
        )
    target = ["-mmcu=atmega328p", "-Os"]
    flags = [*target, "-w", *_SECTIONS, f"-I{core}", f"-I{root / 'variants/standard'}"]
    flags += ["-DF_CPU=16000000L", "-DARDUINO=10819", "-DARDUINO_AVR_UNO", "-DARDUINO_ARCH_AVR"]
    flags += ["-DDECIMAL_DIG=__DECIMAL_DIG__"]  # Debian's float.h lacks it in C++
    as_c = [cc, *flags]
    as_cxx = [
        cxx,
        *flags,
        "-std=gnu++11",
        "-fpermissive",
        "-fno-exceptions",
        "-fno-threadsafe-statics",
    ]
    compiler = Compiler(build.cache, build.say)
    sketch = find_sketch(build.path, build.libraries, [root / "libraries"])
    own = [str(each) for each in compiler.compile(_units(sketch, build, as_c, as_cxx))]
    core_files = sorted(each for each in core.iterdir() if each.suffix in (".c", ".cpp", ".S"))
    core_units = [Unit(as_cxx if each.suffix == ".cpp" else as_c, each) for each in core_files]
    objects = [str(each) for each in compiler.compile(core_units)]
    archive = compiler.make(".a", lambda output: [archiver, "rcs", output, *objects])
    link = [cc, *target, "-Wl,--gc-sections", *own, str(archive), "-lm"]
    program = compiler.make(".elf", lambda output: [*link, "-o", output])
    return compiler.make(
        ".hex", lambda output: [objcopy, "-Oihex", "-R.eeprom", str(program), output]
    )


def _units(sketch: Sketch, build: Build, as_c: list[str], as_cxx: list[str]) -> list[Unit]:
    own = [
        *(f"-D{each}" for each in build.defines),
        *(f"-I{each}" for each in sketch.include_folders),
    ]
    others = [
        Unit([*(as_c if each.suffix in (".c", ".S") else as_cxx), *own], each)
        for each in sketch.sources
    ]
    return [Unit([*as_cxx, *own, "-xc++"], sketch.text()), *others]


def _avr8js(build: Build) -> Path:
    if given := os.environ.get("NCPEMU_AVR8JS"):
        return Path(given).absolute()
    home = build.cache / AVR8JS
    if not home.is_dir():
        npm = find_tool(("npm",), "npm")
        build.say(f"installing {AVR8JS} with npm into {home}")
        with tempfile.TemporaryDirectory(dir=build.cache) as scratch:
            quiet = ["--silent", "--no-audit", "--no-fund", "--ignore-scripts"]
            command = [*npm, "install", *quiet, "--prefix", scratch, AVR8JS]
            if subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode:
                raise MissingTool(
                    f"npm could not install {AVR8JS}; set NCPEMU_AVR8JS to a copy of it"
                )
            with contextlib.suppress(OSError):  # another run was quicker
                Path(scratch, "node_modules/avr8js").rename(home)
    return home
