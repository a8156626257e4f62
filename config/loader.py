"""Finding, reading and checking board files, with errors that say where and why."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ncpemu.config import document
from ncpemu.config.document import DocumentError, Key
from ncpemu.config.errors import BoardFileError
from ncpemu.config.fields import NAME_LENGTH, suggest
from ncpemu.config.schema import BoardConfig

BoardSource = str | os.PathLike[str] | Mapping[str, Any]
"""The name of a bundled board, the path of a board file, or such a file's content."""

_BUNDLED = Path(__file__).parent / "boards"
_MOST_PROBLEMS = 10
_CAUSES = {
    "missing": "is required",
    "model_type": "should be a mapping of keys to values",
    "dict_type": "should be a mapping of names to values",
    "tuple_type": "should be a list",
    "too_short": "should have at least one entry",
    "int_parsing": "should be a whole number",
    "int_type": "should be a whole number",
    "string_type": "should be a text",
}


@cache
def bundled_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _BUNDLED.glob("*.yaml")))


@cache
def bundled(name: str) -> BoardConfig:
    return _load_file(_BUNDLED / f"{name}.yaml")


def load(source: BoardSource) -> BoardConfig:
    if isinstance(source, Mapping):
        return validate(dict(source), "config")
    if isinstance(source, str) and source.lower() in bundled_names():
        return bundled(source.lower())
    return _load_file(Path(source))


def read(raw: bytes, origin: str) -> BoardConfig:
    try:
        data, lines = document.parse(raw)
    except DocumentError as error:
        raise BoardFileError(_problem(origin, error.line, error.key, str(error))) from None
    stem = Path(origin).stem[:NAME_LENGTH].strip()
    if isinstance(data, dict) and stem.isprintable() and stem:
        data.setdefault("name", stem)
    return validate(data, origin, lines)


def validate(data: object, origin: str, lines: Mapping[Key, int] | None = None) -> BoardConfig:
    try:
        return BoardConfig.model_validate(data)
    except ValidationError as error:
        details = error.errors()[:_MOST_PROBLEMS]
        problems = [_explain(each, origin, lines or {}) for each in details]
        raise BoardFileError("\n".join(problems)) from None


def as_data(config: BoardConfig) -> dict[str, Any]:
    """The board with every default filled in, itself a valid board file."""
    return config.model_dump(mode="json", exclude_none=True)


def json_schema() -> dict[str, Any]:
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return draft | BoardConfig.model_json_schema()


def _load_file(path: Path) -> BoardConfig:
    try:
        with path.open("rb") as file:
            raw = file.read(document.MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        hint = "" if path.suffix else f" or bundled board; {suggest(path.name, bundled_names())}"
        raise BoardFileError(f"{path}: no such file{hint}") from None
    except OSError as error:
        raise BoardFileError(f"{path}: {error.strerror}") from None
    return read(raw, str(path))


def _explain(error: ErrorDetails, origin: str, lines: Mapping[Key, int]) -> str:
    below = error.get("ctx", {}).get("key", ())
    key = (*(str(part) for part in error["loc"] if part != "[key]"), *below)
    cause = _CAUSES.get(error["type"], error["msg"])
    cause = cause.removeprefix("Value error, ").removeprefix("Input ")
    known = (key[:length] for length in range(len(key), 0, -1) if key[:length] in lines)
    return _problem(origin, lines.get(next(known, ())), key, cause)


def _problem(origin: str, line: int | None, key: Key, cause: str) -> str:
    place = origin if line is None else f"{origin}:{line}"
    path = ".".join(part[:80] if part.isprintable() else repr(part[:80]) for part in key)
    return f"{place}: {path}: {cause}" if key else f"{place}: {cause}"
