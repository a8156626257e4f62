"""A sketch or a hex file, on an emulated ATmega328P."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

from ncpemu import bridges
from ncpemu.config.mcus import ATMEGA328P
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.platforms.base import Job, Platform
from ncpemu.run.platforms.sketches import compiler_for, is_source, sketch_of
from ncpemu.run.process.program import Program, Say
from ncpemu.run.toolchain.addresses import source_finder
from ncpemu.run.toolchain.compiler import Unit
from ncpemu.run.toolchain.tools import MissingTool, cache_folder, find_tool
from ncpemu.run.toolchain.units import SECTIONS, WARNINGS, compile_sketch

AVR8JS = "avr8js@0.21.1"

_BRIDGE = Path(bridges.__file__).parent / "avr/main.js"
_AVR_PACKAGES = "gcc-avr avr-libc arduino-core-avr"
_DEBIAN_CORE = "/usr/share/arduino/hardware/arduino/avr"
_EM_AVR = (83).to_bytes(2, "little")
_UNCHECKED = "No MCU is named, so the use of its pins was not checked."


class Uno(Platform):
    name = "uno"

    def takes(self, job: Job) -> bool:
        if job.mcu is None:
            return _is_hex(job.path) or _is_avr_elf(job.path)
        is_built = _is_hex(job.path) or job.path.suffix.lower() == ".elf" or _is_avr_elf(job.path)
        return job.mcu is ATMEGA328P and (is_built or is_source(job))

    def compiles(self, job: Job) -> bool:
        return is_source(job)

    def build(self, job: Job, scratch: Path, say: Say) -> Program:
        job.require_path()
        job.refuse_arguments()
        if job.mcu not in (None, ATMEGA328P):
            raise NcpemuError(
                f"the platform uno is an ATmega328P, and the MCU is the {job.mcu.title}"
            )
        node = find_tool(("node",), "nodejs npm")
        firmware = _elf_file(job, scratch, say) if is_source(job) else job.path
        avr8js = _avr8js(cache_folder(scratch), say)
        program = self._program(job, [*node, str(_BRIDGE), str(avr8js), str(firmware.absolute())])
        program = program.with_variables({"NCPEMU_MCU": job.mcu.as_json() if job.mcu else ""})
        return program._replace(
            source_of=source_finder("avr-addr2line", firmware, [_core_root(), Path("/usr/share")]),
            mcu=ATMEGA328P.name,
            runs_on="an emulated ATmega328P",
            unchecked=None if job.mcu else _UNCHECKED,
        )


def _is_hex(path: Path) -> bool:
    return path.suffix.lower() in (".hex", ".ihx")


def _is_avr_elf(path: Path) -> bool:
    if not path.is_file():
        return False
    with contextlib.suppress(OSError), path.open("rb") as file:
        header = file.read(20)
        return header[:4] == b"\x7fELF" and header[18:] == _EM_AVR
    return False


def _core_root() -> Path:
    return Path(os.environ.get("ARDUINO_AVR") or _DEBIAN_CORE)


def _elf_file(job: Job, scratch: Path, say: Say) -> Path:
    (cc,), (cxx,), (archiver,) = (
        find_tool((f"avr-{name}",), _AVR_PACKAGES) for name in ("gcc", "g++", "ar")
    )
    root = _core_root()
    if not (core := root / "cores/arduino").is_dir():
        raise MissingTool(
            f"there is no Arduino core in {root}; set ARDUINO_AVR, or: apt install {_AVR_PACKAGES}"
        )
    target = ["-mmcu=atmega328p", "-Os"]
    flags = [
        *target,
        "-gdwarf-2",
        *WARNINGS,
        *SECTIONS,
        f"-I{core}",
        f"-I{root / 'variants/standard'}",
    ]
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
    compiler, sketch = compiler_for(job, scratch, say), sketch_of(job, say, [root / "libraries"])
    # A tail call would take the user's line off the stack.
    own_c, own_cxx = ([*each, "-fno-optimize-sibling-calls"] for each in (as_c, as_cxx))
    own = compile_sketch(compiler, sketch, own_c, own_cxx, say, lambda header: None)
    core_files = sorted(each for each in core.iterdir() if each.suffix in (".c", ".cpp", ".S"))
    core_units = [Unit(as_cxx if each.suffix == ".cpp" else as_c, each) for each in core_files]
    objects = [str(each.path) for each in compiler.compile(core_units)]
    archive = compiler.make(".a", lambda output: [archiver, "rcs", output, *objects])
    link = [cc, *target, "-Wl,--gc-sections", *own, str(archive), "-lm"]
    return compiler.make(".elf", lambda output: [*link, "-o", output])


def _avr8js(cache: Path, say: Say) -> Path:
    if given := os.environ.get("NCPEMU_AVR8JS"):
        return Path(given).absolute()
    home = cache / AVR8JS
    if not home.is_dir():
        npm = find_tool(("npm",), "npm")
        say(f"installing {AVR8JS} with npm into {home}")
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            # npm's own cache is under HOME, which may be read-only.
            options = ["--no-audit", "--no-fund", "--ignore-scripts", "--cache", f"{scratch}/cache"]
            command = [*npm, "install", *options, "--prefix", scratch, AVR8JS]
            result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
            if result.returncode:
                said = result.stderr.decode(errors="replace").strip()
                raise MissingTool(
                    f"npm could not install {AVR8JS}; set NCPEMU_AVR8JS to a copy of it\n{said}"
                )
            with contextlib.suppress(OSError):  # another run was quicker
                Path(scratch, "node_modules/avr8js").rename(home)
    return home
