"""What the in-process board and the blocking client both offer beyond the operations."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Self

from ncpemu.client.common import creation_params
from ncpemu.config.loader import BoardSource
from ncpemu.devices.chip import Corner
from ncpemu.protocols.operation import Blocking
from ncpemu.protocols.results import BoardInfo, ClockMode, Event
from ncpemu.protocols.vocabulary import Vocabulary


class Caller(Vocabulary, Blocking, ABC):
    def call(self, method: str, /, **params: Any) -> Any:
        """Call a method by its name in the protocol."""
        return self._call(method, params)

    def create(
        self,
        source: BoardSource = "demo",
        *,
        clock: ClockMode = "virtual",
        keep: bool = False,
        corner: Corner | None = None,
    ) -> BoardInfo:
        """Make a private board from a name, a local file or a mapping, and attach to it."""
        info: BoardInfo = self.call(
            "board.create", **creation_params(source, corner), clock=clock, keep=keep
        )
        return info

    @abstractmethod
    def pipeline(self, calls: Iterable[tuple[str, dict[str, Any]]]) -> list[Any]:
        """Send every (method, params) with no wait between them, then raise the first error."""

    @abstractmethod
    def next_event(self, timeout: float | None = None) -> Event:
        """Wait for an event of a board that `events_subscribe` has named."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
