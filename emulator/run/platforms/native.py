"""The surroundings of a program that runs on a board: its bridges and its environment."""

import contextlib
import os
import re
import socket
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ncpemu.bridges.ftdi import relay
from ncpemu.bridges.ftdi.cable import Cable
from ncpemu.bridges.linux.nodes import serving_nodes
from ncpemu.bridges.listener import answering
from ncpemu.client.blocking import Client
from ncpemu.run.platforms import preload, qemu
from ncpemu.run.process.process import Program


@contextlib.contextmanager
def bridged(board: Client, program: Program, warn: Callable[[str], None]) -> Iterator[Program]:
    """Serve the bridges to the board that `board` is attached to, and point the program to them."""
    description = board.board_describe()
    with _folder() as folder, contextlib.ExitStack() as stack:
        root = Path(folder).resolve()
        environment = {
            **program.environment,
            "NCPEMU_ADDRESS": board.address,
            "NCPEMU_BOARD": description["board"],
            "NCPEMU_BRIDGES": str(root),
        }
        if token := board._target.token:
            environment["NCPEMU_TOKEN"] = token
        if program.platform in ("arduino", "uno", "micropython"):  # these speak the protocol
            yield program._replace(environment=environment)
            return
        if program.platform == "qemu":
            program = program._replace(environment=environment)
            yield stack.enter_context(qemu.with_devices(board, program, root, warn))
            return
        _prepend(environment, "PYTHONPATH", str(relay.SITE_FOLDER))
        answer = partial(relay.answer, Cable(board))
        stack.enter_context(answering(root / "ftdi", socket.SOCK_STREAM, answer))
        try:
            # Through a link, since LD_PRELOAD has no way to quote a path.
            (root / "preload.so").symlink_to(preload.find_library(root))
        except preload.NoLibrary as error:
            warn(f"/dev/i2c-N and /dev/gpiochip0 are not emulated: {error}")
        else:
            stack.enter_context(
                serving_nodes(board, description, root, program.platform == "raspberry-pi")
            )
            _prepend(environment, "LD_PRELOAD", str(root / "preload.so"))
            _prepend(environment, "ASAN_OPTIONS", "verify_asan_link_order=0")
            if reason := preload.out_of_reach(program.command[0]):
                warn(f"{reason}, so it will not see the emulated /dev/i2c-N and /dev/gpiochip0")
        yield program._replace(environment=environment)


def _folder() -> tempfile.TemporaryDirectory[str]:
    """Private, and with a path that fits a socket address and LD_PRELOAD."""
    fits = re.fullmatch(r"[\w/.-]{1,60}", os.path.realpath(tempfile.gettempdir()), re.ASCII)
    return tempfile.TemporaryDirectory(prefix="ncpemu-", dir=None if fits else "/tmp")


def _prepend(environment: dict[str, str], name: str, value: str) -> None:
    environment[name] = f"{value}:{environment[name]}" if environment.get(name) else value
