"""The enable line of a chip's supply, in words."""

from ncpemu.config.chips import ENABLE_PIN
from ncpemu.config.schema import BoardConfig


def enable_in_words(config: BoardConfig, device: str) -> str:
    _, target = config.devices[device].wiring()[ENABLE_PIN]
    line = config.resolve(target)
    if isinstance(line, str):
        return f"its enable, which is {line} in the board file"
    return f"its enable, line {line}" if line == target else f"its enable, line {line} ({target})"


def enable_hint(config: BoardConfig, device: str) -> str:
    supply = config.devices[device].supply
    level = supply.active if supply else "high"
    return f"{device} has no supply until {enable_in_words(config, device)}, is driven {level}."
