"""The surroundings of a program that runs on a board: its bridges, and its time limit."""

import contextlib
import os
import re
import signal
import socket
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from ncpemu.bridges.doorman import answering
from ncpemu.bridges.ftdi import relay
from ncpemu.bridges.ftdi.cable import Cable
from ncpemu.bridges.linux import library
from ncpemu.bridges.linux.nodes import serving_nodes
from ncpemu.client.blocking import Client
from ncpemu.client.caller import Caller
from ncpemu.protocols.errors import NcpemuError

HALTED_AFTER_S = 5.0
"""A program that owns the clock and leaves it alone for this long is taken to have halted."""
GRACE_S = 2.0
"""Between SIGTERM and SIGKILL."""


@contextlib.contextmanager
def bridged(
    board: Client, program: str, inherited: Mapping[str, str], warn: Callable[[str], None]
) -> Iterator[dict[str, str]]:
    """Serve the bridges to the board that `board` is attached to, and give the environment."""
    description = board.board_describe()
    with _folder() as folder, contextlib.ExitStack() as stack:
        root = Path(folder).resolve()
        environment = {
            **inherited,
            "NCPEMU_ADDRESS": board.address,
            "NCPEMU_BOARD": description["board"],
            "NCPEMU_BRIDGES": str(root),
        }
        _prepend(environment, "PYTHONPATH", str(relay.SITE_FOLDER))
        answer = partial(relay.answer, Cable(board))
        stack.enter_context(answering(root / "ftdi", socket.SOCK_STREAM, answer))
        try:
            # Through a link, since LD_PRELOAD has no way to quote a path.
            (root / "preload.so").symlink_to(library.find_library(root))
        except library.NoLibrary as error:
            warn(f"/dev/i2c-N and /dev/gpiochip0 are not emulated: {error}")
        else:
            stack.enter_context(serving_nodes(board, description, root))
            _prepend(environment, "LD_PRELOAD", str(root / "preload.so"))
            _prepend(environment, "ASAN_OPTIONS", "verify_asan_link_order=0")
            if reason := library.out_of_reach(program):
                warn(f"{reason}, so it will not see the emulated /dev/i2c-N and /dev/gpiochip0")
        yield environment


class TimeLimit:
    """Ends a program at a time of the board's. One that owns the clock ends there by itself."""

    def __init__(self, board: Caller, end_ns: int, warn: Callable[[str], None]) -> None:
        self._board, self._warn = board, warn
        self.end_ns = end_ns
        self.environment = {"NCPEMU_UNTIL_NS": str(end_ns)}
        self._seen = (-1, 0.0)
        self._stopped_s: float | None = None

    def caused(self, status: int) -> bool:
        """Whether an exit status, negative for a signal, only says that time was up."""
        ours = (-signal.SIGTERM, -signal.SIGKILL, 128 + signal.SIGTERM)
        return self._stopped_s is not None and status in ours

    def enforce(self, send: Callable[[int], None]) -> None:
        """Call it often while the program runs."""
        if self._stopped_s is not None:
            if time.monotonic() > self._stopped_s + GRACE_S:
                send(signal.SIGKILL)
        elif self._is_over():
            self._stopped_s = time.monotonic()
            send(signal.SIGTERM)

    def _is_over(self) -> bool:
        try:
            info = self._board.board_describe()
        except NcpemuError:
            return True
        time_ns, realtime = info["time_ns"], info["clock"] == "realtime"
        if realtime and time_ns >= self.end_ns:
            return True
        if time_ns != self._seen[0]:
            self._seen = (time_ns, time.monotonic())
        # A realtime board stands until the program first uses it.
        patience_s = max(HALTED_AFTER_S, (self.end_ns - time_ns) / 1e9 * realtime)
        if time.monotonic() < self._seen[1] + patience_s:
            return False
        if not realtime and time_ns < self.end_ns:
            self._warn("the program has stopped moving time, so the board runs on without it")
            self._board.clock_advance(self.end_ns - time_ns)
        return True


def _folder() -> tempfile.TemporaryDirectory[str]:
    """Private, and with a path that fits a socket address and LD_PRELOAD."""
    fits = re.fullmatch(r"[\w/.-]{1,60}", os.path.realpath(tempfile.gettempdir()), re.ASCII)
    return tempfile.TemporaryDirectory(prefix="ncpemu-", dir=None if fits else "/tmp")


def _prepend(environment: dict[str, str], name: str, value: str) -> None:
    environment[name] = f"{value}:{environment[name]}" if environment.get(name) else value
