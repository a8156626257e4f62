"""Virtual onsemi LED drivers for firmware tests.

The names in `__all__`, and those of `ncpemu.testing`, are the public API. All else is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ncpemu.version import VERSION

if TYPE_CHECKING:
    from ncpemu.bridges.ftdi import virtual_ftdi
    from ncpemu.client.asynchronous import AsyncClient
    from ncpemu.client.blocking import Client
    from ncpemu.client.local import Board
    from ncpemu.config.errors import BoardFileError
    from ncpemu.protocols.errors import (
        CallTimeout,
        ConnectionLost,
        ErrorCode,
        NcpemuError,
        RequestError,
    )

__version__ = VERSION
__all__ = [
    "AsyncClient",
    "Board",
    "BoardFileError",
    "CallTimeout",
    "Client",
    "ConnectionLost",
    "ErrorCode",
    "NcpemuError",
    "RequestError",
    "virtual_ftdi",
]

_HOMES = {
    "AsyncClient": "client.asynchronous",
    "Board": "client.local",
    "BoardFileError": "config.errors",
    "Client": "client.blocking",
    "virtual_ftdi": "bridges.ftdi",
}


def __getattr__(name: str) -> Any:
    """Import on first use: pytest loads this package in every run, whether it is used or not."""
    if name not in __all__:
        raise AttributeError(f"module 'ncpemu' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ncpemu.{_HOMES.get(name, 'protocols.errors')}"), name)
