"""A script, under MicroPython's unix port with ncpemu's `machine` and `time`."""

from pathlib import Path

from ncpemu import bridges
from ncpemu.run.platforms.base import Job, Platform
from ncpemu.run.process.program import Program, Say
from ncpemu.run.toolchain.tools import MissingTool, find_tool

_LAUNCHER = Path(bridges.__file__).parent / "micropython/launch.py"


class MicroPython(Platform):
    name = "micropython"

    def build(self, job: Job, scratch: Path, say: Say) -> Program:
        job.require_path()
        try:
            interpreter = find_tool(("micropython",), "micropython")
        except MissingTool:
            raise MissingTool(
                "there is no micropython on PATH; install MicroPython's unix port"
            ) from None
        return self._program(
            job, [*interpreter, "-X", "heapsize=16M", str(_LAUNCHER), *job.command]
        )
