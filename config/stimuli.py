"""What firmware would do to each chip, for a review of its circuit."""

from collections.abc import Collection
from typing import NamedTuple

from ncpemu.devices.ncp5008 import TOP_LEVEL
from ncpemu.devices.ncp5623 import CURRENT, PWM1
from ncpemu.devices.ncp5623_pump import LED_NAMES
from ncpemu.devices.signals import Pulses, Signal

TOP_STEP = 31


class Stimulus(NamedTuple):
    name: str
    frames: tuple[bytes, ...] = ()
    levels: tuple[tuple[str, Signal], ...] = ()
    """Pins and their levels, in turn. A pin that is on no line is passed over."""
    lit: frozenset[str] | None = None
    """The LEDs that it turns on, if not all."""
    is_full: bool = True
    """Whether those are as bright as they can be."""


def sinks_on(sinks: Collection[str], step: int) -> Stimulus:
    """For an NCP5623."""
    commands = [(PWM1 + LED_NAMES.index(each)) << 5 | 31 for each in sinks]
    frames = tuple(bytes([each]) for each in (*commands, CURRENT << 5 | step))
    name = f"{' and '.join(sinks)} alone" if len(sinks) < len(LED_NAMES) else "all sinks"
    return Stimulus(
        f"{name} at step {step}", frames, lit=frozenset(sinks), is_full=step == TOP_STEP
    )


def remote_level(level: int) -> Stimulus:
    """For an NCP5008 or an NCP5009, as is the next."""
    pulses = (("clock", 1), ("clock", 0)) * level
    levels = (("local", 1), ("cs", 1), ("cs", 0), *pulses, ("cs", 1))
    return Stimulus(f"level {level}", levels=levels, is_full=level == TOP_LEVEL)


def local_mode(*, is_full: bool) -> Stimulus:
    levels = (("local", 1), ("clock", 1), ("local", 0), ("cs", 1), ("cs", 0))
    return Stimulus("local mode", levels=levels, is_full=is_full)


def enabled(fb_percent: int = 0) -> Stimulus:
    """For an NCP5006, with this duty on its dimming network."""
    if not fb_percent:
        return Stimulus("EN high", levels=(("fb", 1), ("fb", 0), ("en", 1)))
    signal: Signal = 1 if fb_percent == 100 else Pulses(0, 100, fb_percent)
    return Stimulus(f"{fb_percent} % on FB", levels=(("fb", signal), ("en", 1)), is_full=False)
