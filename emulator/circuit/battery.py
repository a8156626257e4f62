"""The voltage of a battery under its chips' load: V = Vbat − R × I(V)."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ncpemu.devices.chip import Chip, Conditions, Drive
from ncpemu.devices.roots import find_root
from ncpemu.devices.rules import Violation
from ncpemu.devices.units import si, tidy

_LEAST_V = 0.01
_LONGEST_STEP_V = 0.1
_SETTLED_V = 1e-9
_MOST_STEPS = 1000
_UNSEEN_SAG_V = 0.5e-3
"""Less than this does not show in a message, and comes from standby currents alone."""


class Load(NamedTuple):
    """A chip on the battery."""

    drive: Drive
    unloaded: Conditions


def sagged(unloaded: Conditions, battery_v: float) -> Conditions:
    """What a chip meets while the battery is at this voltage."""
    if unloaded.own_rail or unloaded.vbat_v <= battery_v:
        return unloaded
    return unloaded._replace(vbat_v=battery_v, sag_v=unloaded.vbat_v - battery_v)


@lru_cache(maxsize=4096)
def loaded_voltage(open_v: float, resistance_ohm: float, loads: Sequence[Load]) -> float:
    """The highest voltage that fits, which is where the battery stops on its way down.

    There can be several, since a converter draws more from a lower voltage.
    """

    def surplus(volts: float) -> float:
        outputs = (drive.under(sagged(unloaded, volts)).solve() for drive, unloaded in loads)
        return volts - open_v + resistance_ohm * sum(each.peak_ibat_a for each in outputs)

    above_v = volts = open_v
    for _ in range(_MOST_STEPS):
        gap_v = surplus(volts)
        if abs(gap_v) < _SETTLED_V or (gap_v > 0 and volts <= _LEAST_V):
            break
        if gap_v < 0:
            return tidy(find_root(surplus, volts, above_v))
        above_v, volts = volts, max(_LEAST_V, volts - min(gap_v, _LONGEST_STEP_V))
    return tidy(volts)


def check_sag(chip: Chip, conditions: Conditions) -> list[Violation]:
    """For a chip that has been running, and now meets these conditions."""
    volts, unloaded_v = conditions.vbat_v, conditions.vbat_v + conditions.sag_v
    least_v, start_v = chip.ratings.supply_v[0], chip.start_threshold_v()
    pulled = f"The chips' load pulls the supply from {si(unloaded_v, 'V')} to {volts:.3g} V"
    if volts < start_v <= unloaded_v:
        message = f"{pulled}. Below {si(start_v, 'V')} the chip resets, and forgets its state."
        return [
            Violation("battery-sag", "reset", message, "The board file's battery", excess=-volts)
        ]
    if volts < least_v - _UNSEEN_SAG_V < unloaded_v:
        message = f"{pulled}, below the operating range, which begins at {si(least_v, 'V')}."
        section = "Power Supply Section"
        return [chip.ratings.violation("battery-sag", "range", message, section, excess=-volts)]
    return []
