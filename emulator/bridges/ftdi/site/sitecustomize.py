"""Run by each Python under `ncpemu run`: gives pyusb the virtual FT232H once it is imported.

The program's Python may be as old as 3.8 and lack ncpemu, so this uses the standard library alone.
"""

from __future__ import annotations

import importlib.machinery
import importlib.util
import os
import sys

TYPE_CHECKING = False  # importing typing would slow the start of every Python
if TYPE_CHECKING:
    from typing import Any

_HERE = os.path.dirname(os.path.abspath(__file__))
_TIMEOUT_S = 30


def _transfer(kind: str, numbers: list[int], data: bytes) -> bytes:
    """A connection for each transfer, so that threads and forks share nothing."""
    import json
    import socket

    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(_TIMEOUT_S)
        connection.connect(os.environ["NCPEMU_BRIDGES"] + "/ftdi")
        connection.sendall(json.dumps([kind, numbers, data.hex()]).encode() + b"\n")
        with connection.makefile("rb") as replies:
            error, reply = json.loads(replies.readline() or '["ncpemu has gone", ""]')
    if error:
        raise OSError(error)
    return bytes.fromhex(reply)


class _UsbHook:
    """A finder and a loader that lets pyusb's libusb module load, then replaces its back end."""

    def find_spec(self, name: str, path: Any, target: object = None) -> Any:
        if name != "usb.backend.libusb1":
            return None
        spec: Any = importlib.machinery.PathFinder.find_spec(name, path)
        if spec and spec.loader:
            self._loader, spec.loader = spec.loader, self
        return spec

    def create_module(self, spec: object) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        import runpy

        self._loader.exec_module(module)
        source = os.path.join(os.path.dirname(_HERE), "usb_backend.py")
        backend = runpy.run_path(source)["Backend"](_transfer)
        module.get_backend = lambda *_, **__: backend


def _run_shadowed_sitecustomize() -> None:
    sys.path[:] = [each for each in sys.path if os.path.abspath(each) != _HERE]
    spec = importlib.machinery.PathFinder.find_spec("sitecustomize")
    if spec and spec.loader:
        sys.modules["sitecustomize"] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)


if "NCPEMU_BRIDGES" in os.environ:
    sys.meta_path.insert(0, _UsbHook())
_run_shadowed_sitecustomize()
