"""Copies a script and its modules with a call in each loop, since MicroPython has no tracing.

Lines keep their numbers, and code keeps its file's name.
"""

import ast
import json
import re
from collections.abc import Iterator
from pathlib import Path

from ncpemu.config import document
from ncpemu.protocols.results import Place

_READS_INPUT = re.compile(r"\b(stdin|u?select|u?socket)\b")
"""A loop that polls one of these can end with no handler."""
_MACHINE_CODE = ("viper", "asm_")
"""Decorators under which a function is no Python."""


class CountedCopy:
    """Writes into `target` what bridges/micropython/launch.py runs."""

    def __init__(self, folder: Path, target: Path) -> None:
        self._folder, self._target = folder, target
        self._loops: list[Place] = []
        self._reads_input = False
        self._copied: set[Path] = set()

    def write(self, scripts: list[Path]) -> None:
        self._target.mkdir()
        copies = []
        for index, script in enumerate(scripts):
            copy = self._target / f"script{index}.py"
            copy.write_bytes(self._counted(script))
            copies.append([str(script), str(copy)])
        plan = {"folder": str(self._folder.absolute()), "scripts": copies, "loops": self._loops}
        text = json.dumps({**plan, "reads_input": self._reads_input}, ensure_ascii=False)
        (self._target / "loops.json").write_text(text, "utf-8", "surrogateescape")

    def _counted(self, file: Path) -> bytes:
        raw = file.read_bytes()
        text = raw.decode(document.marked_encoding(raw) or "utf-8", "surrogateescape")
        source = re.sub("\r+\n?", "\n", text).rstrip("\x1a").encode(errors="surrogateescape")
        try:
            tree = ast.parse(re.sub(rb"[\x80-\xff]", b"_", source))  # in any encoding, by the byte
        except (SyntaxError, ValueError, RecursionError):
            return source  # MicroPython says what is wrong
        self._reads_input |= bool(_READS_INPUT.search(text))
        lines, insertions = source.split(b"\n"), []
        for loop, function in _loops_in(tree, "<module>"):
            if isinstance(loop, ast.For):
                # Only a simple statement can have another before it on its line.
                simple = [each for each in loop.body if not _is_compound(each)]
                insertions += [
                    (each.lineno, each.col_offset, "_ncpemu_step();") for each in simple[:1]
                ]
                continue
            test, hook = loop.test, "for_ever" if _is_empty_and_endless(loop) else "turn"
            insertions.append(
                (test.lineno, test.col_offset, f" _ncpemu_{hook}({len(self._loops)}) and (")
            )
            insertions.append((test.end_lineno or 0, test.end_col_offset or 0, ")"))
            self._loops.append({"file": str(file), "line": loop.lineno, "function": function})
        for number, column, insertion in sorted(insertions, reverse=True):
            line = lines[number - 1]
            lines[number - 1] = line[:column] + insertion.encode() + line[column:]
        for name in _imported(tree):
            self._copy_module(name)
        return b"\n".join(lines)

    def _copy_module(self, name: str) -> None:
        for place, copies in ((self._folder, "top"), (self._folder / "lib", "lib")):
            for path in (place / name, place / f"{name}.py"):
                if path.exists() and path not in self._copied:
                    self._copied.add(path)
                    self._copy(path, self._target / copies / path.name)

    def _copy(self, path: Path, copy: Path) -> None:
        copy.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir() and not path.is_symlink():
            copy.mkdir()
            for each in sorted(path.iterdir()):
                self._copy(each, copy / each.name)
        elif path.suffix == ".py" and path.is_file():
            source, name = self._counted(path), str(path)
            stub = f"__file__ = {name!r}\nexec(compile({source!r}, __file__, 'exec'), globals())\n"
            copy.write_text(stub, "utf-8")
        else:
            copy.symlink_to(path.absolute())


def _loops_in(node: ast.AST, function: str) -> Iterator[tuple[ast.While | ast.For, str]]:
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        function = node.name
        if any(word in ast.unparse(each) for each in node.decorator_list for word in _MACHINE_CODE):
            return
    if isinstance(node, ast.While | ast.For):
        yield node, function
    for child in ast.iter_child_nodes(node):
        yield from _loops_in(child, function)


def _is_compound(statement: ast.stmt) -> bool:
    return hasattr(statement, "body") or isinstance(statement, ast.Match)


def _is_empty_and_endless(loop: ast.While) -> bool:
    is_endless = isinstance(loop.test, ast.Constant) and bool(loop.test.value)
    return is_endless and all(isinstance(each, ast.Pass | ast.Continue) for each in loop.body)


def _imported(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
