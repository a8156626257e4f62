"""Stand-ins for the parts of `micropython` and `_thread` that would not keep the board's time."""

import sys

import micropython
from ncpemu_callbacks import heap
from ncpemu_link import board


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


def install() -> None:
    sys.modules["micropython"] = _Module(
        micropython, schedule=_schedule, alloc_emergency_exception_buf=lambda size: None
    )
    try:
        import _thread
    except ImportError:
        return
    sys.modules["_thread"] = _Module(_thread, start_new_thread=_start_no_thread)
