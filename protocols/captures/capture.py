"""What every reader of a capture gives, whatever the file's format."""

import codecs
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ncpemu.config.document import marked_encoding
from ncpemu.protocols.captures.vcd_writer import Setting
from ncpemu.protocols.errors import NcpemuError

MAX_LINE = 1 << 20
"""In characters."""

_RATE = re.compile(r"\s*([0-9]{1,12}(?:[.,][0-9]{1,9})?) ?([kMG]?)(?:Hz)?")


class CaptureError(NcpemuError):
    """A capture that cannot be read. The message names the cause."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class CapturedSignal(NamedTuple):
    """One bit. Those of a vector are named like `port[3]`."""

    name: str
    path: str
    code: str
    bit: int


Change = tuple[int, int, int | None]
"""A time in nanoseconds, a signal's place among those wanted, and its level, or None for high
impedance. There are millions, so it is a plain tuple."""
END = -1
"""In place of a signal, in a last change that only says when the capture ends."""


class Capture(ABC):
    """Reads the header at once, and the rest as `changes` is iterated."""

    def __init__(self) -> None:
        self.signals: list[CapturedSignal] = []
        self.settings: list[Setting] = []
        self.by_ncpemu = False
        self.sample_ns = 0.0
        """The logic analyser's sampling period, if that is known."""
        self.unit_ns = 0.0
        """What the file's times are rounded to."""
        self.has_volts = False
        self.has_wire_timing = True
        """Not so if its edges are made up from decoded bytes."""
        self.quickest: dict[int, tuple[int, int]] = {}
        """For each address at which a table shows SCL too fast, its period and when that was."""
        self.notes: list[str] = []
        """Sentences on how the file was understood. All are there once a change has been read."""

    @abstractmethod
    def changes(self, wanted: Sequence[CapturedSignal]) -> Iterator[Change]: ...


def channels(names: Iterable[tuple[int, str]]) -> list[CapturedSignal]:
    """Of a logic analyser, from their numbers and their names as people typed them."""
    plain = [(number, "_".join(name.split())) for number, name in names]
    return [CapturedSignal(name, name, "", number) for number, name in plain]


def sample_period_ns(rate: str) -> float:
    """From a rate as sigrok writes it, such as `24 MHz`. It is 0 for anything else."""
    found = _RATE.match(rate)
    hertz = (
        float(found[1].replace(",", ".")) * 1000 ** " kMG".index(found[2] or " ") if found else 0
    )
    return 1e9 / hertz if hertz else 0.0


def text_lines(chunks: Iterable[bytes]) -> Iterator[str]:
    """In UTF-8 or UTF-16, with any line ending. Bytes that are neither become U+FFFD."""
    decoder, rest = None, ""
    for chunk in chunks:
        decoder = decoder or codecs.getincrementaldecoder(encoding_of(chunk))("replace")
        text = rest + decoder.decode(chunk)
        cut_in_an_ending = text.endswith("\r")
        if "\r" in text:
            text = re.sub("\r+\n?", "\n", text.rstrip("\r"))
        *lines, rest = text.split("\n")
        if cut_in_an_ending:
            rest += "\r"
        if len(rest) > MAX_LINE:
            raise CaptureError(f"a line is longer than the limit of {MAX_LINE} characters")
        yield from lines
    if rest := rest.rstrip("\r\x1a"):
        yield rest


def encoding_of(start: bytes) -> str:
    return marked_encoding(start) or "utf-8"
