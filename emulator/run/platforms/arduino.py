"""A sketch, built for the host against ncpemu's own Arduino core."""

import shutil
from pathlib import Path

from ncpemu import bridges
from ncpemu.run.platforms.base import Job, Platform
from ncpemu.run.process.program import Program, Say
from ncpemu.run.toolchain.compiler import Compiler
from ncpemu.run.toolchain.sketch import find_sketch, is_sketch
from ncpemu.run.toolchain.tools import cache_folder, find_tool
from ncpemu.run.toolchain.units import SECTIONS, units_of


class ArduinoOnHost(Platform):
    name = "arduino"

    def takes(self, job: Job) -> bool:
        # A folder may have the name of a tool, as in `make test`, but a sketch takes no arguments.
        is_a_tool = job.command[1:] and job.path.is_dir() and shutil.which(job.path.name)
        return is_sketch(job.path) and not is_a_tool

    def compiles(self, job: Job) -> bool:
        return is_sketch(job.path)

    def build(self, job: Job, scratch: Path, say: Say) -> Program:
        job.require_path()
        job.refuse_arguments()
        cxx = find_tool(("g++", "c++", "clang++"), "g++", "CXX")
        sketch = find_sketch(job.path, job.libraries)
        flags = ["-O1", "-g", "-w", "-fwrapv", *SECTIONS, *bridges.host_flags(arduino=True)]
        # Arduino.h comes first in C++, since it brings main and takes over names of the C library.
        as_c, as_cxx = (
            [*cxx, "-xc", *flags],
            [*cxx, *flags, "-fpermissive", "-include", "Arduino.h"],
        )
        compiler = Compiler(cache_folder(scratch), say)
        objects = map(str, compiler.compile(units_of(sketch, job.defines, as_c, as_cxx)))
        link = [*cxx, "-Wl,--gc-sections", *objects]
        return self._program(job, [str(compiler.make("", lambda output: [*link, "-o", output]))])
