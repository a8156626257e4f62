"""An ELF or a hex file, on the Cortex-M of Renode."""

import contextlib
import hashlib
import json
import platform
import re
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from ncpemu import bridges
from ncpemu.config.mcus import Mcu
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.results import Place
from ncpemu.run.platforms.base import Job, Platform
from ncpemu.run.process.program import Program, Say
from ncpemu.run.toolchain.addresses import source_finder
from ncpemu.run.toolchain.images import ELF_MAGIC, Image, read_image
from ncpemu.run.toolchain.memories import MEMORIES, at_first_addresses, programmed, vector_table
from ncpemu.run.toolchain.tools import MissingTool, cache_folder

_BRIDGE = Path(bridges.__file__).parent / "renode"
_SUFFIXES = (".elf", ".axf", ".hex", ".ihx", ".bin", ".uf2")
_EM_ARM = (40).to_bytes(2, "little")
_ADDR2LINE = ("arm-none-eabi-addr2line", "llvm-addr2line", "addr2line")
_VENDORS_FILE = re.compile(
    r"(^|/)(CMSIS|nrfx|\.arduino15|\.platformio)/|(^|/)(stm32f[47]xx_(hal|ll)_(?!msp|timebase)"
    r"|stm32f[47]xx_hal\.|nrfx_|core_cm[47]|cmsis_gcc|startup_|gcc_startup_)[^/]*$"
)


class Renode(Platform):
    """The MCU is the board's, since a binary does not say which it is for."""

    name = "renode"

    def takes(self, job: Job) -> bool:
        is_named_so = job.mcu is not None and job.path.suffix.lower() in _SUFFIXES
        return is_named_so or _is_bare_arm_elf(job.path)

    def loads_images(self) -> bool:
        return True

    def build(self, job: Job, scratch: Path, say: Say) -> Program:
        job.require_path()
        if job.command[1:]:
            raise NcpemuError(
                f"a binary takes no arguments; put {job.command[1]} before {job.command[0]}"
            )
        mcu = _mcu_of(job)
        images = [
            at_first_addresses(mcu, read_image(each, mcu)) for each in (job.path, *job.images)
        ]
        settings = _write_settings(mcu, images, scratch, say)
        renode = _find_renode(job)
        variables = {
            "NCPEMU_RENODE_SETTINGS": str(settings),
            "NCPEMU_RENODE_SOURCES": str(_BRIDGE),
            "NCPEMU_RENODE_CACHE": str(cache_folder(scratch) / f"renode-{_digest_of_bridge()}"),
        }
        command = ["/bin/sh", str(_BRIDGE / "launch.sh"), str(renode)]
        program = self._program(job, command).with_variables(variables | _conda_variables(renode))
        return program._replace(
            source_of=_source_finder(images[0]), runs_on=f"an emulated {mcu.title}"
        )


def _is_bare_arm_elf(path: Path) -> bool:
    """A Linux program names its loader, or else is this machine's own."""
    if path.is_file() and not platform.machine().startswith("arm"):
        with contextlib.suppress(OSError), path.open("rb") as file:
            head = file.read(1024)
            return head[:4] == ELF_MAGIC and head[18:20] == _EM_ARM and b"/lib/ld-" not in head
    return False


def _mcu_of(job: Job) -> Mcu:
    known = ", ".join(MEMORIES)
    if job.mcu is None:
        raise NcpemuError(
            f"{job.command[0]} needs an MCU; give the board file an `mcu`, or --mcu: {known}"
        )
    if job.mcu.name not in MEMORIES:
        raise NcpemuError(
            f"ncpemu cannot run a binary for the {job.mcu.title}; Renode runs: {known}"
        )
    return job.mcu


def _find_renode(job: Job) -> Path:
    if not (found := shutil.which("renode", path=job.environment.get("PATH"))):
        raise MissingTool(
            "there is no renode; install it, as with: conda install -c conda-forge renode-cli"
        )
    return Path(found).resolve()


def _conda_variables(renode: Path) -> dict[str, str]:
    """conda-forge's script needs them, and has them only while its environment is active."""
    prefix = renode.parent.parent
    if not (prefix / "libexec/renode-cli").is_dir():
        return {}
    return {"CONDA_PREFIX": str(prefix), "DOTNET_ROOT": str(prefix / "lib/dotnet")}


def _digest_of_bridge() -> str:
    sources = b"".join(each.read_bytes() for each in sorted(_BRIDGE.rglob("*.cs")))
    return hashlib.sha256(sources).hexdigest()[:16]


def _write_settings(mcu: Mcu, images: Sequence[Image], scratch: Path, say: Say) -> Path:
    contents, memories = programmed(mcu, images), MEMORIES[mcu.name]
    start = vector_table(mcu, images, contents["flash"])
    if start != memories[0].addresses[0]:
        say(f"nothing is loaded below 0x{start:08X}, so the MCU starts there, as from a bootloader")
    folder = scratch.absolute()
    for name, data in contents.items():
        (folder / f"{name}.bin").write_bytes(data)
    functions = {at: name for image in images for at, name in image.functions.items()}
    settings = {
        "mcu": mcu.as_data(),
        "alternate_functions": [each._asdict() for each in mcu.alternate_functions],
        "vector_table": start,
        "memories": [
            each._asdict() | ({} if each.is_ram else {"contents": f"{folder}/{each.name}.bin"})
            for each in memories
        ],
        "functions": sorted(functions.items()),
    }
    (folder / "renode.json").write_text(json.dumps(settings))
    return folder / "renode.json"


def _source_finder(image: Image) -> Callable[[str], list[Place]]:
    """A vendor's library is often copied into the project, and is still not the user's own."""
    tool = next(filter(shutil.which, _ADDR2LINE), _ADDR2LINE[0])
    find = source_finder(tool, image.path.absolute(), [])

    def source_of(token: str) -> list[Place]:
        places = find(token)
        # addr2line may take any alias of the default handler for its name.
        if places and places[0]["file"].lower().endswith(".s"):
            name = image.functions.get(int(token.split()[0], 16))
            places[0]["function"] = name or places[0]["function"]
        return [each for each in places if not _VENDORS_FILE.search(each["file"])] or places

    return source_of
