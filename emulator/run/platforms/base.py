"""What every platform is, and what it is given."""

import contextlib
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import ClassVar, NamedTuple

from ncpemu.client.blocking import Client
from ncpemu.config.mcus import Mcu
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.process.deadline import Deadline
from ncpemu.run.process.program import Program, Say

_NO_DEADLINE = Deadline()
UNCHECKED_WITH_NO_MCU = "No MCU is named, so the use of its pins and timers was not checked."


class Job(NamedTuple):
    """What the user asked to run."""

    command: Sequence[str]
    environment: Mapping[str, str]
    cwd: str | os.PathLike[str] | None = None
    platform: str | None = None
    libraries: Sequence[Path] = ()
    defines: Sequence[str] = ()
    mcu: Mcu | None = None
    is_mcu_forced: bool = False
    """It wins over that of a project."""
    env: str | None = None
    """Of a PlatformIO project."""
    images: Sequence[Path] = ()
    """Further ones to load beside a binary."""
    deadline: Deadline = _NO_DEADLINE

    @property
    def path(self) -> Path:
        """The command's first word, as a file or a folder."""
        return Path(self.cwd or "", self.command[0])

    def require_path(self) -> None:
        if not self.path.exists():
            raise NcpemuError(f"{self.command[0]}: no such file or folder")

    def refuse_arguments(self) -> None:
        if len(self.command) > 1:
            program, first = self.command[:2]
            raise NcpemuError(f"a sketch takes no arguments; put {first} before {program}")


class Platform(ABC):
    """A kind of firmware, and its way to the board."""

    name: ClassVar[str]
    speaks_protocol: ClassVar[bool] = True
    """Its bridge owns the clock, finds halts, and tells the board what the program prints."""
    unreached_hint: ClassVar[str | None] = None
    """For a program that reached no chip, where nothing better is known."""

    def takes(self, job: Job) -> bool:
        """Whether a job that names no platform is this one's."""
        return False

    def compiles(self, job: Job) -> bool:
        """Whether the job is source code, to which libraries and defines apply."""
        return False

    def loads_images(self) -> bool:
        return False

    @abstractmethod
    def build(self, job: Job, scratch: Path, say: Say) -> Program:
        """`scratch` lasts for the run."""

    @contextlib.contextmanager
    def serve(self, board: Client, program: Program, folder: Path, warn: Say) -> Iterator[Program]:
        """Run what stands between the program and the board, and point the program to it.

        A program that speaks the protocol itself needs nothing. `folder` is private to the run.
        """
        yield program

    def _program(self, job: Job, command: Sequence[str]) -> Program:
        return Program(
            command, job.environment, self, job.cwd, mcu=job.mcu.name if job.mcu else None
        )
