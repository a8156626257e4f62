"""A program that is ready to start, and why one cannot be started."""

import errno
import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple, Protocol

from ncpemu.client.blocking import Client
from ncpemu.protocols.results import Place

Reader = Callable[[bytes], object]
Say = Callable[[str], None]
"""Takes a remark for the user."""


class Route(Protocol):
    """What a running program needs of its platform."""

    @property
    def name(self) -> str: ...

    @property
    def speaks_protocol(self) -> bool: ...

    @property
    def unreached_hint(self) -> str | None: ...

    def serve(
        self, board: Client, program: "Program", folder: Path, warn: Say
    ) -> AbstractContextManager["Program"]: ...


class Program(NamedTuple):
    command: Sequence[str]
    environment: Mapping[str, str]
    platform: Route
    cwd: str | os.PathLike[str] | None = None
    stdout: Reader | None = None
    """Takes what the program writes. With None, the program has ncpemu's own stream."""
    stderr: Reader | None = None
    fed: bool = False
    """Whether its standard input comes from `feed`."""
    failures: Sequence[str] = ()
    """A bridge adds to it when the run cannot go on."""
    source_of: Callable[[str], list[Place]] | None = None
    """Turns the token of a call into places in the user's files."""
    mcu: str | None = None
    runs_on: str = "this machine"
    unchecked: str | None = None
    """What the route lets pass because no MCU was named."""

    def with_variables(self, variables: Mapping[str, str]) -> "Program":
        return self._replace(environment={**self.environment, **variables})


class CannotStart(OSError):
    """The program never ran."""


def cannot_start(number: int, program: Program) -> CannotStart:
    name, cause = program.command[0], os.strerror(number)
    here = Path(program.cwd or ".", name).is_file()
    if number == errno.ENOENT and here:
        cause += f"; for the file in this folder, write ./{name}"
        if "/" in name:
            cause = "its interpreter or its loader is missing"
    elif number == errno.ENOEXEC:
        cause += "; it is for another machine, or a script with no #! line"
    if here and name.endswith(".py") and not os.access(Path(program.cwd or ".", name), os.X_OK):
        cause = f"it is not executable; write python {name}, or give --platform micropython"
    return CannotStart(number, cause, name)


def locate(program: Program) -> str:
    """The file to start, looked up as a shell would."""
    name = program.command[0]
    if "/" in name:
        return name
    search = program.environment.get("PATH", os.defpath)
    found = shutil.which(name, path=search) or shutil.which(name, os.F_OK, search)
    if not found:
        raise cannot_start(errno.ENOENT, program)
    return os.path.abspath(found)
