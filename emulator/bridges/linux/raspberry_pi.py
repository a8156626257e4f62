"""The files by which libraries recognise a Raspberry Pi 4 Model B."""

import errno
from pathlib import Path

GPIO_LABEL = "pinctrl-bcm2711"
LINE_NAMES = {"ID_SDA": 0, "ID_SCL": 1} | {f"GPIO{line}": line for line in range(2, 28)}
"""Those of the header, as in the Pi's device tree."""
NACK_ERRNO = errno.EREMOTEIO
"""As from the driver i2c-bcm2835, for the address and for data alike."""
BUS_0_LINES = [0, 1]

_MODEL = "Raspberry Pi 4 Model B Rev 1.4"
_REVISION = 0xC03114
"""A 4B of revision 1.4, with a BCM2711 and 4 GB."""
_SERIAL = "1000000000005623"


def write_identity(root: Path) -> None:
    cores = "".join(f"processor\t: {core}\nCPU architecture: 8\n\n" for core in range(4))
    about = {
        "Hardware": "BCM2835",
        "Revision": f"{_REVISION:x}",
        "Serial": _SERIAL,
        "Model": _MODEL,
    }
    tree = {
        "model": f"{_MODEL}\0".encode(),
        "compatible": b"raspberrypi,4-model-b\0brcm,bcm2711\0",
        "serial-number": f"{_SERIAL}\0".encode(),
        "system/linux,revision": _REVISION.to_bytes(4),
    }
    (root / "proc/device-tree/system").mkdir(parents=True)
    for name, content in tree.items():
        (root / "proc/device-tree" / name).write_bytes(content)
    (root / "proc/cpuinfo").write_text(
        cores + "".join(f"{key}\t: {text}\n" for key, text in about.items())
    )
    (root / "sys/firmware/devicetree").mkdir(parents=True)
    (root / "sys/firmware/devicetree/base").symlink_to("../../../proc/device-tree")
