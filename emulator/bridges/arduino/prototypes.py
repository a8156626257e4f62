"""Lets a sketch call a function that is defined further down, as the Arduino IDE does.

GCC runs its passes through this script (`-wrapper`), so it imports nothing of ncpemu.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from itertools import pairwise

_NOT_CODE = re.compile(
    r"""//(?:\\\n|.)*|/\*[\s\S]*?\*/|R"(\w*)\([\s\S]*?\)\1"|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])+'"""
    r"|^[ \t]*\#(?:\\\r?\n|.)*",
    re.MULTILINE,
)
_CONDITIONAL = re.compile(r"\s*#\s*(if|el|endif)")
_MARK = "ncpemu_branch_"
_FIRST_WORD = re.compile(r"\s*(?=\w)")
_FUNCTION_HEAD = re.compile(r"(?!template\b)[\w\s:<>,*&]*[\s*&](\w+)\s*\([^={}]*\)\s*")


def with_marked_branches(source: str) -> str:
    """With a word on a line of its own after each #if, #else and their like."""
    for end in reversed(_branch_starts(source)):
        source = f"{source[:end]}\n{_MARK}{end}_{source[end:]}"
    return source


def marks_in(preprocessed: str) -> set[int]:
    return {int(each) for each in re.findall(rf"{_MARK}(\d+)_", preprocessed)}


def _branch_starts(source: str) -> list[int]:
    return [each.end() for each in _NOT_CODE.finditer(source) if _CONDITIONAL.match(each[0])]


def with_prototypes(source: str, active: set[int] | None = None) -> str:
    """Each goes on the line of a function that needs it, so line numbers stay right.

    `active` has the marks that the preprocessor let through, if it was asked.
    """
    code = _NOT_CODE.sub(lambda match: " " * len(match[0]), source)
    if active is not None:
        for start, end in pairwise([*_branch_starts(source), len(source)]):
            if start not in active:
                code = code[:start] + " " * (end - start) + code[end:]
    blocks = list(_outermost_blocks(code))
    heads = [(start, _FUNCTION_HEAD.fullmatch(code, start, brace)) for start, brace, _ in blocks]
    for start, _, end in reversed(blocks):
        used = set(re.findall(r"\w+", code[start:end]))
        needed = [head[0] for at, head in heads if head and at > start and head[1] in used]
        prototypes = "".join(f"{' '.join(each.split())}; " for each in needed)
        source = source[:start] + prototypes + source[start:]
    return source


def _outermost_blocks(code: str) -> Iterator[tuple[int, int, int]]:
    """Where each definition starts, where its brace opens, and where it ends."""
    depth = start = brace = 0
    for mark in re.finditer(r"[{};]", code):
        if mark[0] == "{":
            depth, brace = depth + 1, brace if depth else mark.start()
            continue
        if mark[0] == "}":
            depth -= 1
            # What begins with no word is the rest of the definition before it.
            if depth == 0 and (first := _FIRST_WORD.match(code, start)):
                yield first.end(), brace, mark.end()
        if depth <= 0:
            depth, start = 0, mark.end()


def _run_pass(command: list[str]) -> int:
    for index, argument in enumerate(command):
        is_input = argument.endswith(".ino") and not command[index - 1].startswith("-dump")
        if is_input and os.path.basename(command[0]) == "cc1plus" and os.path.isfile(argument):
            with open(argument, encoding="utf-8-sig", errors="surrogateescape") as file:
                source = file.read()
            if (declared := with_prototypes(source)) != source:
                name = re.sub(r'["\\]', r"\\\g<0>", argument)
                text = f'#line 1 "{name}"\n{declared}'.encode(errors="surrogateescape")
                command[index : index + 1] = ["-iquote", os.path.dirname(argument) or ".", "-"]
                return subprocess.run(command, input=text).returncode
    return subprocess.run(command, close_fds=False).returncode


if __name__ == "__main__":
    sys.exit(_run_pass(sys.argv[1:]))
