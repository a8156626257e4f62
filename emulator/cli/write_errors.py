"""A full disk or a full standard output ends a command with one line."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator

import click

_CANNOT_WRITE = ("ENOSPC", "EDQUOT", "EFBIG", "EIO")


@contextlib.contextmanager
def told_in_one_line() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if errno.errorcode.get(error.errno or 0) not in _CANNOT_WRITE:
            raise
        what = "read or write a file" if error.errno == errno.EIO else "write the output"
        place = f" ({error.filename})" if error.filename else ""
        with contextlib.suppress(OSError):
            click.echo(f"Error: cannot {what}{place}: {error.strerror}", err=True)
        sys.exit(1)
    finally:
        _drop_what_cannot_be_written()


def _drop_what_cannot_be_written() -> None:
    """Python would try it again as it exits, print the exception, and change the status to 120."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except (OSError, ValueError):
            with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
