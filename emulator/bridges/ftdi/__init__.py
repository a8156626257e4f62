"""A virtual FT232H for pyftdi, at `ftdi://ftdi:232h/1`."""

import contextlib
from collections.abc import Iterator

from ncpemu.bridges.ftdi.cable import Cable
from ncpemu.client.blocking import Client
from ncpemu.client.caller import Caller

URL = "ftdi://ftdi:232h/1"


@contextlib.contextmanager
def virtual_ftdi(board: Caller | None = None) -> Iterator[str]:
    """Plug a cable into `board`, by default the one that the environment names. Gives its URL."""
    from pyftdi.usbtools import UsbTools
    from usb.backend import libusb1

    from ncpemu.bridges.ftdi.usb_backend import Backend

    with contextlib.nullcontext(board) if board else Client() as caller:
        backend, real = Backend(Cable(caller).handle), libusb1.get_backend
        libusb1.get_backend = lambda *_, **__: backend
        UsbTools.flush_cache()
        try:
            yield URL
        finally:
            libusb1.get_backend = real
            UsbTools.release_all_devices(Backend)  # or a cable left open would serve the next board
            UsbTools.flush_cache()
