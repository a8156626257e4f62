"""Takes the spikes out of SDA and SCL, as a Fast-mode input does."""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from ncpemu.devices.units import counted, duration
from ncpemu.protocols.captures.capture import Change

SPIKE_NS = 50
"""The I²C-bus specification's tSP."""
_EDGES_OF_A_BYTE = 16
_MOST_HELD = 100


class SpikeFilter:
    """Drops each pulse of 50 ns or less on a wire, and counts them."""

    def __init__(self) -> None:
        self._count = self._first_ns = 0

    def filtered(self, changes: Iterator[Change], wires: Collection[int]) -> Iterator[Change]:
        held: deque[Change] = deque()
        is_low: dict[int, bool] = {}
        last_edges: dict[int, Change] = {}
        for change in changes:
            time_ns, place, level = change
            while held and (time_ns - held[0][0] > SPIKE_NS or len(held) > _MOST_HELD):
                yield held.popleft()
            if place in wires:
                was_low, is_low[place] = is_low.get(place), level == 0
                if was_low == is_low[place]:
                    continue
                if held and last_edges.get(place) in held:
                    held.remove(last_edges.pop(place))
                    self._first_ns = self._first_ns if self._count else time_ns
                    self._count += 1
                    continue
                if was_low is not None:  # a first level is no edge
                    last_edges[place] = change
            held.append(change)
        yield from held

    def in_words(self) -> str | None:
        if not self._count:
            return None
        return (
            f"Left out of SDA and SCL: {counted(self._count, 'spike')} of {SPIKE_NS} ns or less, "
            f"from {duration(self._first_ns)} on."
        )


def is_all_spikes(times: Sequence[int]) -> bool:
    """Whether these edges of SCL clock a whole byte that quickly. Such a bus is to be judged."""
    run = 0
    for earlier, later in pairwise(times):
        run = run + 1 if later - earlier <= SPIKE_NS else 0
        if run == _EDGES_OF_A_BYTE:
            return True
    return False
