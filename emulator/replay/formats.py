"""Tells a capture's format by its content, and opens it."""

import contextlib
import re
import tempfile
from collections.abc import Collection, Iterator
from functools import partial
from itertools import chain
from typing import IO

from ncpemu.protocols.captures.capture import Capture, CaptureError, encoding_of, text_lines
from ncpemu.protocols.captures.csv_reader import CsvCapture
from ncpemu.protocols.captures.csv_table import CsvTable
from ncpemu.protocols.captures.i2c_table_reader import I2cTableCapture, is_decoded_table
from ncpemu.protocols.captures.sr_reader import MAX_UNPACKED_BYTES, SrCapture
from ncpemu.protocols.captures.vcd_reader import VcdCapture

_CHUNK_BYTES = 1 << 16
_VCD_COMMAND = re.compile(r"(?m)^\s*\$(date|version|comment|timescale|scope|var)\b")


@contextlib.contextmanager
def opened(file: IO[bytes], sample_ns: float, addresses: Collection[int]) -> Iterator[Capture]:
    """`sample_ns` wins over what the file says. `addresses` are the board's, on I²C."""
    first = file.read(_CHUNK_BYTES)
    chunks = chain([first], iter(partial(file.read, _CHUNK_BYTES), b""))
    if first.startswith((b"PK\3\4", b"PK\5\6")):
        with contextlib.ExitStack() as stack:
            yield SrCapture(file if file.seekable() else _spooled(stack, chunks), sample_ns)
    elif _VCD_COMMAND.search(first.decode(encoding_of(first), "replace")):
        capture = VcdCapture(text_lines(chunks))
        capture.sample_ns = sample_ns or capture.sample_ns
        yield capture
    elif is_decoded_table(table := CsvTable(text_lines(chunks))):
        yield I2cTableCapture(table, addresses)
    else:
        yield CsvCapture(table, sample_ns, tempfile.TemporaryFile)


def _spooled(stack: contextlib.ExitStack, chunks: Iterator[bytes]) -> IO[bytes]:
    """A ZIP is read from its end, which a pipe cannot give."""
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    for chunk in chunks:
        copy.write(chunk)
        if copy.tell() > MAX_UNPACKED_BYTES:
            raise CaptureError(f"the session is over the limit of {MAX_UNPACKED_BYTES} bytes")
    return copy
