"""Reading a value change dump as a stream, whatever wrote it.

pyvcd reads the header. The changes are read here, since they are simple and there are millions.
"""

import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from vcd.reader import TokenKind, VCDParseError, tokenize

from ncpemu.protocols.captures.capture import (
    END,
    Capture,
    CapturedSignal,
    CaptureError,
    Change,
    sample_period_ns,
)
from ncpemu.protocols.captures.vcd_writer import SETTINGS_MARK, Setting

MAX_HEADER = 1 << 25
"""In characters."""

_UNIT_EXPONENTS = {"s": 9, "ms": 6, "us": 3, "ns": 0, "ps": -3, "fs": -6, "as": -9, "zs": -12}
_LEVELS = {"0": 0, "l": 0, "L": 0, "1": 1, "h": 1, "H": 1, "z": None, "Z": None}
_SCALARS = frozenset("01zZxXlLhHuUwW-")
_DUMPS = ("$dumpvars", "$dumpall", "$dumpon", "$dumpoff", "$end")
_SAMPLE_RATE = re.compile(r"Acquisition with .* at (.*)")
# PulseView writes a channel's name as it was typed.
_SPACED_NAME = re.compile(r"(\$var wire 1 \S+ )(\w[^$\[\r\n]{0,80}\S)(?= \$end)")
_NOT_LOGIC = ("real", "realtime", "shortreal", "real_parameter", "string", "event")


class VcdCapture(Capture):
    """A value change dump, read as a stream."""

    def __init__(self, lines: Iterable[str]) -> None:
        super().__init__()
        self._unit = Fraction(0)
        self._codes: set[str] = set()
        self._lines: Iterator[tuple[int, str]] = enumerate(lines, 1)
        self._read_header(self._take_header())
        self.unit_ns = float(self._unit)

    def changes(self, wanted: Sequence[CapturedSignal]) -> Iterator[Change]:
        by_code: dict[str, list[tuple[int, int]]] = {code: [] for code in self._codes}
        for place, signal in enumerate(wanted):
            by_code[signal.code].append((place, signal.bit))
        usual = {
            state + code: [(place, level) for place, _ in places]
            for code, places in by_code.items()
            if places and not any(bit for _, bit in places)
            for state, level in (("0", 0), ("1", 1))
        }
        numerator, denominator = self._unit.as_integer_ratio()
        stamp = time_ns = number = 0
        value, in_command = None, False  # a vector's, while its code is awaited
        for number, line in self._lines:
            for word in line.split():
                if in_command:
                    in_command = word != "$end"
                    continue
                if value is not None:
                    code = word
                elif word in usual:
                    for place, level in usual[word]:
                        yield time_ns, place, level
                    continue
                elif (first := word[0]) == "#":
                    try:
                        new = int(word[1:])
                    except ValueError:
                        new = _odd_stamp(word, number)
                    if new < stamp:
                        raise CaptureError(f"time goes back from {stamp} to {new}", number)
                    stamp, time_ns = new, new * numerator // denominator
                    continue
                elif first in _SCALARS:
                    value, code = first, word[1:]
                elif first in "bBrRsS":
                    value = word[1:] if first in "bB" else "x"
                    continue
                elif first == "$":
                    in_command = word not in _DUMPS
                    continue
                else:
                    raise CaptureError(f"not a valid VCD: {word[:20]!r} is no change", number)
                if code not in by_code:
                    raise CaptureError(f"no $var has the code {code[:20]!r}", number)
                for place, bit in by_code[code]:
                    # A short vector is extended from its left end.
                    state = value[-1 - bit] if bit < len(value) else value[:1].replace("1", "0")
                    if state in _LEVELS:
                        yield time_ns, place, _LEVELS[state]
                value = None
        if in_command or value is not None:
            raise CaptureError("the file ends in the middle of a command", number)
        yield time_ns, END, None

    def _take_header(self) -> str:
        lines, size, last_filled = list[str](), 0, 1
        for number, line in self._lines:
            head, mark, rest = line.partition("$enddefinitions")
            lines.append("" if number == 1 and line.startswith("META ") else head + mark)
            if mark:
                self._lines = chain([(number, rest)], self._lines)
                return "\n".join(lines) + " $end\n"
            last_filled = number if line.strip() else last_filled
            if (size := size + len(line) + 1) > MAX_HEADER:
                raise CaptureError(
                    f"the header is longer than the limit of {MAX_HEADER} characters"
                )
        raise CaptureError("not a valid VCD: there is no $enddefinitions", last_filled)

    def _read_header(self, text: str) -> None:
        text = _SPACED_NAME.sub(lambda var: var[1] + var[2].replace(" ", "_"), text)
        scopes: list[str] = []
        line = 1
        try:
            for token in tokenize(io.BytesIO(text.encode("ascii", "replace"))):
                data: Any = token.data
                line = token.span.start.line
                if token.kind is TokenKind.SCOPE:
                    scopes.append(data.ident)
                elif token.kind is TokenKind.UPSCOPE:
                    del scopes[-1:]
                elif token.kind is TokenKind.VAR:
                    self._declare(data, scopes)
                elif token.kind is TokenKind.TIMESCALE:
                    self._unit = (
                        int(data.magnitude) * Fraction(10) ** _UNIT_EXPONENTS[data.unit.value]
                    )
                elif token.kind is TokenKind.VERSION:
                    self.by_ncpemu = data.strip() == "ncpemu"
                elif token.kind is TokenKind.COMMENT:
                    self._read_comment(data.strip(), line)
        except VCDParseError as error:
            cause, line = str(error).partition(" ")[2], error.loc.line - (error.loc.column <= 1)
            raise CaptureError(f"not a valid VCD: {cause}", max(1, line)) from None
        except ValueError as error:
            raise CaptureError(f"not a valid VCD: {str(error)[:80]}", line) from None
        if not self._unit:
            raise CaptureError("the header gives no $timescale", line)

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
        if rate := _SAMPLE_RATE.match(text):
            self.sample_ns = sample_period_ns(rate[1])
        elif text.startswith(SETTINGS_MARK):
            try:
                self.settings = [
                    Setting(int(time_ns), str(method), dict(params))
                    for time_ns, method, params in json.loads(text.removeprefix(SETTINGS_MARK))
                ]
            except (ValueError, TypeError, OverflowError, RecursionError):
                raise CaptureError(f"the {SETTINGS_MARK} comment is damaged", line) from None


def _odd_stamp(word: str, line: int) -> int:
    try:
        return int(word[1:].removesuffix(".0"))
    except ValueError:
        raise CaptureError(f"not a valid VCD: {word[:20]!r} is no time", line) from None
