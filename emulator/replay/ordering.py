"""The order in which to play changes that a capture has at one instant."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from itertools import compress, islice
from operator import eq

from ncpemu.circuit.line import Line, Wire
from ncpemu.protocols.captures.capture import END, CaptureError, Change
from ncpemu.replay.matching import Role

MAX_AT_ONE_INSTANT = 10_000
_BATCH = 500


class Ordering:
    """Decides the order of the changes that a capture gives one time."""

    def __init__(
        self, lines: Sequence[Line | Wire], roles: Sequence[Role], clocks: Collection[Wire]
    ) -> None:
        self._lines, self._roles, self._clocks = lines, roles, clocks

    def batches(self, changes: Iterator[Change]) -> Iterator[list[Change]]:
        """Each holds whole instants, with the edges of each in a safe order."""
        held: list[Change] = []
        while batch := held + list(islice(changes, _BATCH)):
            times = [change[0] for change in batch]
            cut = len(batch) if batch[-1][1] == END else bisect_left(times, times[-1])
            batch, held = batch[:cut], batch[cut:]
            if len(held) > MAX_AT_ONE_INSTANT:
                cause = f"more than the limit of {MAX_AT_ONE_INSTANT} changes at one instant"
                raise CaptureError(cause)
            for shared_ns in set(compress(times, map(eq, times, times[1:cut]))):
                instant = slice(bisect_left(times, shared_ns), bisect_right(times, shared_ns))
                batch[instant] = self._in_order(batch[instant])
            if batch:
                yield batch

    def _in_order(self, changes: list[Change]) -> Iterator[Change]:
        """A signal that comes twice had a glitch too short for the timescale."""
        ends = [each for each in changes if each[1] == END]
        batch: dict[int, Change] = {}
        for change in changes[: len(changes) - len(ends)]:
            if change[1] in batch:
                yield from self._falls_first(batch)
                batch = {}
            batch[change[1]] = change
        yield from (*self._falls_first(batch), *ends)

    def _falls_first(self, batch: dict[int, Change]) -> list[Change]:
        """SDA changes only while SCL is low, and a line's markers stay beside it."""
        lines, roles = self._lines, self._roles
        falling = {
            lines[at] for _, at, level in batch.values() if level == 0 and not roles[at].suffix
        }

        def order(change: Change) -> tuple[int, int]:
            line = lines[change[1]]
            rank = (0 if line in falling else 3) if line in self._clocks else 2 - (line in falling)
            return rank, lines.index(line)

        return sorted(batch.values(), key=order)
