"""Finding, reading and checking board files."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ncpemu.config import problems
from ncpemu.config.fields import NAME_LENGTH, suggest
from ncpemu.config.schema import BoardConfig
from ncpemu.devices.chip import Corner

BoardSource = str | os.PathLike[str] | Mapping[str, Any]
"""The name of a bundled board, the path of a board file, or such a file's content."""

_BUNDLED = Path(__file__).parent / "boards"


@cache
def bundled_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _BUNDLED.glob("*.yaml")))


@cache
def bundled(name: str) -> BoardConfig:
    return _load_file(_BUNDLED / f"{name}.yaml")


def load(source: BoardSource, mcu: str | None = None) -> BoardConfig:
    """`mcu` wins over the board's own."""
    if isinstance(source, Mapping):
        data = {**source, "mcu": mcu} if mcu else dict(source)
        return problems.validate(BoardConfig, data, "config", {})
    if isinstance(source, str) and source.lower() in bundled_names():
        name = source.lower()
        return _load_file(_BUNDLED / f"{name}.yaml", mcu) if mcu else bundled(name)
    return _load_file(Path(source), mcu)


def read(raw: bytes, origin: str, mcu: str | None = None) -> BoardConfig:
    data, lines = problems.parse(raw, origin, "board", "devices")
    if isinstance(data, dict) and mcu:
        data["mcu"] = mcu
    stem = Path(origin).stem[:NAME_LENGTH].strip()
    if isinstance(data, dict) and stem.isprintable() and stem:
        data.setdefault("name", stem)
    return problems.validate(BoardConfig, data, origin, lines)


def as_data(config: BoardConfig) -> dict[str, Any]:
    """The board with every default filled in, itself a valid board file."""
    return config.model_dump(mode="json", exclude_none=True)


def json_schema() -> dict[str, Any]:
    return problems.json_schema(BoardConfig)


def _load_file(path: Path, mcu: str | None = None) -> BoardConfig:
    hint = "" if path.suffix else f" or bundled board; {suggest(path.name, bundled_names())}"
    return read(problems.read_bytes(path, hint), str(path), mcu)


def at_corner(config: BoardConfig, corner: Corner | None) -> BoardConfig:
    return config.model_copy(update={"corner": corner}) if corner else config
