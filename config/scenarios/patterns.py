"""Regular expressions that take linear time, so that none can hang a run.

pydantic brings such an engine, Rust's `regex`. It has no look-around and no back-references.
"""

from bisect import bisect_left
from functools import lru_cache

from pydantic_core import SchemaError, SchemaValidator, core_schema


def check_pattern(pattern: str) -> str:
    try:
        _compiled(pattern)
    except SchemaError as error:
        cause = str(error).strip().splitlines()[-1].strip().removeprefix("error: ")
        raise ValueError(
            f"{pattern!r} is no regular expression that ncpemu takes: {cause}"
        ) from None
    return pattern


def is_found(pattern: str, text: str) -> bool:
    return _compiled(pattern).isinstance_python(text)


def end_of_match(pattern: str, text: str) -> int:
    """The end of the first match, as early as it can be, in a text that has one."""
    return bisect_left(range(len(text)), True, key=lambda end: is_found(pattern, text[:end]))


@lru_cache(maxsize=256)
def _compiled(pattern: str) -> SchemaValidator:
    return SchemaValidator(
        core_schema.str_schema(pattern=f"(?m){pattern}", regex_engine="rust-regex")
    )
