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
from ncpemu.bridges.linux.pulse_timing import PulseTiming
from ncpemu.bridges.listener import answering
from ncpemu.client.caller import Caller
from ncpemu.protocols.results import Description

# As in preload.c. 120 is set aside for local use, so no real device is hidden.
_I2C_MAJOR = 89
_GPIO_NUMBER = "120:0"
_CAUSES = {
    "sysfs": "It used /sys/class/gpio or /sys/class/pwm, which are not there. Use /dev/gpiochip0.",
    "stdio": (
        "It opened a node with fopen, whose reads and writes do not reach the board. Use open."
    ),
}
"""What preload.c tells of in place of a node's name."""
_LOST_STDIO = "The program reads or writes a node through stdio, which does not reach the board."


@contextlib.contextmanager
def serving_nodes(
    board: Caller, description: Description, root: Path, as_a_pi: bool
) -> Iterator[None]:
    names, nack_errno = description["lines"], None
    numbers = _bus_numbers(description["buses"], first=int(as_a_pi))
    if as_a_pi:
        unused = {key: line for key, line in raspberry_pi.LINE_NAMES.items() if key not in names}
        names, nack_errno = names | unused, raspberry_pi.NACK_ERRNO
        if numbers.get(0) == numbers.get(1) and description["bus_lines"][:1] != [
            raspberry_pi.BUS_0_LINES
        ]:
            numbers.pop(0, None)
    label = raspberry_pi.GPIO_LABEL if as_a_pi else gpio_dev.LABEL
    chip = gpio_dev.GpioChip(board, names, label, PulseTiming(board, description))
    if as_a_pi:
        raspberry_pi.write_identity(root)
    chip_folder = f"sys/bus/gpio/devices/{gpio_dev.NAME}"
    nodes: dict[str, Callable[[], OpenFile]] = {
        f"/dev/{gpio_dev.NAME}": partial(gpio_dev.ChipFile, chip)
    }
    files = {f"{chip_folder}/dev": _GPIO_NUMBER}
    for number, bus in numbers.items():
        nodes[f"/dev/i2c-{number}"] = partial(I2cFile, board, bus, nack_errno)
        files[f"sys/class/i2c-dev/i2c-{number}/name"] = f"ncpemu {bus}"
        files[f"sys/class/i2c-dev/i2c-{number}/dev"] = f"{_I2C_MAJOR}:{number}"
    for name, text in (files | {node[1:]: None for node in nodes}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n" if text else "", encoding="utf-8")
    (root / chip_folder / "subsystem").symlink_to("../../../gpio")
    (root / "sys/dev/char").mkdir(parents=True)
    (root / "sys/dev/char" / _GPIO_NUMBER).symlink_to(f"../../../{chip_folder}")

    def missed(node: str) -> None:
        if node in _CAUSES:
            board.firmware_cause(_CAUSES[node])
            if node == "stdio":  # it matters even if other calls reach a chip
                board.findings_report("not-modelled", _LOST_STDIO, hint="Use read and write.")
            return
        if as_a_pi and node == "/dev/i2c-0":
            message = "The program opens bus 0, but a Pi's header has its SDA and SCL on bus 1."
            board.findings_report("wrong-pins", message)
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
