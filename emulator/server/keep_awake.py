"""Keeps the event loop awake for a moment while a client sends request after request.

Waking a sleeping process can take longer than answering does. An idle server still sleeps.
"""

import asyncio
import os
from functools import partial
from time import monotonic_ns, sleep

_AWAKE_NS = 250_000
_yield_the_core = getattr(os, "sched_yield", partial(sleep, 0))  # Windows has only the second


class KeepAwake:
    """Keeps the event loop polling just after a reply, when the next request is likely."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._until_ns = 0
        self._spinning = False

    def replied(self, asked_ns: int) -> None:
        """Only a request that staying awake would have caught earns more of it."""
        came_soon = asked_ns < self._until_ns + _AWAKE_NS
        self._until_ns = monotonic_ns() + _AWAKE_NS
        if came_soon and not self._spinning:
            self._spinning = True
            self._loop.call_soon(self._spin)

    def _spin(self) -> None:
        self._spinning = monotonic_ns() < self._until_ns
        if self._spinning:
            _yield_the_core()  # the client may need this very core
            self._loop.call_soon(self._spin)
