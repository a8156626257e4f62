"""What every program is told of its board, and the private folder of its bridges."""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ncpemu.client.blocking import Client
from ncpemu.run.process.program import Program, Say


@contextlib.contextmanager
def bridged(board: Client, program: Program, warn: Say) -> Iterator[Program]:
    """Serve the bridges to the board that `board` is attached to, and point the program to them."""
    with _private_folder() as name:
        folder = Path(name).resolve()
        variables = {
            "NCPEMU_ADDRESS": board._target.plain_address(),
            "NCPEMU_BOARD": board.board_describe()["board"],
            "NCPEMU_BRIDGES": str(folder),
        }
        if token := board._target.token:
            variables["NCPEMU_TOKEN"] = token
        program = program.with_variables(variables)
        with program.platform.serve(board, program, folder, warn) as served:
            yield served


def _private_folder() -> tempfile.TemporaryDirectory[str]:
    """With a path that fits a socket address and LD_PRELOAD."""
    fits = re.fullmatch(r"[\w/.-]{1,60}", os.path.realpath(tempfile.gettempdir()), re.ASCII)
    return tempfile.TemporaryDirectory(prefix="ncpemu-", dir=None if fits else "/tmp")
