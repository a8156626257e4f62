"""A board's device nodes, and the parts of /dev and /sys through which programs find them."""

import contextlib
import re
import socket
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ncpemu.bridges.linux import gpio_dev, raspberry_pi
from ncpemu.bridges.linux.calls import FileTable, OpenFile
from ncpemu.bridges.linux.i2c_dev import I2cFile
from ncpemu.bridges.listener import answering
from ncpemu.client.caller import Caller
from ncpemu.protocols.results import Description

# As in preload.c. 120 is set aside for local use, so no real device is hidden.
_I2C_MAJOR = 89
_GPIO_NUMBER = "120:0"


@contextlib.contextmanager
def serving_nodes(
    board: Caller, description: Description, root: Path, as_a_pi: bool
) -> Iterator[None]:
    label = raspberry_pi.GPIO_LABEL if as_a_pi else gpio_dev.LABEL
    chip = gpio_dev.GpioChip(board, description["lines"], label)
    if as_a_pi:
        raspberry_pi.write_identity(root)
    chip_folder = f"sys/bus/gpio/devices/{gpio_dev.NAME}"
    nodes: dict[str, Callable[[], OpenFile]] = {
        f"/dev/{gpio_dev.NAME}": partial(gpio_dev.ChipFile, chip)
    }
    files = {f"{chip_folder}/dev": _GPIO_NUMBER}
    for number, bus in _bus_numbers(description["buses"], first=int(as_a_pi)).items():
        nodes[f"/dev/i2c-{number}"] = partial(I2cFile, board, bus)
        files[f"sys/class/i2c-dev/i2c-{number}/name"] = f"ncpemu {bus}"
        files[f"sys/class/i2c-dev/i2c-{number}/dev"] = f"{_I2C_MAJOR}:{number}"
    for name, text in (files | {node[1:]: None for node in nodes}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n" if text else "", encoding="utf-8")
    (root / chip_folder / "subsystem").symlink_to("../../../gpio")
    (root / "sys/dev/char").mkdir(parents=True)
    (root / "sys/dev/char" / _GPIO_NUMBER).symlink_to(f"../../../{chip_folder}")

    def missed(node: str) -> None:
        kind = "/dev/i2c-" if node.startswith("/dev/i2c-") else "/dev/gpiochip"
        board.findings_attempt(
            node=node, nodes=", ".join(filter(lambda each: kind in each, nodes))[:256]
        )

    with (
        contextlib.closing(chip.edges),
        contextlib.closing(FileTable(nodes, missed)) as table,
        answering(root / "calls", socket.SOCK_SEQPACKET, table.answer),
    ):
        yield


def _bus_numbers(buses: list[str], first: int) -> dict[int, str]:
    """In order from `first`, and a bus named i2cN is also N where that is free."""
    numbers = dict(enumerate(buses, first))
    for bus in buses:
        if own := re.fullmatch("i2c[-_]?([0-9]{1,3})", bus, re.IGNORECASE):
            numbers.setdefault(int(own[1]), bus)
    return numbers
