"""The platforms, and the choice of one for a job."""

import subprocess
from pathlib import Path

from ncpemu.config.mcus import Mcu
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.platforms.arduino import ArduinoOnHost
from ncpemu.run.platforms.base import Job, Platform
from ncpemu.run.platforms.linux import Linux, RaspberryPi
from ncpemu.run.platforms.micropython import MicroPython
from ncpemu.run.platforms.qemu import Qemu
from ncpemu.run.platforms.renode import Renode
from ncpemu.run.platforms.sketches import project_of
from ncpemu.run.platforms.uno import Uno
from ncpemu.run.process.program import Program, Say

REGISTRY: tuple[Platform, ...] = (
    Uno(),
    Renode(),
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
    if job.mcu and not job.is_mcu_forced and (project := project_of(job)):
        project.refuse_another_mcu(job.mcu)
    job = job._replace(mcu=job.mcu or mcu_of_project(job))
    platform = platform_of(job)
    if (job.libraries or job.defines) and not platform.compiles(job):
        raise NcpemuError("libraries and defines are for a sketch, which ncpemu builds")
    if job.env and not project_of(job):
        raise NcpemuError("--env is for a folder that has a platformio.ini")
    if job.images and not platform.loads_images():
        raise NcpemuError(f"the platform {platform.name} loads no further image")
    try:
        return platform.build(job, scratch, say)
    except subprocess.TimeoutExpired:
        job.deadline.check(", while the program was being built")
        raise


def mcu_of_project(job: Job) -> Mcu | None:
    return project.mcu if (project := project_of(job)) else None
