"""Writing waveforms as a value change dump that sigrok and GTKWave both read."""

import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

PWM_SUFFIX = "_pwm"
"""On a wire that is high while `gpio.pwm` drives the line of that name."""
RELEASED_SUFFIX = "_released"
"""On a wire that is high while nothing but a pull resistor sets the line of that name."""
SETTINGS_MARK = "ncpemu-settings"

Change = tuple[int, float | str]


class Setting(NamedTuple):
    """A request that no wire shows."""

    time_ns: int
    method: str
    params: dict[str, Any]


class Waveform(NamedTuple):
    scope: str
    name: str
    changes: Sequence[Change]
    real: bool = False


def identifiers(names: Iterable[str]) -> list[str]:
    """Names that any reader takes, still different from each other in any case."""
    taken: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"^(?=[0-9])|[^A-Za-z0-9_]", "_", name)
        while safe.lower() in taken:
            safe += "_"
        taken[safe.lower()] = safe
    return list(taken.values())


def write(waveforms: Sequence[Waveform], from_ns: int, to_ns: int, settings: list[Setting]) -> str:
    changes = [
        (time_ns, index, value)
        for index, waveform in enumerate(waveforms)
        for time_ns, value in waveform.changes
        if time_ns <= to_ns
    ]
    changes.sort(key=itemgetter(0))
    # sigrok makes a sample for each unit of time, so the coarsest exact unit opens fastest.
    common = math.gcd(10**6, from_ns, to_ns, *(each[0] for each in changes if each[0] > from_ns))
    exponent = max(each for each in range(7) if common % 10**each == 0)
    unit_ns = 10**exponent
    text = io.StringIO()
    from vcd import VCDWriter  # here, since few runs write a trace and every run starts

    writer = VCDWriter(
        text,
        timescale=f"{10 ** (exponent % 3)} {('ns', 'us', 'ms')[exponent // 3]}",
        date="",
        version="ncpemu",
        # In the header, because sigrok stops reading at a comment among the changes.
        comment=_as_comment(settings),
        init_timestamp=from_ns // unit_ns,
    )
    variables = [
        writer.register_var(
            each.scope, name, "real" if each.real else "wire", 64 if each.real else 1
        )
        for each, name in zip(waveforms, identifiers(each.name for each in waveforms), strict=True)
    ]
    for time_ns, index, value in changes:
        writer.change(variables[index], max(from_ns, time_ns) // unit_ns, value)
    writer.close(to_ns // unit_ns)
    return text.getvalue()


def _as_comment(settings: list[Setting]) -> str:
    if not settings:
        return ""
    return f"{SETTINGS_MARK} " + json.dumps(settings, separators=(",", ":")).replace("$", r"\u0024")
