"""A stretch of a track as bytes, in which the garbage collector has nothing to walk."""

import io
import pickle
from array import array
from collections.abc import Sequence
from types import BuiltinFunctionType, NoneType
from typing import Any, NamedTuple

from ncpemu.history.store.columns import pack_shared

_PLAIN = (NoneType, int, float, str, bytes, tuple, list, dict, array, type, BuiltinFunctionType)
_OBJECT_BYTES = 400
"""About what a block takes by itself, and so does each object that it refers to."""


class Block(NamedTuple):
    first: int
    """How many entries came before it."""
    time_bytes: bytes
    columns: bytes
    objects: tuple[object, ...]
    """The values that are more than data, and must come back as themselves."""

    @property
    def times(self) -> Sequence[int]:
        return memoryview(self.time_bytes).cast("q")

    @property
    def size_bytes(self) -> int:
        return len(self.time_bytes) + len(self.columns) + _OBJECT_BYTES * (1 + len(self.objects))

    def values(self, start: int, end: int) -> list[Any]:
        values: list[Any] = _Reader(self).load().cut(start, end)
        return values


def seal(first: int, times: Sequence[int], values: Sequence[Any]) -> Block:
    writer = _Writer(file := io.BytesIO())
    writer.dump(pack_shared(values))
    return Block(first, array("q", times).tobytes(), file.getvalue(), tuple(writer.objects))


class _Writer(pickle.Pickler):
    """Packs a block's values."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.objects: list[object] = []

    def persistent_id(self, value: object) -> int | None:
        if isinstance(value, _PLAIN):
            return None
        self.objects.append(value)
        return len(self.objects) - 1


class _Reader(pickle.Unpickler):
    """Unpacks what `_Writer` packed."""

    def __init__(self, block: Block) -> None:
        super().__init__(io.BytesIO(block.columns))
        self._objects = block.objects

    def persistent_load(self, place: int) -> object:
        return self._objects[place]
