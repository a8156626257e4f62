"""Reading a value change dump as a stream, whatever wrote it."""

import codecs
import io
import json
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from vcd.reader import Token, TokenKind, VCDParseError, tokenize

from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.vcd_writer import SETTINGS_MARK, Setting

_UNIT_EXPONENTS = {"s": 9, "ms": 6, "us": 3, "ns": 0, "ps": -3, "fs": -6, "as": -9, "zs": -12}
_LEVELS = {"0": 0, "l": 0, "1": 1, "h": 1, "z": None}
_END_MARK = "ncpemu-end-of-file"
_SAMPLE_RATE = re.compile(r"Acquisition with .* at ([0-9]{1,9}(?:\.[0-9]{1,9})?) ([kMG]?)Hz")
# PulseView writes a channel's name as it was typed.
_SPACED_NAME = re.compile(r"(\$var wire 1 \S+ )(\w[^$\[\r\n]{0,80}\S)(?= \$end)")
_NOT_LOGIC = ("real", "realtime", "shortreal", "real_parameter", "string", "event")


class CaptureError(NcpemuError):
    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class CapturedSignal(NamedTuple):
    """One bit. Those of a vector are named like `port[3]`."""

    name: str
    path: str
    code: str
    bit: int


class Moment(NamedTuple):
    time_ns: int
    levels: list[tuple[CapturedSignal, int | None]]
    """None is high impedance. Unknown levels are left out."""


class _Ascii(io.RawIOBase):
    """What the tokenizer needs: ASCII, no sigrok preamble, and a mark that shows a cut-off end."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = self._clean(iter(chunks))
        self._left = b""
        self.lines = 0

    def readinto(self, buffer: Any) -> int:
        self._left = self._left or next(self._chunks, b"")
        part, self._left = self._left[: len(buffer)], self._left[len(buffer) :]
        buffer[: len(part)] = part
        return len(part)

    def _clean(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        chunk = next(chunks, b"")
        if chunk.startswith(b"PK"):
            raise CaptureError("this is a ZIP, such as a sigrok session; export it as a VCD")
        wide = chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        decoder = codecs.getincrementaldecoder("utf-16" if wide else "utf-8-sig")("replace")
        text = re.sub(r"\AMETA .*", "", decoder.decode(chunk))
        text = _SPACED_NAME.sub(lambda var: var[1] + var[2].replace(" ", "_"), text)
        while chunk:
            self.lines += text.count("\n")
            if text:
                yield text.encode("ascii", "replace")
            text = decoder.decode(chunk := next(chunks, b""))
        yield f"\n$comment {_END_MARK} $end\n".encode()


class Capture:
    """Reads the header at once, and the changes as `moments` is iterated."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self.signals: list[CapturedSignal] = []
        self.settings: list[Setting] = []
        self.by_ncpemu = False
        self.sample_ns = 0.0
        """The logic analyser's sampling period, if the file gives it."""
        self._unit_ns = Fraction(0)
        self._codes: set[str] = set()
        self._tokens = self._read_tokens(_Ascii(chunks))
        self._read_header()

    def moments(self, wanted: Iterable[CapturedSignal]) -> Iterator[Moment]:
        """Each time at which a wanted signal changes, and last the end of the capture."""
        by_code: dict[str, list[CapturedSignal]] = {code: [] for code in self._codes}
        for signal in wanted:
            by_code[signal.code].append(signal)
        numerator, denominator = self._unit_ns.as_integer_ratio()
        moment, stamp = Moment(0, []), 0
        for token in self._tokens:
            data: Any = token.data
            if token.kind is TokenKind.CHANGE_TIME:
                if data < stamp:
                    raise CaptureError(f"time goes back from {stamp} to {data}", _line(token))
                if data > stamp:
                    if moment.levels:
                        yield moment
                    moment, stamp = Moment(data * numerator // denominator, []), data
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                if data.id_code not in by_code:
                    raise CaptureError(f"no $var has the code {data.id_code!r}", _line(token))
                for signal in by_code[data.id_code]:
                    if (state := _state(data.value, signal.bit)) in _LEVELS:
                        moment.levels.append((signal, _LEVELS[state]))
        yield moment

    def _read_tokens(self, stream: _Ascii) -> Iterator[Token]:
        line = 1
        try:
            for token in tokenize(stream):
                if token.kind is TokenKind.COMMENT and token.comment.strip() == _END_MARK:
                    return
                if isinstance(token.data, str) and _END_MARK in token.data:
                    break
                line = token.span.end.line
                yield token
        except VCDParseError as error:
            cause = str(error).partition(" ")[2]
            line = min(error.loc.line - (error.loc.column <= 1), stream.lines + 1)
            raise CaptureError(f"not a valid VCD: {cause}", max(1, line)) from None
        except ValueError as error:
            raise CaptureError(f"not a valid VCD: {str(error)[:80]}", line) from None
        raise CaptureError("the file ends in the middle of a command", line)

    def _read_header(self) -> None:
        scopes: list[str] = []
        line = 1
        for token in self._tokens:
            data: Any = token.data
            line = _line(token)
            if token.kind is TokenKind.ENDDEFINITIONS:
                if not self._unit_ns:
                    raise CaptureError("the header gives no $timescale", line)
                return
            if token.kind is TokenKind.SCOPE:
                scopes.append(data.ident)
            elif token.kind is TokenKind.UPSCOPE:
                del scopes[-1:]
            elif token.kind is TokenKind.VAR:
                self._declare(data, scopes)
            elif token.kind is TokenKind.TIMESCALE:
                exponent = _UNIT_EXPONENTS[data.unit.value]
                self._unit_ns = int(data.magnitude) * Fraction(10) ** exponent
            elif token.kind is TokenKind.VERSION:
                self.by_ncpemu = data.strip() == "ncpemu"
            elif token.kind is TokenKind.COMMENT:
                self._read_comment(data.strip(), line)
        raise CaptureError("not a valid VCD: there is no $enddefinitions", line)

    def _declare(self, var: Any, scopes: list[str]) -> None:
        self._codes.add(var.id_code)
        if var.type_.value in _NOT_LOGIC or var.size > 64:
            return
        index = var.bit_index
        left, right = index if isinstance(index, tuple) else (var.size - 1, 0)
        for bit in range(var.size):
            name = var.ref_str
            if var.size > 1:
                name = f"{var.reference}[{right + (bit if left >= right else -bit)}]"
            self.signals.append(CapturedSignal(name, ".".join([*scopes, name]), var.id_code, bit))

    def _read_comment(self, text: str, line: int) -> None:
        if (rate := _SAMPLE_RATE.match(text)) and float(rate[1]):
            self.sample_ns = 1e9 / float(rate[1]) / 1000 ** " kMG".index(rate[2] or " ")
        elif text.startswith(SETTINGS_MARK):
            try:
                self.settings = [
                    Setting(int(time_ns), str(method), dict(params))
                    for time_ns, method, params in json.loads(text.removeprefix(SETTINGS_MARK))
                ]
            except (ValueError, TypeError, OverflowError, RecursionError):
                raise CaptureError(f"the {SETTINGS_MARK} comment is damaged", line) from None


def _line(token: Token) -> int:
    return token.span.start.line


def _state(value: int | str, bit: int) -> str:
    if isinstance(value, int):
        return str(value >> bit & 1)
    if bit < len(value):
        return value[-1 - bit].lower()
    return value[:1].lower().replace("1", "0")  # a short vector is extended from its left end
