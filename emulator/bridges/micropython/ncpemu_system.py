"""Stand-ins for the parts of the standard modules that would show the host, or its time."""

import builtins
import os
import sys
from collections import namedtuple

import micropython
import ncpemu_select
from ncpemu_callbacks import heap
from ncpemu_link import board
from ncpemu_port import IS_RP2, MCU, TITLE

_open = open


class _Module:
    """A module with some of its names replaced."""

    def __init__(self, real: object, **replaced: object) -> None:
        for name in dir(real):
            if not name.startswith("__"):
                setattr(self, name, getattr(real, name))
        for name, value in replaced.items():
            setattr(self, name, value)


def _schedule(function: object, argument: object) -> None:
    with heap:
        if not board.callbacks.schedule(function, argument):
            raise RuntimeError("schedule queue full")


def _start_no_thread(function: object, arguments: tuple, keywords: dict | None = None) -> None:
    board.report("not-modelled", "The script starts a thread, which is not run.")


def _name_the_port() -> None:
    port, release = "rp2" if IS_RP2 else "esp32", "%d.%d.%d" % sys.implementation.version[:3]  # noqa: UP031
    about = namedtuple("uname", "sysname nodename release version machine")
    uname = about(port, port, release, f"v{release}", f"ncpemu with {TITLE}")
    sys.modules["os"] = sys.modules["uos"] = _Module(os, uname=lambda: uname)
    sys.modules["sys"] = sys.modules["usys"] = _Module(sys, platform=port)


def use_as_flash(folder: str) -> None:
    """The script's files are there, also by a path from the root."""
    os.chdir(folder)
    builtins.open = lambda path, *given, **named: _open(path.lstrip("/"), *given, **named)


def install() -> None:
    """Call it last, so that ncpemu's own modules and asyncio keep the host's."""
    sys.modules["select"] = sys.modules["uselect"] = ncpemu_select
    if MCU:
        _name_the_port()
    sys.modules["micropython"] = _Module(
        micropython, schedule=_schedule, alloc_emergency_exception_buf=lambda size: None
    )
    try:
        import _thread
    except ImportError:
        return
    sys.modules["_thread"] = _Module(_thread, start_new_thread=_start_no_thread)
