"""MicroPython's `select`, whose time-outs pass on the board's clock."""

import select as _host
import sys

from ncpemu_connection import has_input
from ncpemu_link import FOREVER_NS, board

POLLIN, POLLOUT, POLLERR, POLLHUP = _host.POLLIN, _host.POLLOUT, _host.POLLERR, _host.POLLHUP
_LOOK_NS = 10_000_000


class _Poll:
    """Asks the host's poll again and again, with no wait."""

    def __init__(self) -> None:
        self._own = own = _host.poll()
        self.register, self.unregister, self.modify = own.register, own.unregister, own.modify

    def poll(self, timeout: int | None = -1, flags: int = 0) -> list[tuple]:
        is_endless = timeout is None or timeout < 0
        board.spend()
        end_ns = board.now_ns + (FOREVER_NS * 24 * 365 if is_endless else int(timeout * 1_000_000))
        while not (ready := self._ready(flags)) and board.now_ns < end_ns:
            board.wait_for_a_callback(min(_LOOK_NS, end_ns - board.now_ns))
        return ready

    ipoll = poll

    def _ready(self, flags: int) -> list[tuple]:
        board.catch_up()  # a test may have sent something by now
        inputs = (sys.stdin, getattr(sys.stdin, "buffer", None))
        ready = [(stream, events) for stream, events in self._own.ipoll(0, flags)]
        return [each for each in ready if each[0] not in inputs or has_input()]


poll = _Poll


def select(reading: list, writing: list, failing: list, timeout: float | None = None) -> tuple:
    waiting = _Poll()
    for stream in reading + writing:
        waiting.register(stream, POLLIN * (stream in reading) | POLLOUT * (stream in writing))
    ready = waiting.poll(None if timeout is None else timeout * 1000)
    return tuple(
        [each[0] for each in ready if each[1] & flag] for flag in (POLLIN, POLLOUT, POLLERR)
    )
