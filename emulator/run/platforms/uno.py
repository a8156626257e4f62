"""A sketch or a hex file, on an emulated ATmega328P."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

from ncpemu import bridges
from ncpemu.run.platforms.base import Job, Platform
from ncpemu.run.process.program import Program, Say
from ncpemu.run.toolchain.compiler import Compiler, Unit
from ncpemu.run.toolchain.sketch import find_sketch, is_sketch
from ncpemu.run.toolchain.tools import MissingTool, cache_folder, find_tool
from ncpemu.run.toolchain.units import SECTIONS, units_of

AVR8JS = "avr8js@0.21.1"

_BRIDGE = Path(bridges.__file__).parent / "avr/main.js"
_AVR_PACKAGES = "gcc-avr avr-libc arduino-core-avr"
_DEBIAN_CORE = "/usr/share/arduino/hardware/arduino/avr"


class Uno(Platform):
    name = "uno"

    def takes(self, job: Job) -> bool:
        return _is_hex(job.path)

    def compiles(self, job: Job) -> bool:
        return is_sketch(job.path)

    def build(self, job: Job, scratch: Path, say: Say) -> Program:
        job.require_path()
        job.refuse_arguments()
        node, cache = find_tool(("node",), "nodejs npm"), cache_folder(scratch)
        firmware = job.path if _is_hex(job.path) else _hex_file(job, Compiler(cache, say))
        return self._program(job, [*node, str(_BRIDGE), str(_avr8js(cache, say)), str(firmware)])


def _is_hex(path: Path) -> bool:
    return path.suffix.lower() in (".hex", ".ihx")


def _hex_file(job: Job, compiler: Compiler) -> Path:
    (cc,), (cxx,), (archiver,), (objcopy,) = (
        find_tool((f"avr-{name}",), _AVR_PACKAGES) for name in ("gcc", "g++", "ar", "objcopy")
    )
    root = Path(os.environ.get("ARDUINO_AVR") or _DEBIAN_CORE)
    if not (core := root / "cores/arduino").is_dir():
        raise MissingTool(
            f"there is no Arduino core in {root}; set ARDUINO_AVR, or: apt install {_AVR_PACKAGES}"
        )
    target = ["-mmcu=atmega328p", "-Os"]
    flags = [*target, "-w", *SECTIONS, f"-I{core}", f"-I{root / 'variants/standard'}"]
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
    sketch = find_sketch(job.path, job.libraries, [root / "libraries"])
    own = [str(each) for each in compiler.compile(units_of(sketch, job.defines, as_c, as_cxx))]
    core_files = sorted(each for each in core.iterdir() if each.suffix in (".c", ".cpp", ".S"))
    core_units = [Unit(as_cxx if each.suffix == ".cpp" else as_c, each) for each in core_files]
    objects = [str(each) for each in compiler.compile(core_units)]
    archive = compiler.make(".a", lambda output: [archiver, "rcs", output, *objects])
    link = [cc, *target, "-Wl,--gc-sections", *own, str(archive), "-lm"]
    program = compiler.make(".elf", lambda output: [*link, "-o", output])
    return compiler.make(
        ".hex", lambda output: [objcopy, "-Oihex", "-R.eeprom", str(program), output]
    )


def _avr8js(cache: Path, say: Say) -> Path:
    if given := os.environ.get("NCPEMU_AVR8JS"):
        return Path(given).absolute()
    home = cache / AVR8JS
    if not home.is_dir():
        npm = find_tool(("npm",), "npm")
        say(f"installing {AVR8JS} with npm into {home}")
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            quiet = ["--silent", "--no-audit", "--no-fund", "--ignore-scripts"]
            command = [*npm, "install", *quiet, "--prefix", scratch, AVR8JS]
            if subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode:
                raise MissingTool(
                    f"npm could not install {AVR8JS}; set NCPEMU_AVR8JS to a copy of it"
                )
            with contextlib.suppress(OSError):  # another run was quicker
                Path(scratch, "node_modules/avr8js").rename(home)
    return home
