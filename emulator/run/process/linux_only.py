"""Running a program needs Linux. This module loads anywhere, to say so."""

import signal
import sys

from ncpemu.protocols.errors import NcpemuError


def is_linux() -> bool:
    """Some imitations of Linux give its name, and lack its calls."""
    return sys.platform == "linux" and hasattr(signal, "sigwaitinfo")


def require_linux(what: str) -> None:
    if not is_linux():
        raise NcpemuError(
            f"{what} needs Linux; on this system, use ncpemu's container (see docs/server.md)"
        )
