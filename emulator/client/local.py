"""A board in this process, with no server."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, cast

from ncpemu.circuit.circuit import Circuit
from ncpemu.client.caller import Caller
from ncpemu.config import loader
from ncpemu.devices.chip import Corner
from ncpemu.host.boards import Host
from ncpemu.host.dispatch import execute
from ncpemu.host.pending import see_through
from ncpemu.host.session import Session
from ncpemu.protocols.errors import CallTimeout, RequestError
from ncpemu.protocols.jsonrpc import check_params
from ncpemu.protocols.results import ClockMode, Event

_POLL_S = 0.005


class Board(Caller):
    """`source` is the name of a bundled board, the path of a board file, or a mapping."""

    def __init__(
        self,
        source: loader.BoardSource = "demo",
        *,
        clock: ClockMode = "virtual",
        corner: Corner | None = None,
    ) -> None:
        check_params("board.create", {"clock": clock, "corner": corner})
        self._host = Host()
        self._session = Session(self._host)
        self._session.attach(
            self._host.create(loader.at_corner(loader.load(source), corner), clock)
        )
        self._lock = threading.Lock()
        self._events: deque[Event] = deque()

    def pipeline(self, calls: Iterable[tuple[str, dict[str, Any]]]) -> list[Any]:
        results, errors = [], []
        for method, params in calls:
            try:
                results.append(self._call(method, params))
            except RequestError as error:
                errors.append(error)
        if errors:
            raise errors[0]
        return results

    def next_event(self, timeout: float | None = None) -> Event:
        deadline_s = time.monotonic() + (timeout or 0.0)
        while True:
            with self._lock:
                if not self._events:
                    self._events.extend(
                        cast(list[Event], self._session.subscriptions.take_events())
                    )
                if self._events:
                    return self._events.popleft()
            if time.monotonic() >= deadline_s:
                raise CallTimeout("there is no event")
            time.sleep(_POLL_S)

    def close(self) -> None:
        """There is nothing to release; the board stays readable."""

    @property
    def _circuit(self) -> Circuit:
        """For replay, which drives lines at times of its own."""
        return self._session.board(None).circuit

    @contextlib.contextmanager
    def _lend_host(self) -> Iterator[Host]:
        """For a server thread. Calls on this object wait until it is given back."""
        with self._lock:
            yield self._host

    def _call(self, method: str, params: dict[str, Any]) -> Any:
        checked, session = check_params(method, params), self._session
        with self._lock:
            result = see_through(execute(session, method, checked))
        if session.busy_until_ns:
            time.sleep(max(0, session.busy_until_ns - time.monotonic_ns()) / 1e9)
            session.busy_until_ns = 0
        return result
