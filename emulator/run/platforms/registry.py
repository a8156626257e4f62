"""The platforms, and the choice of one for a job."""

from pathlib import Path

from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.platforms.arduino import ArduinoOnHost
from ncpemu.run.platforms.base import Job, Platform
from ncpemu.run.platforms.linux import Linux, RaspberryPi
from ncpemu.run.platforms.micropython import MicroPython
from ncpemu.run.platforms.qemu import Qemu
from ncpemu.run.platforms.uno import Uno
from ncpemu.run.process.program import Program, Say

REGISTRY: tuple[Platform, ...] = (
    Uno(),
    ArduinoOnHost(),
    MicroPython(),
    Qemu(),
    RaspberryPi(),
    Linux(),
)
"""A job that names no platform goes to the first that takes it."""
PLATFORMS = {each.name: each for each in REGISTRY}


def platform_of(job: Job) -> Platform:
    if job.platform is None:
        return next(each for each in REGISTRY if each.takes(job))
    if job.platform not in PLATFORMS:
        raise ValueError(f"there is no platform {job.platform!r}; known: {', '.join(PLATFORMS)}")
    return PLATFORMS[job.platform]


def prepared(job: Job, scratch: Path, say: Say) -> Program:
    """Build it if need be. `scratch` must last for the run."""
    platform = platform_of(job)
    if (job.libraries or job.defines) and not platform.compiles(job):
        raise NcpemuError("libraries and defines are for a sketch, which ncpemu builds")
    return platform.build(job, scratch, say)
