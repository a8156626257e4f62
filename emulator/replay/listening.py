"""What the first edges of a capture tell: its sampling, and which of its wires is which."""

from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations

from ncpemu.protocols.captures.capture import Change
from ncpemu.protocols.i2c_wire import WireTarget


def sampling_period_ns(times: Sequence[int], unit_ns: float) -> float:
    """The coarsest grid on which all these times lie, give or take their rounding."""
    rounding_ns = max(1.0, unit_ns)
    gaps = sorted({later - earlier for earlier, later in pairwise(times)} - {0})
    steps = [later - earlier for earlier, later in pairwise([0, *gaps[:64]])]
    least_ns = min((each for each in steps if each > 2 * rounding_ns), default=0)
    for parts in range(1, 9):
        grid_ns, error_ns = least_ns / parts, 2 * rounding_ns / parts
        if grid_ns <= 3 * rounding_ns:
            break
        for gap in gaps:  # each longer one pins the grid down further
            count = round(gap / grid_ns)
            if not count or count * error_ns > grid_ns / 3:
                continue
            if abs(gap - count * grid_ns) > rounding_ns + count * error_ns:
                break
            grid_ns, error_ns = gap / count, rounding_ns / count
        else:
            return grid_ns
    return rounding_ns


class _Counter:
    """Counts the frames that a pair of wires would give as SDA and SCL."""

    def __init__(self) -> None:
        self.frames = 0

    def on_address(self, time_ns: int, byte: int) -> bool:
        self.frames += 1
        return False

    def on_data(self, time_ns: int, byte: int) -> bool:
        return False

    def next_byte(self) -> int:
        return 0xFF

    def on_read(self, time_ns: int, byte: int) -> None:
        pass

    def on_clock(self, time_ns: int, shortest_ns: int, mean_ns: float) -> None:
        pass

    def on_end(self, time_ns: int, stop: bool) -> None:
        pass


def has_frames(edges: Iterable[tuple[int, bool, int]]) -> bool:
    """Of (time, is SCL, level)."""
    counter = _Counter()
    target = WireTarget(counter)
    for time_ns, is_scl, level in edges:
        (target.scl_changed if is_scl else target.sda_changed)(time_ns, level)
    return counter.frames > 0


def wires_of(changes: Sequence[Change], signals: int) -> tuple[int, int] | None:
    """The places of SDA and SCL, if only one pair of the signals gives frames."""

    def gives_frames(pair: tuple[int, int]) -> bool:
        edges = [
            (at, place == pair[1], level or 0) for at, place, level in changes if place in pair
        ]
        return has_frames(sorted(edges, key=_sda_while_scl_is_low))

    pairs = list(filter(gives_frames, permutations(range(signals), 2)))
    return pairs[0] if len(pairs) == 1 else None


def _sda_while_scl_is_low(edge: tuple[int, bool, int]) -> tuple[int, int]:
    time_ns, is_scl, level = edge
    return time_ns, 2 * level if is_scl else 1
