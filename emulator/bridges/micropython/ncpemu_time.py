"""MicroPython's `time`, on the board's clock."""

import time as _host

from ncpemu_link import board
from ncpemu_port import whole

_TICKS = 1 << 30
_POWER_ON_S = 1_609_459_200
"""The start of 2021, as on a Pico whose clock was never set."""
_origin_ns = _POWER_ON_S * 10**9

mktime = _host.mktime


def sleep(seconds: float) -> None:
    """In whole milliseconds, as in extmod/modtime.c. The small term undoes a double's rounding."""
    sleep_ms(seconds * 1000 if isinstance(seconds, int) else int(seconds * 1000 + 1e-6))


def sleep_ms(milliseconds: int) -> None:
    sleep_us(whole(milliseconds) * 1000)


def sleep_us(microseconds: int) -> None:
    board.spend(max(1, whole(microseconds)) * 1000)


def ticks_ms() -> int:
    return board.spend() // 1_000_000 % _TICKS


def ticks_us() -> int:
    return board.spend() // 1000 % _TICKS


ticks_cpu = ticks_us


def ticks_add(ticks: int, delta: int) -> int:
    if not -_TICKS // 2 < delta < _TICKS // 2:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) % _TICKS


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2


def time_ns() -> int:
    return _origin_ns + board.spend()


def _set_clock(seconds: int) -> None:
    global _origin_ns
    _origin_ns = seconds * 10**9 - board.spend()


def time() -> int:
    return time_ns() // 10**9


def gmtime(seconds: int | None = None) -> tuple:
    return _host.gmtime(time() if seconds is None else seconds)[:8]


localtime = gmtime
