"""What the platforms that compile a sketch or a PlatformIO project share."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from ncpemu.run.platforms.base import Job
from ncpemu.run.process.program import Say
from ncpemu.run.toolchain.compiler import Compiler
from ncpemu.run.toolchain.platformio import Project, is_project
from ncpemu.run.toolchain.sketch import Sketch, find_sketch, is_sketch
from ncpemu.run.toolchain.tools import cache_folder


def is_source(job: Job) -> bool:
    # A folder may have the name of a tool, as in `make test`, but a sketch takes no arguments.
    is_a_tool = job.command[1:] and job.path.is_dir() and shutil.which(job.path.name)
    return (is_project(job.path) or is_sketch(job.path)) and not is_a_tool


def project_of(job: Job) -> Project | None:
    return Project(job.path, job.env) if is_source(job) and is_project(job.path) else None


def sketch_of(job: Job, say: Say, bundled: Sequence[Path] = ()) -> Sketch:
    if project := project_of(job):
        sketch = project.sketch(job.libraries, bundled, say)
    else:
        sketch = find_sketch(job.path, job.libraries, bundled)
    return sketch._replace(flags=[*sketch.flags, *(f"-D{each}" for each in job.defines)])


def compiler_for(job: Job, scratch: Path, say: Say) -> Compiler:
    return Compiler(cache_folder(scratch), say, job.deadline.left_s)
