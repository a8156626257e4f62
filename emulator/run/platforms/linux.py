"""A program of this machine, which finds the board behind device nodes or a virtual FT232H."""

import contextlib
import socket
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ncpemu.bridges.ftdi import relay
from ncpemu.bridges.ftdi.cable import Cable
from ncpemu.bridges.linux.nodes import serving_nodes
from ncpemu.bridges.listener import answering
from ncpemu.client.blocking import Client
from ncpemu.config.fields import printable
from ncpemu.run.platforms import preload
from ncpemu.run.platforms.base import Job, Platform
from ncpemu.run.process.program import Program, Say


class Linux(Platform):
    name = "linux"
    speaks_protocol = False
    unreached_hint = (
        "The board is at /dev/i2c-N and /dev/gpiochip0. A static binary, a Go program or a new "
        "environment without LD_PRELOAD does not see them."
    )
    _is_raspberry_pi = False

    def takes(self, job: Job) -> bool:
        return True

    def build(self, job: Job, scratch: Path, say: Say) -> Program:
        return self._program(job, job.command)

    @contextlib.contextmanager
    def serve(self, board: Client, program: Program, folder: Path, warn: Say) -> Iterator[Program]:
        program = _prepended(program, "PYTHONPATH", str(relay.SITE_FOLDER))
        with contextlib.ExitStack() as stack:
            answer = partial(relay.answer, Cable(board))
            stack.enter_context(answering(folder / "ftdi", socket.SOCK_STREAM, answer))
            try:
                # Through a link, since LD_PRELOAD has no way to quote a path.
                (folder / "preload.so").symlink_to(preload.find_library(folder))
            except preload.NoLibrary as error:
                warn(f"/dev/i2c-N and /dev/gpiochip0 are not emulated: {error}")
            else:
                nodes = serving_nodes(board, board.board_describe(), folder, self._is_raspberry_pi)
                stack.enter_context(nodes)
                program = _prepended(program, "LD_PRELOAD", str(folder / "preload.so"))
                program = _prepended(program, "ASAN_OPTIONS", "verify_asan_link_order=0")
                if reason := preload.out_of_reach(program.command[0]):
                    cause = (
                        f"{reason}, so it will not see the emulated /dev/i2c-N and /dev/gpiochip0"
                    )
                    warn(cause)
                    board.firmware_cause(f"{printable(cause)[-255:]}.")
            yield program


class RaspberryPi(Linux):
    name = "raspberry-pi"
    _is_raspberry_pi = True

    def takes(self, job: Job) -> bool:
        return False


def _prepended(program: Program, name: str, value: str) -> Program:
    before = program.environment.get(name)
    return program.with_variables({name: f"{value}:{before}" if before else value})
