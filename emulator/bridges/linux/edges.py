"""Edge events of GPIO lines. A thread asks the board for changes while any line is watched."""

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ncpemu.client.caller import Caller
from ncpemu.protocols.errors import NcpemuError

_POLL_S = 0.002


@dataclass
class Watch:
    tell: Callable[[int, int], None]
    """Is given how long ago, in nanoseconds, the line changed, and its new level."""
    bias: int | None
    debounce_ns: int
    count: int = 0
    level: int = 0
    unsettled: tuple[int, int] | None = None
    """The time and the level of a change that has not yet lasted for the debounce period."""


class EdgeWatcher:
    """Turns the changes of lines into a GPIO request's edge events."""

    def __init__(self, board: Caller) -> None:
        self._board = board
        self._watches: dict[int, Watch] = {}
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._poll, name="ncpemu-edges", daemon=True)

    def watch(self, line: int, watch: Watch) -> None:
        """`watch.level` is the line's now."""
        watch.count = self._board.gpio_changes(line)["count"]
        with self._lock:
            self._watches[line] = watch
        if self._thread.ident is None:
            self._thread.start()

    def forget(self, line: int) -> None:
        with self._lock:
            self._watches.pop(line, None)

    def close(self) -> None:
        self._stopping.set()
        if self._thread.ident is not None:
            self._thread.join()

    def _poll(self) -> None:
        with contextlib.suppress(NcpemuError):
            while not self._stopping.is_set():
                with self._lock:
                    for line, watch in self._watches.items():
                        self._look(line, watch)
                time.sleep(_POLL_S)

    def _look(self, line: int, watch: Watch) -> None:
        news = self._board.gpio_changes(line, watch.count)
        watch.count, now_ns = news["count"], news["time_ns"]

        def settle(until_ns: int) -> None:
            if watch.unsettled and until_ns - watch.unsettled[0] >= watch.debounce_ns:
                (at_ns, level), watch.unsettled = watch.unsettled, None
                if level != watch.level:
                    watch.level = level
                    watch.tell(now_ns - at_ns - watch.debounce_ns, level)

        for at_ns, level in news["changes"]:
            settle(at_ns)
            if (seen := watch.bias if level is None else level) is not None:
                watch.unsettled = at_ns, seen
        settle(now_ns)
