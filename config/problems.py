"""Reading a file into a section, with errors that say where and why."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ncpemu.config import document
from ncpemu.config.document import DocumentError, Key
from ncpemu.config.errors import BoardFileError
from ncpemu.config.fields import Section

S = TypeVar("S", bound=Section)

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


def read_bytes(path: Path, hint: str = "") -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(document.MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise BoardFileError(f"{path}: no such file{hint}") from None
    except OSError as error:
        raise BoardFileError(f"{path}: {error.strerror}") from None


def parse(raw: bytes, origin: str, what: str, needs: str) -> tuple[Any, dict[Key, int]]:
    try:
        parsed = document.parse(raw, what, needs)
    except DocumentError as error:
        raise BoardFileError(_problem(origin, error.line, error.key, str(error))) from None
    if line := document.first_legacy_line(raw):
        cause = (
            "this is not UTF-8 or UTF-16, so it was read as Windows-1252; "
            "if a name looks wrong, save the file as UTF-8"
        )
        logging.getLogger("ncpemu").warning("%s", _problem(origin, line, (), cause))
    return parsed


def validate(section: type[S], data: object, origin: str, lines: Mapping[Key, int]) -> S:
    try:
        return section.model_validate(data)
    except ValidationError as error:
        # A list whose items are all wrong is also called too short, which would mislead.
        details = [each for each in error.errors() if each["type"] != "too_short"] or error.errors()
        problems = [_explain(each, origin, lines) for each in details[:_MOST_PROBLEMS]]
        raise BoardFileError("\n".join(problems)) from None


def json_schema(section: type[Section]) -> dict[str, Any]:
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return draft | section.model_json_schema()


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
