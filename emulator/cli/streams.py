"""Passes a program's output on, when ncpemu has to read it first."""

import contextlib
import os
import select
import sys

from ncpemu.run.process.deadline import Deadline


def pass_through(deadline: Deadline, chunk: bytes) -> None:
    """It waits for a slow reader, but not past the deadline."""
    with contextlib.suppress(OSError, ValueError):  # whoever read it has gone: not the verdict
        fd = sys.stdout.fileno()
        while chunk and select.select([], [fd], [], deadline.left_s())[1]:
            chunk = chunk[os.write(fd, chunk[: select.PIPE_BUF]) :]
