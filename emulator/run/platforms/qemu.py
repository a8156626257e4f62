"""Adds the board's devices, shared memory and a device tree to a QEMU command line."""

import contextlib
import re
import subprocess
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from ncpemu.bridges.qemu import devicetree
from ncpemu.client.blocking import Client
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.results import Description
from ncpemu.run.platforms.base import Job, Platform
from ncpemu.run.process.program import Program, Say, locate
from ncpemu.run.toolchain.tools import find_tool

_DUMP_S = 60


class Qemu(Platform):
    name = "qemu"
    speaks_protocol = False
    unreached_hint = "Check that the guest loads its virtio I²C and GPIO drivers."

    def build(self, job: Job, scratch: Path, say: Say) -> Program:
        return self._program(job, job.command)._replace(runs_on="a guest under QEMU")

    @contextlib.contextmanager
    def serve(self, board: Client, program: Program, folder: Path, warn: Say) -> Iterator[Program]:
        # Here, since every run loads the registry and few need virtio.
        from ncpemu.bridges.qemu.backend import Backend, serving
        from ncpemu.bridges.qemu.devices import GpioController, I2cAdapter

        locate(program)
        description, failures = board.board_describe(), list[str]()
        given = list(program.command)
        added = [
            "-global",
            "virtio-mmio.force-legacy=false",
            "-machine",
            "memory-backend=ncpemu-memory",
        ]
        added += [
            "-object",
            f"memory-backend-memfd,id=ncpemu-memory,size={_memory(given)},share=on",
        ]
        if _values(given, "kernel") and not _values(given, "dtb"):
            added += ["-dtb", str(_device_tree(program, description, folder))]
        with contextlib.ExitStack() as stack:
            for slot, bus in enumerate(devicetree.slots(description)):
                own = stack.enter_context(board._twin(description["board"]))
                device = I2cAdapter(own, bus) if bus else GpioController(own, description["lines"])
                kind = "i2c" if bus else "gpio"
                path, name = folder / f"virtio-{kind}-{slot}", f"ncpemu-{slot}"
                backend = Backend(device, warn)
                stack.enter_context(serving(path, backend, own.board_describe, failures.append))
                added += ["-chardev", f"socket,id={name},path={path}", "-device"]
                added += [f"vhost-user-{kind}-device,chardev={name},bus=virtio-mmio-bus.{slot}"]
            yield program._replace(command=[*given, *added], failures=failures)


def _values(command: Sequence[str], option: str) -> list[str]:
    pairs = pairwise(command)
    return [value for word, value in pairs if word in (f"-{option}", f"--{option}")]


def _memory(command: Sequence[str]) -> str:
    given = ",".join(_values(command, "m"))
    size = ["128", *re.findall(r"(?:^|,)(?:size=)?([\d.]+[A-Za-z]?)", given)][-1]
    return f"{size}M" if size[-1].isdigit() else size


def _device_tree(program: Program, description: Description, folder: Path) -> Path:
    """The machine's own, as QEMU makes it for this command, with the board laid over it."""
    dtc, merge = (find_tool((name,), "device-tree-compiler") for name in ("dtc", "fdtoverlay"))
    base, source, overlay, whole = (str(folder / name) for name in ("virt", "dts", "dtbo", "dtb"))
    Path(source).write_text(devicetree.overlay(description), "ascii")
    for command in (
        [*program.command, "-machine", f"dumpdtb={base}"],
        [*dtc, "-q", "-I", "dts", "-O", "dtb", "-o", overlay, source],
        [*merge, "-i", base, "-o", whole, overlay],
    ):
        try:
            subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                cwd=program.cwd,
                env=program.environment,
                timeout=_DUMP_S,
                check=True,
            )
        except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
            said = (error.stderr or b"").decode(errors="replace").strip()
            raise NcpemuError(
                f"no device tree could be made for QEMU's virt machine: {said}"
            ) from None
    return Path(whole)
