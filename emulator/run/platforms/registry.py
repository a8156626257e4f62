"""What kind of thing a program is, and the command that runs it."""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from ncpemu import bridges
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.platforms import arduino
from ncpemu.run.process.process import PLATFORMS, Program
from ncpemu.run.toolchain.sketch import is_sketch
from ncpemu.run.toolchain.tools import MissingTool, cache_folder, find_tool


def prepared(
    program: Program,
    scratch: Path,
    say: Callable[[str], None],
    libraries: Sequence[Path] = (),
    defines: Sequence[str] = (),
) -> Program:
    """Build it if need be. `scratch` must last for the run."""
    path, *arguments = program.command
    platform = program.platform or _usual_platform(Path(program.cwd or "", path), arguments)
    if platform not in (None, *PLATFORMS):
        raise ValueError(f"there is no platform {platform!r}; known: {', '.join(PLATFORMS)}")
    is_built_here = platform in ("arduino", "uno")
    if (libraries or defines) and not (is_built_here and is_sketch(Path(program.cwd or "", path))):
        raise NcpemuError("libraries and defines are for a sketch, which ncpemu builds")
    command = list(program.command)
    if is_built_here or platform == "micropython":
        source = Path(program.cwd or "", path)
        if not source.exists():
            raise NcpemuError(f"{path}: no such file or folder")
    if is_built_here:
        if arguments:
            raise NcpemuError(f"a sketch takes no arguments; put {arguments[0]} before {path}")
        build = arduino.Build(source, libraries, defines, cache_folder(scratch), say)
        command = (arduino.for_an_uno if platform == "uno" else arduino.for_the_host)(build)
    elif platform == "micropython":
        launcher = Path(bridges.__file__).parent / "micropython/launch.py"
        command = [*_micropython(), str(launcher), *command]
    return program._replace(command=command, platform=platform)


def _usual_platform(path: Path, arguments: Sequence[str]) -> str | None:
    if path.suffix.lower() in (".hex", ".ihx"):
        return "uno"
    # A folder may have the name of a tool, as in `make test`, but a sketch takes no arguments.
    is_a_tool = arguments and path.is_dir() and shutil.which(path.name)
    return "arduino" if is_sketch(path) and not is_a_tool else None


def _micropython() -> list[str]:
    try:
        return [*find_tool(("micropython",), "micropython"), "-X", "heapsize=16M"]
    except MissingTool:
        raise MissingTool(
            "there is no micropython on PATH; install MicroPython's unix port"
        ) from None
