"""A pyusb back end with one FT232H on it.

It is also loaded by path into programs whose Python has no ncpemu, so it imports none of it.
"""

from __future__ import annotations

import errno
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from usb.backend import IBackend
from usb.core import USBError

_STRINGS = {1: "FTDI", 2: "Single RS232-HS", 3: "NCPEMU"}
_VENDOR_REQUEST, _TO_HOST = 0x40, 0x80
_GET_DESCRIPTOR, _STRING_DESCRIPTOR = 6, 3
_US_ENGLISH = b"\x09\x04"


def _descriptor(length: int, kind: int, **fields: Any) -> SimpleNamespace:
    return SimpleNamespace(bLength=length, bDescriptorType=kind, extra_descriptors=[], **fields)


class Backend(IBackend):  # type: ignore[misc]
    def __init__(self, transfer: Callable[[str, list[int], bytes], bytes]) -> None:
        self._transfer = transfer

    def enumerate_devices(self) -> list[Backend]:
        return [self]

    def get_parent(self, dev: object) -> None:
        return None

    def get_device_descriptor(self, dev: object) -> SimpleNamespace:
        identity = {"idVendor": 0x0403, "idProduct": 0x6014, "bcdDevice": 0x0900, "bcdUSB": 0x0200}
        classes = {"bDeviceClass": 0, "bDeviceSubClass": 0, "bDeviceProtocol": 0}
        strings = {"iManufacturer": 1, "iProduct": 2, "iSerialNumber": 3}
        place = {"bus": 1, "address": 1, "port_number": 1, "port_numbers": (1,), "speed": 3}
        sizes = {"bMaxPacketSize0": 64, "bNumConfigurations": 1}
        return _descriptor(18, 1, **identity, **classes, **strings, **place, **sizes)

    def get_configuration_descriptor(self, dev: object, config: int) -> SimpleNamespace:
        _require(config == 0)
        sizes = {"wTotalLength": 32, "bNumInterfaces": 1, "bMaxPower": 250}
        return _descriptor(
            9, 2, bConfigurationValue=1, iConfiguration=0, bmAttributes=0x80, **sizes
        )

    def get_interface_descriptor(self, dev: object, intf: int, alt: int, config: int) -> Any:
        _require(intf == alt == 0)
        classes = {"bInterfaceClass": 0xFF, "bInterfaceSubClass": 0xFF, "bInterfaceProtocol": 0xFF}
        numbers = {"bInterfaceNumber": 0, "bAlternateSetting": 0, "bNumEndpoints": 2}
        return _descriptor(9, 4, iInterface=2, **classes, **numbers)

    def get_endpoint_descriptor(self, dev: object, ep: int, *_: int) -> SimpleNamespace:
        bulk = {"bmAttributes": 2, "wMaxPacketSize": 512, "bInterval": 0}
        address = (0x81, 0x02)[ep]
        return _descriptor(7, 5, bEndpointAddress=address, bRefresh=0, bSynchAddress=0, **bulk)

    def open_device(self, dev: object) -> object:
        return dev

    def get_configuration(self, handle: object) -> int:
        return 1

    def is_kernel_driver_active(self, handle: object, intf: int) -> bool:
        return False

    def _nothing_to_do(self, *_: object) -> None:
        pass

    close_device = set_configuration = set_interface_altsetting = _nothing_to_do
    claim_interface = release_interface = reset_device = clear_halt = _nothing_to_do
    attach_kernel_driver = detach_kernel_driver = _nothing_to_do

    def ctrl_transfer(
        self,
        handle: object,
        kind: int,
        request: int,
        value: int,
        index: int,
        data: Any,
        timeout: int,
    ) -> int:
        if kind & _VENDOR_REQUEST:
            reply = self._send("control", [request, value, index])
        elif request == _GET_DESCRIPTOR and value >> 8 == _STRING_DESCRIPTOR:
            text = _STRINGS.get(value & 0xFF, "").encode("utf-16-le") or _US_ENGLISH
            reply = bytes([len(text) + 2, _STRING_DESCRIPTOR]) + text
        else:
            raise USBError("Pipe error", errno=errno.EPIPE)
        return _fill(data, reply) if kind & _TO_HOST else len(data)

    def bulk_write(self, handle: object, ep: int, intf: int, data: Any, timeout: int) -> int:
        self._send("write", [], bytes(data))
        return len(data)

    def bulk_read(self, handle: object, ep: int, intf: int, buffer: Any, timeout: int) -> int:
        return _fill(buffer, self._send("read", [len(buffer)]))

    def _send(self, kind: str, numbers: list[int], data: bytes = b"") -> bytes:
        try:
            return self._transfer(kind, numbers, data)
        except OSError as error:
            raise USBError(str(error), errno=errno.EIO) from None


def _require(exists: bool) -> None:
    if not exists:
        raise IndexError("no such descriptor")


def _fill(buffer: Any, data: bytes) -> int:
    count = min(len(buffer), len(data))
    memoryview(buffer)[:count] = data[:count]
    return count
