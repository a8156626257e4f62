"""The steady switching cycle of a boost converter, in closed form.

The inductor charges through the switch and discharges through the diode into an output that
holds its voltage over a cycle. Both are exponentials of an RL circuit.
"""

import math
from typing import NamedTuple

from ncpemu.devices.led import Load
from ncpemu.devices.roots import find_root

_LEAST_OHM = 1e-3  # keeps the time constant of an ideal inductor finite
_WITHIN_REACH = 0.96  # (A) of the most that the battery can drive; nearer to it is left to chance
_NEARLY = 0.999  # of an exponential's final value, which it never reaches


class Point(NamedTuple):
    """Where the converter settles. Currents are means over a cycle."""

    iout_a: float
    vout_v: float
    iin_a: float
    chip_loss_w: float
    peak_a: float = 0.0
    frequency_hz: float = 0.0
    stalled: bool = False
    """The current cannot reach its peak, so the switch never opens."""

    @property
    def inductor_most_a(self) -> float:
        """With no switching, the inductor carries what the load does."""
        return max(self.peak_a, self.iout_a)


class _Ramp(NamedTuple):
    """A voltage across the inductor and a resistance."""

    volts: float
    ohms: float
    henries: float

    @property
    def final_a(self) -> float:
        return self.volts / self.ohms

    def after(self, start_a: float, seconds: float) -> float:
        return start_a - (self.final_a - start_a) * math.expm1(-seconds * self.ohms / self.henries)

    def time(self, start_a: float, end_a: float) -> float:
        return self.henries / self.ohms * math.log1p((end_a - start_a) / (self.final_a - end_a))

    def charge(self, start_a: float, end_a: float, seconds: float) -> float:
        return (self.volts * seconds - self.henries * (end_a - start_a)) / self.ohms

    def square_integral(self, start_a: float, end_a: float, charge: float) -> float:
        """∫ i² dt: what the source gave and the inductor did not keep, over the resistance."""
        return (self.volts * charge - self.henries * (end_a**2 - start_a**2) / 2) / self.ohms


class Stage(NamedTuple):
    """The power stage. The switch and `sense_ohm`, in series with the inductor, are in the chip."""

    vbat_v: float
    inductor_h: float
    esr_ohm: float
    diode_v: float
    switch_ohm: float
    sense_ohm: float

    @property
    def _series_ohm(self) -> float:
        return max(self.esr_ohm + self.sense_ohm, _LEAST_OHM)

    @property
    def _charging(self) -> _Ramp:
        return _Ramp(self.vbat_v, self._series_ohm + self.switch_ohm, self.inductor_h)

    def _discharging(self, vout_v: float) -> _Ramp:
        return _Ramp(self.vbat_v - self.diode_v - vout_v, self._series_ohm, self.inductor_h)

    def idle(self, load: Load) -> Point:
        """With the switch open, the battery still feeds a short string through the diode."""
        source_v = max(0.0, self.vbat_v - self.diode_v)
        current_a = max(0.0, (source_v - load.knee_v) / (self._series_ohm + load.resistance_ohm))
        vout_v = source_v - current_a * self._series_ohm
        return Point(current_a, max(0.0, vout_v), current_a, current_a**2 * self.sense_ohm)

    def hysteretic(self, load: Load, peak_a: float, valley_a: float, delay_s: float) -> Point:
        """Switch `delay_s` after the current crosses its peak or its valley."""
        idle = self.idle(load)
        if idle.iout_a >= valley_a:
            return idle
        reachable_a = self._charging.final_a * _NEARLY
        if self._charging.final_a * _WITHIN_REACH <= peak_a:
            return self._stalled(load)
        top_a = min(reachable_a, self._charging.after(peak_a, delay_s))

        def cycle(iout_a: float) -> Point:
            vout_v = load.voltage(iout_a)
            off_s = self._discharging(vout_v).time(top_a, valley_a) + delay_s
            return self._cycle(vout_v, top_a, off_s)

        return cycle(find_root(lambda amps: amps - cycle(amps).iout_a, idle.iout_a, top_a))

    def regulated(self, load: Load, wanted_a: float, limit_a: float, off_s: float) -> Point:
        """Raise the peak, up to `limit_a`, until the load gets its current. Off-time is fixed."""
        idle = self.idle(load)
        if idle.iout_a >= wanted_a:
            return idle
        vout_v = load.voltage(wanted_a)

        def surplus(peak_a: float) -> float:
            return self._cycle(vout_v, peak_a, off_s).iout_a - wanted_a

        least_a = max(idle.iout_a, wanted_a / 2)
        most_a = min(limit_a, self._charging.final_a * _NEARLY)
        # In a lossy stage the output falls again at high peaks, so look for the first that serves.
        for part in (1 / 64, *(eighth / 8 for eighth in range(1, 9))):
            peak_a = least_a + (most_a - least_a) * part
            if least_a < most_a and surplus(peak_a) >= 0:
                point = self._cycle(vout_v, find_root(surplus, least_a, peak_a), off_s)
                return point._replace(iout_a=wanted_a)
        if idle.iout_a >= limit_a:
            return idle
        if most_a < limit_a:
            return self._stalled(load)

        def cycle(iout_a: float) -> Point:
            return self._cycle(load.voltage(iout_a), limit_a, off_s)

        return cycle(find_root(lambda amps: amps - cycle(amps).iout_a, idle.iout_a, wanted_a))

    def _stalled(self, load: Load) -> Point:
        current_a = self._charging.final_a
        vout_v = min(load.knee_v, max(0.0, current_a * self.switch_ohm - self.diode_v))
        loss_w = current_a**2 * (self.switch_ohm + self.sense_ohm)
        return Point(0.0, vout_v, current_a, loss_w, current_a, stalled=True)

    def _cycle(self, vout_v: float, top_a: float, off_s: float) -> Point:
        up, down = self._charging, self._discharging(vout_v)
        bottom_a, flowing_s = min(top_a, down.after(top_a, off_s)), off_s
        if bottom_a < 0:  # the diode blocks, and the current rests at zero
            bottom_a, flowing_s = 0.0, down.time(top_a, 0.0)
        on_s = up.time(bottom_a, top_a)
        period_s = on_s + off_s
        charge_on = up.charge(bottom_a, top_a, on_s)
        charge_off = max(0.0, down.charge(top_a, bottom_a, flowing_s))
        loss_j = up.square_integral(bottom_a, top_a, charge_on) * (self.switch_ohm + self.sense_ohm)
        loss_j += down.square_integral(top_a, bottom_a, charge_off) * self.sense_ohm
        iin_a = (charge_on + charge_off) / period_s
        return Point(
            charge_off / period_s, vout_v, iin_a, max(0.0, loss_j) / period_s, top_a, 1 / period_s
        )
