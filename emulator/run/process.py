"""A running program: its start, its streams, its signals and its end."""

import contextlib
import errno
import json
import os
import selectors
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, NamedTuple

_KEEPER = Path(__file__).parent / "keeper.py"

Reader = Callable[[bytes], object]


class Program(NamedTuple):
    command: Sequence[str]
    environment: Mapping[str, str]
    cwd: str | os.PathLike[str] | None = None
    stdout: Reader | None = None
    """Takes what the program writes. With None, the program has ncpemu's own stream."""
    stderr: Reader | None = None


class CannotStart(OSError):
    """The program never ran."""


def locate(program: Program) -> str:
    """The file to start, looked up as a shell would."""
    name = program.command[0]
    if "/" in name:
        return name
    search = program.environment.get("PATH", os.defpath)
    found = shutil.which(name, path=search) or shutil.which(name, os.F_OK, search)
    if not found:
        raise CannotStart(errno.ENOENT, os.strerror(errno.ENOENT), name)
    return os.path.abspath(found)


class Process:
    def __init__(self, program: Program) -> None:
        self.status: int | None = None
        """Once it has ended: its exit status, or minus the signal that killed it."""
        order = {
            "path": locate(program),
            "command": list(program.command),
            "environment": dict(program.environment),
        }
        self._link, its_end = socket.socketpair()
        with its_end:
            self._keeper = subprocess.Popen(
                [sys.executable, "-IS", _KEEPER, str(its_end.fileno())],
                pass_fds=[its_end.fileno(), *_inherited_descriptors(program)],
                cwd=program.cwd,
                stdout=program.stdout and subprocess.PIPE,
                stderr=program.stderr and subprocess.PIPE,
            )
        self._news = self._link.makefile("rb", buffering=0)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._link, selectors.EVENT_READ)
        self._follow(self._keeper.stdout, program.stdout)
        self._follow(self._keeper.stderr, program.stderr)
        self._link.sendall(json.dumps(order).encode() + b"\n")
        if "pid" not in (news := self._read_news()):
            self.close()
            number = news.get("errno", errno.ECHILD)
            raise CannotStart(number, os.strerror(number), program.command[0])

    def wait(self, timeout_s: float) -> int | None:
        """Hand on the output that there is, after waiting this long for some or for the end."""
        ready = self._selector.select(timeout_s if self.status is None else 0)
        for key, _ in ready:
            if key.fileobj is self._link:
                self._selector.unregister(self._link)
                self.status = self._read_news().get("status", -9)
                return self.wait(0)
        for key, _ in ready:
            if chunk := os.read(key.fd, 1 << 20):
                key.data(chunk)
            else:
                self._selector.unregister(key.fileobj)
        return self.status

    def send_signal(self, number: int) -> None:
        with contextlib.suppress(OSError):  # it has just ended
            self._link.send(bytes([number]))

    def close(self) -> None:
        """The keeper kills a program that it is left alone with."""
        for each in (self._news, self._link, self._selector):
            each.close()
        with self._keeper:
            pass

    def _follow(self, pipe: IO[bytes] | None, reader: Reader | None) -> None:
        if pipe:
            self._selector.register(pipe, selectors.EVENT_READ, reader)

    def _read_news(self) -> dict[str, int]:
        news: dict[str, int] = {}
        with contextlib.suppress(ConnectionError):
            news = json.loads(self._news.readline() or "{}")
        return news


def _inherited_descriptors(program: Program) -> list[int]:
    """What a shell gave ncpemu, as in `3>log` or `<(…)`, goes on to a program on its streams."""
    found = []
    for fd in map(int, os.listdir("/dev/fd")) if program.stderr is None else ():
        with contextlib.suppress(OSError):
            found += [fd] * (fd > 2 and os.get_inheritable(fd))
    return found
