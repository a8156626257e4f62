"""How long the battery would last if the run went on as it did."""

from collections.abc import Mapping
from typing import Any

from ncpemu.devices.units import tidy
from ncpemu.protocols.results import DeviceSummary

_HOUR_S = 3600
_UNITS = (("years", 8766 * _HOUR_S), ("days", 24 * _HOUR_S), ("hours", _HOUR_S), ("minutes", 60))


def battery_life_s(config: Mapping[str, Any], summary: Mapping[str, DeviceSummary]) -> float | None:
    """`config` is as `board.describe` gives it. None with no capacity, or with no load."""
    capacity_ah = config.get("battery", {}).get("capacity")
    mean_a = sum(each["battery_mean_a"] for each in summary.values())
    return tidy(capacity_ah * _HOUR_S / mean_a) if capacity_ah and mean_a > 0 else None


def battery_life_in_words(life_s: float) -> str:
    unit, size_s = next((each for each in _UNITS if life_s >= 2 * each[1]), ("seconds", 1))
    count = float(f"{life_s / size_s:.2g}")
    return f"On the chips alone, the cell would last about {count:.10g} {unit}."
