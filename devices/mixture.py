"""The mean of drives that take turns for ever."""

from collections.abc import Hashable
from typing import NamedTuple

from ncpemu.devices.chip import Conditions, Drive, Output
from ncpemu.devices.signals import Light, Pulses


class Mixture(NamedTuple):
    shares: tuple[tuple[Drive, float], ...]
    period_ns: int

    def solve(self) -> Output:
        parts = [(drive.solve(), share) for drive, share in self.shares]
        brightest = max((each for each, _ in parts), key=lambda each: each.lights[0].mean_a)
        lights = []
        for index in range(len(brightest.lights)):
            mean_a = sum(each.lights[index].mean_a * share for each, share in parts)
            duty = sum(each.lights[index].duty * share for each, share in parts)
            pulses = Pulses(0, self.period_ns, max(1, round(duty * self.period_ns)))
            is_even = not mean_a or pulses.low_ns <= 0
            lights.append(Light(mean_a) if is_even else Light(mean_a / pulses.duty, 0.0, pulses))
        return brightest._replace(
            lights=tuple(lights),
            ibat_a=sum(each.ibat_a * share for each, share in parts),
            peak_ibat_a=max(each.peak_ibat_a for each, _ in parts),
            rail_a=sum(each.rail_a * share for each, share in parts),
            junction_c=sum(each.junction_c * share for each, share in parts),
            peak_junction_c=max(each.peak_junction_c for each, _ in parts),
        )

    def family(self) -> Hashable:
        return self

    def worst_case(self) -> "Mixture":
        return self

    def under(self, conditions: Conditions) -> "Mixture":
        shares = tuple((drive.under(conditions), share) for drive, share in self.shares)
        return Mixture(shares, self.period_ns)

    def is_idle(self) -> bool:
        return all(drive.is_idle() for drive, _ in self.shares)

    def shut_down(self) -> Drive:
        return self.shares[0][0].shut_down()
