"""Compiles a sketch with either core, and says what the user should know of that."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from ncpemu.bridges.arduino import prototypes
from ncpemu.config.fields import printable
from ncpemu.run.toolchain.compiler import BuildError, Compiler, MissingHeader, Unit
from ncpemu.run.toolchain.sketch import Sketch

SECTIONS = ["-ffunction-sections", "-fdata-sections"]
"""With the linker's --gc-sections, a function that is never called may be undefined."""
WARNINGS = ["-Wall", "-Wtype-limits", "-Wno-sign-compare"]
"""The second finds a byte that is counted up to 256."""
_MOST_WARNINGS = 20


def compile_sketch(
    compiler: Compiler,
    sketch: Sketch,
    as_c: Sequence[str],
    as_cxx: Sequence[str],
    say: Callable[[str], None],
    header_hint: Callable[[str], str | None],
    if_return_lacks: Sequence[str] = (),
) -> list[str]:
    """Gives the objects. `if_return_lacks` are further flags for a file that lacks a return."""
    units = [
        Unit([*(as_c if each.suffix in (".c", ".S") else as_cxx), *sketch.flags_for(each)], each)
        for each in sketch.sources
    ]
    try:
        if sketch.tabs:
            command = [*as_cxx, *sketch.flags_for(sketch.tabs[0]), "-xc++"]
            units.insert(0, _tabs(compiler, sketch.text(), command))
        compiled = compiler.compile(units)
    except MissingHeader as error:
        raise BuildError(f"{error}; {header_hint(error.header) or _library_hint(sketch)}") from None
    warnings = [line for each in compiled for line in each.warnings if _is_own(line, sketch)]
    for line in list(dict.fromkeys(warnings))[:_MOST_WARNINGS]:
        say(printable(line))
    for index, (unit, (_, its_warnings)) in enumerate(zip(units, compiled, strict=True)):
        if if_return_lacks and any("-Wreturn-type" in line for line in its_warnings):
            again = unit._replace(command=[*unit.command, *if_return_lacks])
            (compiled[index],) = compiler.compile([again])
    return [str(each.path) for each in compiled]


def _tabs(compiler: Compiler, text: str, command: list[str]) -> Unit:
    """Only the preprocessor knows which branches are on, and so need prototypes."""
    active = None
    if (marked := prototypes.with_marked_branches(text)) != text:
        (seen,) = compiler.compile([Unit([*command, "-E", "-P"], marked)])
        active = prototypes.marks_in(seen.path.read_text(errors="replace"))
    return Unit(command, prototypes.with_prototypes(text, active))


def _is_own(warning: str, sketch: Sketch) -> bool:
    file = Path(os.path.realpath(warning.partition(": warning: ")[0].rsplit(":", 2)[0]))
    in_own = [each.resolve() for each in sketch.own_folders if file.is_relative_to(each.resolve())]
    return any(
        file.relative_to(each).parts[:1] not in (("libraries",), (".pio",)) for each in in_own
    )


def _library_hint(sketch: Sketch) -> str:
    if sketch.lacking:
        return f"{', '.join(sketch.lacking)} of lib_deps is not installed; run: pio pkg install"
    return "give the folder of its library with --library"
