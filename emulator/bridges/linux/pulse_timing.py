"""Notices PWM that a program toggles faster than its calls can reach the board."""

import time
from collections import Counter
from collections.abc import Iterable

from ncpemu.client.caller import Caller
from ncpemu.devices.units import duration
from ncpemu.protocols.results import Description

LATE_EDGES = 100
"""So many show PWM, and not one frame or the host's passing delay."""


class PulseTiming:
    """An edge is late if it was asked for sooner after the last than that one took."""

    def __init__(self, board: Caller, description: Description) -> None:
        self._board = board
        wiring = [each["pins"] for each in description["devices"].values()]
        self._dimming = {
            line
            for pins in wiring
            for pin, line in pins.items()
            if pin in ("en", "fb") or (pin == "cs" and pins["local"] != "high")
        }
        self._clocks = {pins["clock"] for pins in wiring if "clock" in pins}
        self._late: Counter[int] = Counter()
        self._last: dict[int, tuple[int, int]] = {}
        """When each line's last call ended, and how long it took."""

    def note(self, lines: Iterable[int], began_ns: int, ended_ns: int | None = None) -> None:
        ended_ns = ended_ns or time.monotonic_ns()
        for line in lines:
            if line in self._clocks:  # then CS makes frames, whose width does not matter
                self._late.clear()
            if line not in self._dimming:
                continue
            before_ns, took_ns = self._last.get(line, (0, 0))
            self._last[line] = ended_ns, ended_ns - began_ns
            if began_ns - before_ns >= took_ns:
                continue
            self._late[line] += 1
            if self._late[line] == LATE_EDGES:
                self._board.findings_report(
                    "not-modelled",
                    f"This host cannot keep the time of the pulses on line {line}: each write "
                    f"takes about {duration(took_ns)} here, so short pulses come out too long.",
                    hint="Do not trust this duty. Test with a lower PWM frequency.",
                )
