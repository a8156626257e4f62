"""A running program: its start, its streams, its signals and its end."""

import contextlib
import errno
import marshal
import os
import selectors
import signal
import socket
import subprocess
import sys
import time
from typing import IO

from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.process import reaper
from ncpemu.run.process.program import Program, Reader, cannot_start, locate

_FEED_S = 2.0


class Process:
    """A started program and all its children, under a reaper that outlives none of them."""

    def __init__(self, program: Program) -> None:
        self.status: int | None = None
        """Once it has ended: its exit status, or minus the signal that killed it."""
        self._failures = program.failures
        readers = {1: program.stdout, 2: program.stderr}
        self.shared_outputs = [fd for fd, reader in readers.items() if reader is None]
        """The descriptors of ncpemu's own that it writes to."""
        order = locate(program), list(program.command), dict(program.environment)
        self._link, its_end = socket.socketpair()
        with its_end:
            self._reaper = subprocess.Popen(
                [sys.executable, "-IS", reaper.__file__, str(its_end.fileno())],
                pass_fds=[its_end.fileno(), *_inherited_descriptors(program)],
                cwd=program.cwd,
                bufsize=0,
                stdin=subprocess.PIPE if program.fed else None,
                stdout=program.stdout and subprocess.PIPE,
                stderr=program.stderr and subprocess.PIPE,
            )
        self._news = self._link.makefile("rb", buffering=0)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._link, selectors.EVENT_READ)
        self._follow(self._reaper.stdout, program.stdout)
        self._follow(self._reaper.stderr, program.stderr)
        self._link.sendall(marshal.dumps(order))
        if "pid" not in (news := self._read_news()):
            self.close()
            raise cannot_start(news.get("errno", errno.ECHILD), program)

    def wait(self, timeout_s: float) -> int | None:
        """Hand on the output that there is, after waiting this long for some or for the end."""
        if self._failures and self.status is None:
            cause, self._failures = self._failures[0], ()
            raise NcpemuError(cause)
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

    def wait_to_end(self, timeout_s: float) -> int | None:
        deadline_s = time.monotonic() + timeout_s
        while self.wait(0.05) is None and time.monotonic() < deadline_s:
            pass
        return self.status

    def feed(self, data: bytes) -> bool:
        """Whether the program's standard input took it all."""
        assert self._reaper.stdin
        fd, deadline_s = self._reaper.stdin.fileno(), time.monotonic() + _FEED_S
        os.set_blocking(fd, False)
        while data and time.monotonic() < deadline_s:
            try:
                data = data[os.write(fd, data) :]
            except BlockingIOError:
                self.wait(0.01)
            except BrokenPipeError:
                self.wait_to_end(_FEED_S)
                break
        return not data

    def pids(self) -> list[int]:
        return reaper.descendants(self._reaper.pid) if os.path.exists("/proc/self/stat") else []

    def end(self, *, ask_first: bool = True) -> None:
        asked = [signal.SIGTERM] if ask_first else []
        for number in asked + [signal.SIGKILL] * 3:
            self.signal_tree(number)
            if self.wait_to_end(reaper.GRACE_S) is not None:
                return

    def send_signal(self, number: int) -> None:
        with contextlib.suppress(OSError):  # it has just ended
            self._link.send(bytes([number]))

    def signal_tree(self, number: int) -> None:
        self.send_signal(number | reaper.TO_THE_TREE)

    def close(self) -> None:
        """The reaper ends a tree that it is left alone with."""
        for each in (self._news, self._link, self._selector):
            each.close()
        with self._reaper:
            pass

    def _follow(self, pipe: IO[bytes] | None, reader: Reader | None) -> None:
        if pipe:
            self._selector.register(pipe, selectors.EVENT_READ, reader)

    def _read_news(self) -> dict[str, int]:
        with contextlib.suppress(ConnectionError, ValueError):
            kind, number = self._news.readline().decode().split()
            return {kind: int(number)}
        return {}


def _inherited_descriptors(program: Program) -> list[int]:
    """What a shell gave ncpemu, as in `3>log` or `<(…)`, goes on to a program on its streams."""
    found = []
    for fd in map(int, os.listdir("/dev/fd")) if program.stderr is None else ():
        with contextlib.suppress(OSError):
            if fd > 2 and os.get_inheritable(fd):
                found.append(fd)
    return found
