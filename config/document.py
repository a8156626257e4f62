"""From the bytes of a YAML or JSON file to plain data that remembers its line numbers."""

import codecs
import json
import re
from typing import Any

import yaml

MAX_FILE_BYTES = 256 * 1024
MAX_VALUES = 20_000
"""Counted with every YAML alias expanded."""
MAX_DEPTH = 16

Key = tuple[str, ...]

_EXACT_TEXTS = (("send",), ("output",), ("matches",))
"""Under these keys, the white space in a quoted text counts."""

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = str.maketrans(
    {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "“": '"', "”": '"'}
)
_BARE_HEX_COLOR = re.compile(
    r"""((?:^|[{,-]) *["']?color["']?: +)(#[0-9a-fA-F]{3,8})(?= *(?:[,}]|$)| +#)"""
)

_JSON_START = re.compile(r'\s*(?:\{\s*"|\{?\s*/[/*])')
_JSON_COMMENT = re.compile(r""""(?:\\.|[^"\\])*"?|'[^'\n]*'|#.*|(?<![A-Za-z:/])(/[/*])""")
"""Texts and YAML's comments match too, so that a // inside them is passed over."""


class DocumentError(ValueError):
    """A file that cannot be read, with the line at fault."""

    def __init__(self, cause: str, line: int | None = None, key: Key = ()) -> None:
        super().__init__(cause)
        self.line, self.key = line, key


def marked_encoding(start: bytes) -> str | None:
    """The one that a byte-order mark or the zeros of UTF-16 show."""
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None and b"\0" in start[:4]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return encoding


def first_legacy_line(raw: bytes) -> int | None:
    """The first line that is read as Windows-1252, for want of anything better."""
    try:
        raw.decode(marked_encoding(raw) or "utf-8")
    except UnicodeDecodeError as error:
        return len(raw[: error.start + 1].splitlines())
    return None


def decode(raw: bytes) -> str:
    encoding = marked_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
        # Byte by byte, since one file may have been through editors of both kinds.
        text = re.sub("[\udc80-\udcff]", _as_windows_1252, text)
    except UnicodeError:
        raise DocumentError("this is not text in UTF-8, UTF-16 or Windows-1252") from None
    return re.sub("\r+\n?", "\n", text).translate(_INVISIBLE)


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252")


def parse(raw: bytes, what: str = "board", needs: str = "devices") -> tuple[Any, dict[Key, int]]:
    """The data, and the line of each key. YAML scalars stay text, so `off` and `010` survive."""
    if len(raw) > MAX_FILE_BYTES:
        raise DocumentError(f"the file is larger than the limit of {MAX_FILE_BYTES // 1024} KiB")
    text = decode(raw)
    refuse_json_comments(text)
    text = _as_yaml(text)
    reader = _Reader()
    try:
        _check_depth(text)
        roots = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        cause = f"not valid YAML or JSON: {error.problem}"
        if "'\\t'" in cause:
            cause = "YAML allows no tab here; use spaces"
        elif error.context_mark and error.context:
            cause += f" ({error.context} on line {error.context_mark.line + 1})"
        raise DocumentError(cause, mark.line + 1 if mark else None) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, DocumentError):
            raise
        raise DocumentError(f"not valid YAML or JSON: {str(error).splitlines()[0]}") from None
    if not roots:
        raise DocumentError(f"the file is empty; a {what} needs `{needs}`")
    if len(roots) > 1:
        raise DocumentError(f"a file holds one {what}", roots[1].start_mark.line + 1)
    return reader.read(roots[0], ()), reader.lines


def refuse_json_comments(text: str) -> None:
    """YAML would take one for a part of the next key or of the last value."""
    for found in _JSON_COMMENT.finditer(text) if _JSON_START.match(text) else ():
        if found[1]:
            line = 1 + text.count("\n", 0, found.start())
            raise DocumentError(f"JSON has no {found[1]} comments; remove this one", line)


def _as_yaml(text: str) -> str:
    """Remove the harmless things that JSON or an editor allows and YAML does not."""
    if text.lstrip().startswith("{"):
        surrogates = r"\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}"
        text = re.sub(surrogates, lambda pair: str(json.loads(f'"{pair[0]}"')), text)
        lines = text.replace("\t", " ").split("\n")
    else:
        lines = [re.sub(r"(?<=[^\t ]) ?\t", " ", line.rstrip()) for line in text.split("\n")]
    return "\n".join(map(_quote_hex_colors, lines))


def _quote_hex_colors(line: str) -> str:
    """To YAML, `color: #00ff00` is an empty value and a comment."""

    def quoted(match: re.Match[str]) -> str:
        before = line[: match.start(2)]
        is_in_text = before.count('"') % 2 or before.count("'") % 2
        return match[0] if is_in_text else f'{match[1]}"{match[2]}"'

    return _BARE_HEX_COLOR.sub(quoted, line) if "#" in line else line


def _check_depth(text: str) -> None:
    """Before composing, which recurses, and whose scanner slows down with depth."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH or count > 3 * MAX_VALUES:
            raise _too_much(depth, event.start_mark.line + 1 if event.start_mark else None)


def _too_much(depth: int, line: int | None) -> DocumentError:
    if depth > MAX_DEPTH:
        return DocumentError(f"nested deeper than the limit of {MAX_DEPTH} levels", line)
    return DocumentError(f"more than the limit of {MAX_VALUES} values, aliases expanded", line)


class _Reader:
    """Turns YAML's events into plain data, and notes each key's line."""

    def __init__(self) -> None:
        self.lines: dict[Key, int] = {}
        self._values = 0

    def read(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        self._values += 1
        if self._values > MAX_VALUES or depth > MAX_DEPTH:
            raise _too_much(depth, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth + 1)
        if isinstance(node, yaml.ScalarNode):
            is_null = node.style is None and node.value in ("", "~", "null", "Null", "NULL")
            is_exact = key[-1:] in _EXACT_TEXTS and node.style is not None
            return None if is_null else node.value if is_exact else node.value.strip()
        for at, item in enumerate(node.value):
            self.lines[*key, str(at)] = item.start_mark.line + 1
        return [self.read(item, (*key, str(at)), depth + 1) for at, item in enumerate(node.value)]

    def _mapping(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name_node, value in _rejoin_decimal_commas(node):
            line = name_node.start_mark.line + 1
            if not isinstance(name_node, yaml.ScalarNode):
                raise DocumentError("a key should be plain text", line, key)
            name = name_node.value.strip()
            if name == "<<":
                bases = self.read(value, key, depth)
                for base in bases if isinstance(bases, list) else [bases]:
                    if not isinstance(base, dict):
                        raise DocumentError("only a mapping can be merged with <<", line, key)
                    merged = base | merged
            elif name in own:
                cause = f"duplicate key; it is also on line {self.lines[*key, name]}"
                raise DocumentError(cause, line, (*key, name))
            else:
                self.lines[*key, name] = line
                own[name] = self.read(value, (*key, name), depth)
        return merged | own


def _rejoin_decimal_commas(node: yaml.MappingNode) -> list[tuple[yaml.Node, yaml.Node]]:
    """To YAML, `{vf: 3,6 V}` is `vf: 3` and an empty key `6 V`."""
    pairs: list[tuple[yaml.Node, yaml.Node]] = []
    for name, value in node.value:
        before = pairs[-1][1] if pairs and node.flow_style else None
        if (
            isinstance(before, yaml.ScalarNode)
            and isinstance(name, yaml.ScalarNode)
            and before.end_mark.index + 1 == name.start_mark.index
            and (before.value[-1:] + name.value[:1]).isdigit()
            and value.value == ""
        ):
            text = f"{before.value},{name.value}"
            joined = yaml.ScalarNode(before.tag, text, before.start_mark, name.end_mark)
            pairs[-1] = (pairs[-1][0], joined)
        else:
            pairs.append((name, value))
    return pairs
