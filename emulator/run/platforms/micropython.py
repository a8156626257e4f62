"""A script, under MicroPython's unix port with ncpemu's `machine` and `time`."""

import contextlib
import os
import shlex
import shutil
from pathlib import Path

from ncpemu import bridges
from ncpemu.config.mcus import ESP32, RP2040
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.platforms.base import UNCHECKED_WITH_NO_MCU, Job, Platform
from ncpemu.run.process.program import Program, Say
from ncpemu.run.toolchain.counted_loops import CountedCopy
from ncpemu.run.toolchain.tools import MissingTool, find_tool

_LAUNCHER = Path(bridges.__file__).parent / "micropython/launch.py"
_FLASH_BYTES, _BLOCK_BYTES = 4 << 20, 4096
_PORTS = {ESP32.name: "esp32", RP2040.name: "rp2"}


class MicroPython(Platform):
    name = "micropython"

    def takes(self, job: Job) -> bool:
        """On an MCU that has a port, since elsewhere a script may well be CPython's."""
        is_script = job.path.suffix == ".py" and not os.access(job.path, os.X_OK)
        is_folder = (job.path / "main.py").is_file() and not job.command[1:]
        return job.mcu is not None and job.mcu.name in _PORTS and (is_script or is_folder)

    def build(self, job: Job, scratch: Path, say: Say) -> Program:
        job.require_path()
        if job.mcu and job.mcu.name not in _PORTS:
            raise NcpemuError(f"ncpemu follows no port of MicroPython for the {job.mcu.title}")
        try:
            interpreter = find_tool(("micropython",), "micropython")
        except MissingTool:
            raise MissingTool(
                "there is no micropython on PATH; install MicroPython's unix port"
            ) from None
        scripts = _scripts(job.path.absolute() if job.cwd else job.path)
        CountedCopy(scripts[0].parent, scratch / "counted").write(scripts)
        command = [*interpreter, "-X", "heapsize=16M", str(_LAUNCHER), *job.command]
        variables = {
            "NCPEMU_COUNTED": str(scratch / "counted"),
            "NCPEMU_FLASH": str(_flash_copy(job.path, scratch)) if _is_a_project(job.path) else "",
            "NCPEMU_RESTART": f"exec {shlex.join(command)}",
            "NCPEMU_MCU": job.mcu.as_json() if job.mcu else "",
        }
        return (
            self._program(job, command)
            .with_variables(variables)
            ._replace(
                runs_on=f"MicroPython as its port {_PORTS[job.mcu.name]}"
                if job.mcu
                else "MicroPython",
                unchecked=None if job.mcu else UNCHECKED_WITH_NO_MCU,
            )
        )


def _is_a_project(path: Path) -> bool:
    return path.is_dir() or path.name == "main.py"


def _flash_copy(path: Path, scratch: Path) -> Path:
    """So that what the script writes is gone by the next run. The files at the top come first."""
    root, flash = path if path.is_dir() else path.parent, scratch / "flash"
    folders, left_bytes = [Path()], _FLASH_BYTES
    for folder in folders:  # which grows
        (flash / folder).mkdir()
        for each in sorted((root / folder).glob("[!.]*")):
            if each.is_file() and (size := each.stat().st_size + _BLOCK_BYTES) <= left_bytes:
                left_bytes -= size
                with contextlib.suppress(PermissionError):
                    shutil.copyfile(each, flash / folder / each.name)
            elif each.is_dir() and not each.is_symlink() and left_bytes >= _BLOCK_BYTES:
                left_bytes -= _BLOCK_BYTES
                folders.append(folder / each.name)
    return flash


def _scripts(path: Path) -> list[Path]:
    """A board runs boot.py before main.py."""
    if not _is_a_project(path):
        return [path]
    folder = path if path.is_dir() else path.parent
    if not (found := [each for each in (folder / "boot.py", folder / "main.py") if each.is_file()]):
        raise NcpemuError(f"{path} has no main.py")
    return found
