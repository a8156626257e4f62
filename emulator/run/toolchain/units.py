"""A sketch as the units that a compiler is given."""

from collections.abc import Sequence

from ncpemu.run.toolchain.compiler import Unit
from ncpemu.run.toolchain.sketch import Sketch

SECTIONS = ["-ffunction-sections", "-fdata-sections"]
"""With the linker's --gc-sections, a function that is never called may be undefined."""


def units_of(
    sketch: Sketch, defines: Sequence[str], as_c: list[str], as_cxx: list[str]
) -> list[Unit]:
    own = [
        *(f"-D{each}" for each in defines),
        *(f"-I{each}" for each in sketch.include_folders),
    ]
    others = [
        Unit([*(as_c if each.suffix in (".c", ".S") else as_cxx), *own], each)
        for each in sketch.sources
    ]
    return [Unit([*as_cxx, *own, "-xc++"], sketch.text()), *others]
