"""A sketch, built for the host against ncpemu's own Arduino core."""

import re
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ncpemu import bridges
from ncpemu.config import mcus
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.platforms.base import UNCHECKED_WITH_NO_MCU, Job, Platform
from ncpemu.run.platforms.sketches import compiler_for, is_source, project_of, sketch_of
from ncpemu.run.process.program import Program, Say
from ncpemu.run.toolchain.addresses import source_finder
from ncpemu.run.toolchain.compiler import Unit
from ncpemu.run.toolchain.sketch import Sketch
from ncpemu.run.toolchain.tools import find_tool
from ncpemu.run.toolchain.units import SECTIONS, WARNINGS, compile_sketch

_CORE = Path(bridges.__file__).parent / "arduino"
# Frames give a finding its source. The core stays apart, so that only the user's code is counted.
_FLAGS = [
    "-O1",
    "-g1",
    "-fPIE",
    "-fwrapv",
    "-fno-omit-frame-pointer",
    "-DNCPEMU_SEPARATE_CORE",
    *SECTIONS,
]
# Warnings about formats would speak of the host's widths, and not of the MCU's.
_OF_THE_USER = ["-fsanitize-coverage=trace-pc", *WARNINGS, "-Wno-format"]
_CORE_VERSION = "-DESP_ARDUINO_VERSION_MAJOR="


class ArduinoOnHost(Platform):
    name = "arduino"

    def takes(self, job: Job) -> bool:
        return is_source(job)

    def compiles(self, job: Job) -> bool:
        return is_source(job)

    def build(self, job: Job, scratch: Path, say: Say) -> Program:
        job.require_path()
        job.refuse_arguments()
        if job.mcu and not job.mcu.arduino_pins:
            raise NcpemuError(f"there is no Arduino core for the {job.mcu.title}; give its binary")
        cxx = find_tool(("g++", "c++", "clang++"), "g++", "CXX")
        sketch, compiler = sketch_of(job, say), compiler_for(job, scratch, say)
        flags = [*_FLAGS, *bridges.host_flags(arduino=True), *_mcu_flags(job, sketch)]
        as_c, as_cxx = (
            [*cxx, "-xc", *flags, *_OF_THE_USER],
            [*cxx, *flags, *_OF_THE_USER, "-fpermissive"],
        )
        with ThreadPoolExecutor(1) as beside:
            cores = beside.submit(
                compiler.compile, [Unit([*cxx, *flags], _CORE / "ncpemu/core.cpp")]
            )
            # Arduino.h comes first in C++, since it takes over names of the C library.
            as_cxx += compiler.precompiled(as_cxx, "Arduino.h")
            # An AVR's compiler lets a function lack its return, and the host's only unoptimised.
            objects = compile_sketch(compiler, sketch, as_c, as_cxx, say, _header_hint, ["-O0"])
            (core,) = cores.result()
        link = [*cxx, "-pie", "-Wl,--gc-sections", *objects, str(core.path)]
        executable = compiler.make("", lambda output: [*link, "-o", output])
        return self._program(job, [str(executable)])._replace(
            source_of=source_finder("addr2line", executable, [_CORE.parent, _real(_CORE).parent]),
            runs_on=f"the host as the {job.mcu.title}" if job.mcu else "the host",
            unchecked=None if job.mcu else UNCHECKED_WITH_NO_MCU,
        )


def _real(folder: Path) -> Path:
    """An editable install has links to each file."""
    return (folder / "Arduino.h").resolve().parent


def _mcu_flags(job: Job, sketch: Sketch) -> list[str]:
    """The MCU's facts, as ncpemu/mcu.h takes them."""
    if (mcu := job.mcu) is None:
        return []

    def mask(pins: Iterable[int]) -> str:
        return f"0x{sum(1 << pin for pin in set(pins)):x}ull"

    timers = mcu.timers or {}
    facts = {
        mcu.name.upper(): 1,
        "MCU": f'"{mcu.title}"',
        "PINS": mask(mcu.pins),
        "OUTPUTS": mask(mcu.outputs),
        "FLASH_PINS": mask(mcu.flash),
        "PWM_PINS": mask(timers or mcu.outputs),
        "TIMERS": ",".join(str(timers.get(pin, -1)) for pin in range(max(mcu.pins) + 1)),
        "INTERRUPT_PINS": mask(mcu.interrupts or mcu.pins),
        "ADC_PINS": mask(mcu.adc),
        "ADC_BITS": mcu.adc_bits,
        "SDA_PINS": ",".join(mask(each.sda) for each in mcu.i2c),
        "SCL_PINS": ",".join(mask(each.scl) for each in mcu.i2c),
        "CONSTANTS": " ".join(
            f"NCPEMU_PIN({name},{pin})" for name, pin in mcu.arduino_pins.items()
        ),
    }
    flags = [f"-DNCPEMU_{name}={value}" for name, value in facts.items()]
    if mcu is not mcus.ATMEGA328P:
        flags.append("-funsigned-char")  # as on ARM and Xtensa
    flags += [f"-DF_CPU={mcu.cpu_hz}UL", *(f"-D{each}" for each in mcu.macros)]
    if mcu is mcus.ESP32:
        project = project_of(job)
        usual = _CORE_VERSION + ("2" if project and project.has_esp32_core_2 else "3")
        flags.append(next((each for each in sketch.flags if each.startswith(_CORE_VERSION)), usual))
    return flags


def _header_hint(header: str) -> str | None:
    if header.startswith(("avr/", "util/")):
        return "that is the AVR's own, so give --platform uno"
    if re.match(r"(WiFi|BLE|Bluetooth|bluefruit|HTTP|WebServer|LoRa|SX126)", header):
        return "radios are not emulated, so put that code behind a macro, or stub it in a --library"
    if re.match(r"(driver|soc|hal|hardware|pico|rom)/|esp_|nrf|stm32", header):
        return "an MCU's own SDK is not emulated, so use the Arduino API, or stub it in a --library"
    return None
