"""The search for a device's worst cases.

While a chip stays in one regime, such as a pump at 2× or a converter that has not tripped, its
figures rise or fall steadily with the supply, the ambient and each LED's drop. So the worst lie at
the ends of those ranges, or just to either side of a change of regime, which is found by halving.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple, get_args

from ncpemu.circuit.battery import Load
from ncpemu.config.chips import DeviceConfig
from ncpemu.config.schema import BoardConfig
from ncpemu.config.stimuli import Stimulus
from ncpemu.devices.chip import Corner
from ncpemu.devices.units import tidy
from ncpemu.report.review.bench import Bench, Case, Point

CORNERS: tuple[Corner, ...] = get_args(Corner)
_SUPPLY_STEPS = 6
_HALVINGS = 12


class Span(NamedTuple):
    least: float
    typical: float
    most: float

    @classmethod
    def around(cls, usual: float, ends: Sequence[float]) -> "Span":
        least, most = min(ends or [usual]), max(ends or [usual])
        return cls(least, min(most, max(least, usual)), most)

    def ends(self) -> list[float]:
        return sorted({self.least, self.most})

    def steps(self, count: int) -> list[float]:
        between = (self.least + (self.most - self.least) * each / count for each in range(1, count))
        return sorted({*self, *map(tidy, between)})


class Search(NamedTuple):
    config: BoardConfig
    section: DeviceConfig
    vbat_v: Span
    ambient_c: Span

    def typical(self) -> Case:
        drops_v = tuple(led.vf for led in self.section.led_sections().values())
        point = Point(self.vbat_v.typical, self.ambient_c.typical, drops_v)
        return Bench(self.config, self.section, "typical", self.section.brightest()[0]).run(point)

    def cases(
        self, corner: Corner, stimuli: Sequence[Stimulus], others: Sequence[Load] = ()
    ) -> list[Case]:
        benches = (Bench(self.config, self.section, corner, each, others) for each in stimuli)
        return [case for bench in benches for case in self._explore(bench)]

    def with_open_leds(self, corner: Corner) -> list[Case]:
        opened = frozenset(self.section.led_sections())
        bench = Bench(self.config, self.section, corner, self.section.brightest()[0], (), opened)
        return list(self._explore(bench))

    def _explore(self, bench: Bench) -> Iterator[Case]:
        lit = bench.stimulus.lit
        supplies = (
            self.vbat_v.steps(_SUPPLY_STEPS) if bench.stimulus.is_full else self.vbat_v.ends()
        )
        drops = [
            sorted(set(led.vf_range)) if led.vf_range and (lit is None or name in lit) else [led.vf]
            for name, led in self.section.led_sections().items()
        ]
        axes = [supplies, self.ambient_c.ends(), *drops]
        grid = {place: bench.run(_point(place)) for place in product(*axes)}
        yield from grid.values()
        for index, axis in enumerate(axes):
            for low, high in pairwise(axis):
                # An edge across another axis is at its worst at an end of the supplies.
                others = [self.vbat_v.ends(), *axes[1:]]
                for place in product(*others[:index], [low], *others[index + 1 :]):
                    beyond = (*place[:index], high, *place[index + 1 :])
                    yield from _edges(bench, grid[place], grid[beyond], _HALVINGS)


def _point(place: Sequence[float]) -> Point:
    return Point(place[0], place[1], tuple(place[2:]))


def _regime(case: Case) -> Hashable:
    output = case.output
    return output.dark_because, output.readings.get("pump_mode")


def _edges(bench: Bench, one: Case, other: Case, halvings: int) -> Iterator[Case]:
    """The cases on the way to each change of regime between two, the last of them right at it."""
    if not halvings or _regime(one) == _regime(other):
        return
    ends = ((each.point.vbat_v, each.point.ambient_c, *each.point.drops_v) for each in (one, other))
    middle = bench.run(_point([(first + second) / 2 for first, second in zip(*ends, strict=True)]))
    yield middle
    yield from _edges(bench, one, middle, halvings - 1)
    yield from _edges(bench, middle, other, halvings - 1)
