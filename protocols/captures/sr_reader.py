"""Reading a sigrok session, version 1 or 2: a ZIP of raw samples and a file that describes them."""

import configparser
import contextlib
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress
from typing import IO

from ncpemu.protocols.captures.capture import (
    END,
    Capture,
    CapturedSignal,
    CaptureError,
    Change,
    channels,
    sample_period_ns,
)

MAX_UNPACKED_BYTES = 1 << 32
MAX_METADATA_BYTES = 1 << 16
MAX_UNIT_BYTES = 64

_SAMPLES_AT_ONCE = 1 << 16
_NONZERO = re.compile(rb"[^\0]")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    ValueError,
    OSError,
    OverflowError,
)


@contextlib.contextmanager
def _as_capture_errors() -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, configparser.Error) as error:
        raise CaptureError(f"not a valid sigrok session: {str(error)[:120]}") from None


def _marked(marks: bytes, unit: int) -> Iterable[int]:
    """The samples that have a byte other than 0. A search is quicker where there are few."""
    if marks.count(0) > 0.9 * len(marks):
        offsets: Iterable[int] = map(re.Match.start, _NONZERO.finditer(marks))
    else:
        offsets = compress(range(len(marks)), marks)
    return offsets if unit == 1 else dict.fromkeys(offset // unit for offset in offsets)


class SrCapture(Capture):
    """A sigrok session file, read as a stream."""

    def __init__(self, file: IO[bytes], sample_ns: float = 0.0) -> None:
        super().__init__()
        with _as_capture_errors():
            self._archive = zipfile.ZipFile(file)
            device = self._read_metadata()
            self._unit = int(device.get("unitsize", "1"))
        if not 0 < self._unit <= MAX_UNIT_BYTES:
            raise CaptureError(f"a sample has {self._unit} bytes; the limit is {MAX_UNIT_BYTES}")
        self.sample_ns = sample_ns or sample_period_ns(device.get("samplerate", ""))
        if not self.sample_ns:
            raise CaptureError("the session has no sample rate; give --sample-rate")
        probes = (re.fullmatch("probe([1-9][0-9]{0,2})", key) for key in device)
        numbered = [(int(each[1]) - 1, device[each[0]]) for each in probes if each]
        self.signals = channels(each for each in numbered if each[0] < 8 * self._unit)
        self._parts = self._find_parts(device["capturefile"])

    def changes(self, wanted: Sequence[CapturedSignal]) -> Iterator[Change]:
        unit, bits = self._unit, list(enumerate(signal.bit for signal in wanted))
        mask = sum({1 << bit for _, bit in bits})
        masks = int.from_bytes(mask.to_bytes(unit, "little") * _SAMPLES_AT_ONCE)

        @lru_cache(maxsize=4096)
        def flips(two_samples: bytes) -> list[tuple[int, int]]:
            both = int.from_bytes(two_samples, "little")
            new = both >> 8 * unit
            return [(place, new >> bit & 1) for place, bit in bits if (new ^ both) >> bit & 1]

        count, last, sample_ns = 0, b"", self.sample_ns
        for block in self._blocks():
            # Every signal's first level counts as a change.
            samples = (last or bytes(~byte & 0xFF for byte in block[:unit])) + block
            # As big numbers, a block and itself one sample later show each change at C's speed.
            moved = int.from_bytes(block) ^ int.from_bytes(samples[:-unit])
            for index in _marked((moved & masks).to_bytes(len(block)), unit):
                time_ns, start = int((count + index) * sample_ns + 0.5), index * unit
                for place, level in flips(samples[start : start + 2 * unit]):
                    yield time_ns, place, level
            count, last = count + len(block) // unit, block[-unit:]
        yield int(count * sample_ns + 0.5), END, None

    def _read_metadata(self) -> dict[str, str]:
        if "metadata" not in self._archive.namelist():
            raise CaptureError("this is a ZIP, but no sigrok session; export it as CSV or VCD")
        for member in self._archive.infolist():
            # The others unpack a whole block at once, which could be of any size.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise CaptureError("the session is packed in a way that sigrok does not use")
        parser = configparser.ConfigParser(interpolation=None, strict=False, delimiters="=")
        with self._archive.open("metadata") as metadata:
            if len(raw := metadata.read(MAX_METADATA_BYTES + 1)) > MAX_METADATA_BYTES:
                raise CaptureError(f"its metadata is over the limit of {MAX_METADATA_BYTES} bytes")
        # Old versions indent some keys, which configparser would join to the value above.
        parser.read_file(map(str.strip, raw.decode("utf-8-sig", "replace").split("\n")), "metadata")
        for section in parser.values():
            if "capturefile" in section:
                return {key: value.replace("\\s", " ") for key, value in section.items()}
        raise CaptureError("the session has no logic channels")

    def _find_parts(self, name: str) -> list[zipfile.ZipInfo]:
        pattern = re.compile(f"{re.escape(name)}(?:-([0-9]{{1,9}}))?")
        parts = {
            int(match[1] or 1): member
            for member in self._archive.infolist()
            if (match := pattern.fullmatch(member.filename))
        }
        if missing := next((n for n in range(1, max(1, len(parts)) + 1) if n not in parts), None):
            raise CaptureError(f"the session lacks its part {name[:40]}-{missing}")
        if (size := sum(member.file_size for member in parts.values())) > MAX_UNPACKED_BYTES:
            raise CaptureError(f"it unpacks to {size} bytes; the limit is {MAX_UNPACKED_BYTES}")
        return [parts[number] for number in sorted(parts)]

    def _blocks(self) -> Iterator[bytes]:
        """Whole samples. zipfile gives no more of a part than its size says."""
        rest = b""
        for member in self._parts:
            with _as_capture_errors(), self._archive.open(member) as part:
                while data := part.read(_SAMPLES_AT_ONCE * self._unit - len(rest)):
                    data = rest + data
                    end = len(data) - len(data) % self._unit
                    rest = data[end:]
                    if end:
                        yield data[:end]
