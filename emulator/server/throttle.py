"""Runs an action soon after each change, but no more often than a set rate."""

import asyncio
from collections.abc import Callable


class Throttle:
    """The action says in how many seconds it wants to run again by itself, if at all."""

    def __init__(self, interval_s: float, action: Callable[[], float | None]) -> None:
        self._interval_s = interval_s
        self._action = action
        self._loop = asyncio.get_running_loop()
        self._earliest_s = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._requested = False

    def request(self) -> None:
        if not self._requested:
            self.cancel()
            self._requested = True
            wait_s = max(0.0, self._earliest_s - self._loop.time())
            self._timer = self._loop.call_later(wait_s, self._run)

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, self._requested = None, False

    def _run(self) -> None:
        self._timer, self._requested = None, False
        wait_s = self._action()
        self._earliest_s = self._loop.time() + self._interval_s
        if wait_s is not None and not self._requested:
            self._timer = self._loop.call_later(max(wait_s, self._interval_s), self._run)
