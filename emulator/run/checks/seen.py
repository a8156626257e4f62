"""What a condition is given to judge, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ncpemu.client.caller import Caller
from ncpemu.config import colors
from ncpemu.devices.units import si
from ncpemu.history.light.flicker_fusion import Segment
from ncpemu.history.light.rhythm import Rhythm
from ncpemu.run.checks.firmware import Firmware

NO_LOOK = Segment(0, 0, ())


class Judgement(NamedTuple):
    """It reads: SUBJECT should SHOULD, but SEEN."""

    holds: bool
    subject: str
    should: str
    seen: str
    began_ns: int | None = None
    """Of a pattern, which is only known some time after it began."""


@dataclass
class Seen:
    """The run at one moment. A condition reads only the part that its entry names."""

    board: Caller
    firmware: Firmware | None
    leds: Mapping[str, str] = field(default_factory=dict)
    """The device's LEDs, with their colours."""
    look: Segment = NO_LOOK
    """The present one, so far. With `led`, the other LEDs are dark in it."""
    dark_because: str | None = None
    rhythm: Rhythm = field(default_factory=lambda: Rhythm(()))
    sure: bool = False
    """Whether a blink must have shown two whole periods."""
    fresh_from_ns: int = 0
    """A burst or a fade that was over by then does not count."""
    must_go_on: bool = False
    """Whether bursts must keep coming."""
    level: int = 0
    output_from: int = 0
    """Where the output that counts begins."""
    output_until: int | None = None
    battery_a: float = 0.0

    def hue(self, look: Segment) -> colors.Hue:
        return colors.mix(zip(self.leds.values(), look.means, strict=True))

    def shows(self, look: Segment) -> str:
        if not any(look.means):
            return f"is dark because of {self.dark_because}" if self.dark_because else "is dark"
        color = colors.as_hex(self.hue(look))
        name = colors.nearest(self.hue(look))[0]
        return f"shows {color} ({name}) at {si(max(look.means), 'A')}"
