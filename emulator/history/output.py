"""What a program printed, by line and on the board's time."""

from collections import deque

from ncpemu.config.fields import printable
from ncpemu.protocols.results import OutputLine

FIRST_LINES, LAST_LINES, LINE_LENGTH = 200, 800, 200


class OutputLog:
    """Keeps the first lines, which tell of the start, and the latest ones."""

    def __init__(self) -> None:
        self._first: list[OutputLine] = []
        self._latest: deque[OutputLine] = deque(maxlen=LAST_LINES)
        self._unfinished: OutputLine | None = None
        self.total = 0

    def add(self, time_ns: int, text: str) -> None:
        *whole, rest = text.replace("\r", "").split("\n")
        for part in whole:
            self._append(time_ns, part)
            self._unfinished = None
        if rest:
            self._append(time_ns, rest)

    def lines(self) -> list[OutputLine]:
        kept = [*self._first, *self._latest]
        return [{"time_ns": each["time_ns"], "text": printable(each["text"])} for each in kept]

    def _append(self, time_ns: int, text: str) -> None:
        if self._unfinished is None:
            self._unfinished = {"time_ns": time_ns, "text": ""}
            self.total += 1
            (self._first if self.total <= FIRST_LINES else self._latest).append(self._unfinished)
        self._unfinished["text"] = (self._unfinished["text"] + text)[:LINE_LENGTH]
