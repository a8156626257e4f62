"""Where in the user's files a finding was raised."""

import contextlib
from collections.abc import Sequence
from itertools import islice

from ncpemu.config.fields import printable
from ncpemu.protocols.results import Place

_PLACES_SHOWN = 4


def source_in_words(source: Sequence[Place]) -> str:
    places = [
        f"{each['file']}:{each['line']}" + (f" in {each['function']}" if each["function"] else "")
        for each in source[:_PLACES_SHOWN]
    ]
    return printable(", from ".join(places))


def code_at(place: Place) -> str:
    """The line's text, if the file is still there."""
    with (
        contextlib.suppress(OSError),
        open(place["file"], encoding="utf-8-sig", errors="replace") as file,
    ):
        return next(islice(file, place["line"] - 1, None), "").strip()
    return ""
