"""The options of one environment of a platformio.ini, after `extends` and interpolation."""

import configparser
import os
import re
from pathlib import Path

from ncpemu.config import document
from ncpemu.config.fields import suggest
from ncpemu.protocols.errors import NcpemuError

FILE_NAME = "platformio.ini"

_VARIABLE = re.compile(r"\$\{(?:([^.}]+)\.)?([^}]+)\}|\$(PROJECT_DIR|PIOENV)\b")
_DEEPEST = 32


class Environment:
    """With no name, it is the project's default environment, or else its first."""

    def __init__(self, root: Path, name: str | None) -> None:
        self._root, self._file = root, root / FILE_NAME
        self._parser = configparser.ConfigParser(
            interpolation=None, inline_comment_prefixes=("#", ";"), strict=False
        )
        self.name = name or ""
        self._read(self._file)
        for pattern in _items(self._value("platformio", "extra_configs")):
            for extra in sorted(root.glob(pattern)) if not os.path.isabs(pattern) else ():
                self._read(extra)
        names = [each[4:] for each in self._parser.sections() if each.startswith("env:")]
        defaults = _items(self._value("platformio", "default_envs")) or names
        if not defaults:
            raise NcpemuError(f"{self._file} has no [env:NAME] section")
        self.name = name or defaults[0]
        self.is_one_of_several = name is None and len(defaults) > 1
        if self.name not in names:
            hint = suggest(self.name, names)
            raise NcpemuError(f"{self._file} has no environment {self.name!r}; {hint}")

    @property
    def place(self) -> str:
        return f"[env:{self.name}] of {self._file}"

    def option(self, key: str) -> str:
        return self._value(f"env:{self.name}", key)

    def items(self, key: str) -> list[str]:
        return _items(self.option(key))

    def folder(self, kind: str, usual: str | None = None) -> Path:
        given = self._value("platformio", f"{kind}_dir").replace("\\", "/")
        return self._root / Path(given or usual or kind).expanduser()

    def _read(self, file: Path) -> None:
        try:
            raw = file.read_bytes()
            text = raw.decode(document.marked_encoding(raw) or "utf-8", "surrogateescape")
            self._parser.read_string(re.sub("\r+\n?", "\n", text).rstrip("\x1a"), str(file))
        except (OSError, UnicodeError, configparser.Error) as error:
            raise NcpemuError(f"{file} cannot be read: {' '.join(str(error).split())}") from None

    def _value(self, section: str, key: str, depth: int = 0) -> str:
        if depth > _DEEPEST:
            raise NcpemuError(f"{self._file}: {key} in [{section}] is made of itself")

        def expand(match: re.Match[str]) -> str:
            other, name = match[1], match[2] or match[3]
            if other == "sysenv":
                return os.environ.get(name, "")
            if name in ("PIOENV", "__env__"):
                return self.name
            if name == "PROJECT_DIR":
                return str(self._root.absolute())
            if other is None:
                return match[0]
            if other == "platformio" and name.endswith("_dir") and name != key:
                return str(self.folder(name.removesuffix("_dir")).absolute())
            if other != "this" and not self._parser.has_section(other):
                raise NcpemuError(f"{self._file}: {match[0]} names no section")
            return self._value(section if other == "this" else other, name, depth + 1)

        return _VARIABLE.sub(expand, self._inherited(section, key)).strip()

    def _inherited(self, section: str, key: str) -> str:
        """The last of several sections in `extends` wins, and [env] comes after them all."""
        waiting, seen = ["env", section] if section.startswith("env:") else [section], set()
        while waiting:
            if (each := waiting.pop()) in seen:
                continue
            seen.add(each)
            if self._parser.has_option(each, key):
                return self._parser.get(each, key)
            for parent in _items(self._parser.get(each, "extends", fallback="")):
                if not self._parser.has_section(parent):
                    raise NcpemuError(
                        f"{self._file}: [{each}] extends {parent}, which is not there"
                    )
                waiting.append(parent)
        return ""


def _items(text: str) -> list[str]:
    parts = text.splitlines() if "\n" in text else text.split(",")
    return [each.strip() for each in parts if each.strip()]
