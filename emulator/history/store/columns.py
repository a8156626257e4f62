"""Many records of a few shapes, packed field by field into arrays.

A hundred thousand tuples take ten times the memory of their fields, and the garbage collector
would have to walk each of them while every client waits.
"""

from array import array
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate, compress, pairwise, repeat
from operator import eq, itemgetter
from typing import Any, NamedTuple, Protocol

_SAMPLE = 64
"""If this many values in a row are all other objects, few are taken to be shared."""


class Column(Protocol):
    def cut(self, start: int, end: int) -> list[Any]:
        """The values from `start` up to `end`."""


def pack_shared(values: Sequence[Any]) -> Column:
    """As `pack`, but where most values are the same few objects, each of those is packed once."""
    if len(set(map(id, values[:_SAMPLE]))) == _SAMPLE:
        return pack(values)
    identities = list(map(id, values))
    distinct = dict(zip(identities, values, strict=True))
    if 2 * len(distinct) > len(values):
        return pack(values)
    return _Repeats(pack(list(distinct.values())), len(distinct), _places(identities, distinct))


def pack(values: Sequence[Any]) -> Column:
    """There must be at least one value, and those that are equal must be interchangeable."""
    kind, *others = set(map(type, values))
    if others:
        return _grouped(values, list(map(type, values)))
    if values[0] == values[-1] and values.count(values[0]) == len(values):
        return _Constant(values[0])
    if kind in (int, float):
        return _Numbers(_smallest_array(values) if kind is int else array("d", values))
    if kind is bytes:
        return _Blobs(b"".join(values), _smallest_array([0, *accumulate(map(len, values))]))
    if kind is dict:
        return _Containers(dict, pack([tuple(each.items()) for each in values]))
    if kind is list:
        return _Containers(list, pack(list(map(tuple, values))))
    if not issubclass(kind, tuple):
        choices = tuple(dict.fromkeys(values))
        return _Choices(choices, _places(values, choices))
    if kind is tuple and len(set(map(len, values))) > 1:
        return _grouped(values, list(map(len, values)))
    fields = (list(map(itemgetter(place), values)) for place in range(len(values[0])))
    return _Records(kind, tuple(map(pack, fields)))


def _smallest_array(numbers: Sequence[int]) -> "array[int]":
    try:
        return array("B", bytes(numbers))
    except ValueError:
        return array("q", numbers)


def _places(keys: Sequence[Any], distinct: Iterable[Any]) -> "array[int]":
    """Where each key stands among the distinct ones."""
    places = {key: place for place, key in enumerate(distinct)}
    return _smallest_array(list(map(places.__getitem__, keys)))


def _grouped(values: Sequence[Any], shapes: list[Any]) -> Column:
    distinct = dict.fromkeys(shapes)
    tags = _places(shapes, distinct)
    groups = (list(compress(values, map(eq, tags, repeat(tag)))) for tag in range(len(distinct)))
    return _Groups(tags, tuple(map(pack, groups)))


class _Constant(NamedTuple):
    value: Any

    def cut(self, start: int, end: int) -> list[Any]:
        return [self.value] * (end - start)


class _Numbers(NamedTuple):
    numbers: "array[Any]"

    def cut(self, start: int, end: int) -> list[Any]:
        return self.numbers[start:end].tolist()


class _Blobs(NamedTuple):
    joined: bytes
    ends: "array[int]"

    def cut(self, start: int, end: int) -> list[Any]:
        return [self.joined[first:last] for first, last in pairwise(self.ends[start : end + 1])]


class _Choices(NamedTuple):
    choices: tuple[Any, ...]
    picks: "array[int]"

    def cut(self, start: int, end: int) -> list[Any]:
        return list(map(self.choices.__getitem__, self.picks[start:end]))


class _Repeats(NamedTuple):
    distinct: Column
    size: int
    picks: "array[int]"

    def cut(self, start: int, end: int) -> list[Any]:
        return list(map(self.distinct.cut(0, self.size).__getitem__, self.picks[start:end]))


class _Containers(NamedTuple):
    kind: Callable[[Any], Any]
    items: Column

    def cut(self, start: int, end: int) -> list[Any]:
        return list(map(self.kind, self.items.cut(start, end)))


class _Records(NamedTuple):
    kind: type[tuple[Any, ...]]
    fields: tuple[Column, ...]

    def cut(self, start: int, end: int) -> list[Any]:
        rows = zip(*(field.cut(start, end) for field in self.fields), strict=True)
        return list(map(partial(tuple.__new__, self.kind), rows))


class _Groups(NamedTuple):
    """Values of several shapes. A tag says which group holds the next one."""

    tags: "array[int]"
    groups: tuple[Column, ...]

    def cut(self, start: int, end: int) -> list[Any]:
        before, within = self.tags[:start], self.tags[start:end]
        parts = []
        for tag, group in enumerate(self.groups):
            first = before.count(tag)
            parts.append(iter(group.cut(first, first + within.count(tag))))
        return [next(parts[tag]) for tag in within]
