"""The table of conditions, under scenarios and pytest alike."""

import math
from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from ncpemu.config.scenarios.bounds import Bounds
from ncpemu.config.scenarios.conditions import Expectation, Forbidden
from ncpemu.config.scenarios.patterns import end_of_match, is_found
from ncpemu.devices.units import si
from ncpemu.protocols.results import NeighborState
from ncpemu.run.checks import light_conditions as light
from ncpemu.run.checks.seen import Judgement, Seen

_BATTERY_WITHIN = 0.02


class Reads(Enum):
    """What a condition needs of `Seen`, which decides when it is judged."""

    LOOK = auto()
    """At each change of the light."""
    RHYTHM = auto()
    """Likewise, with the light's past."""
    LINE = auto()
    """At each edge."""
    OUTPUT = auto()
    BOARD = auto()
    """Both each time that the program is stopped."""
    BATTERY = auto()
    """Over the whole step."""


class Condition(NamedTuple):
    reads: Reads
    judge: Callable[[Any, Expectation, Seen], Judgement]
    """It is given its key's value, all the keys, and the moment."""


def _output(text: str, wanted: Expectation, seen: Seen) -> Judgement:
    written = _written(seen)
    holds = text.replace("\r\n", "\n") in written
    return Judgement(holds, "the program", f"write {text!r}", "did" if holds else _wrote(seen))


def _matches(pattern: str, wanted: Expectation, seen: Seen) -> Judgement:
    written, should = _written(seen), f"write a match of {pattern!r}"
    if isinstance(wanted, Forbidden) and "$" in pattern:
        written = written.rpartition("\n")[0]  # the rest of the last line may be yet to come
    if not is_found(pattern, written):
        return Judgement(False, "the program", should, _wrote(seen))
    start = written.rfind("\n", 0, max(0, end_of_match(pattern, written) - 1)) + 1
    line = written[start : start + 200].partition("\n")[0]
    return Judgement(True, "the program", should, f"wrote {line!r}")


def _written(seen: Seen) -> str:
    if seen.firmware is None:
        raise ValueError("output and matches need a program; put one on the board with start")
    written = seen.firmware.written_since(seen.output_from)
    if seen.output_until is None:
        return written
    return written[: max(0, seen.output_until - seen.output_from)]


def _wrote(seen: Seen) -> str:
    assert seen.firmware
    if seen.output_until is not None:
        return "had not by then"
    return seen.firmware.wrote(seen.output_from)


def _finding(codes: tuple[str, ...], wanted: Expectation, seen: Seen) -> Judgement:
    found = dict.fromkeys(each["code"] for each in seen.board.findings_list()["findings"])
    missing = [code for code in codes if code not in found]
    should = f"include {', '.join(missing or codes)}"
    holds = not missing
    if isinstance(wanted, Forbidden):  # then any one of them is too many
        should, holds = f"include {' or '.join(codes)}", len(missing) < len(codes)
    return Judgement(holds, "the findings", should, f"are {', '.join(found) or 'none'}")


def register_bytes(name: str, state: NeighborState, values: Mapping[int, int]) -> int:
    """The width of a neighbor's registers. It refuses values that they could never have."""
    if "reply" in state:
        raise ValueError(f"{name!r} has a fixed reply, and no registers")
    size = state.get("register_bytes", 1)
    for register, value in values.items():
        if value >> 8 * size:
            raise ValueError(
                f"0x{value:X} in register 0x{register:02X} is more than a byte; "
                f"for wide ones, give {name} register_bytes: 2 in the board file"
            )
    return size


def _neighbor(name: str, wanted: Expectation, seen: Seen) -> Judgement:
    state = seen.board.neighbor_get(name)
    held, digits = state["registers"], 2 * register_bytes(name, state, wanted.registers)
    wrong = [register for register, value in wanted.registers.items() if held[register] != value]
    register = (wrong or list(wanted.registers))[0]
    should, now = (
        f"be 0x{wanted.registers[register]:0{digits}X}",
        f"is 0x{held[register]:0{digits}X}",
    )
    return Judgement(not wrong, f"register 0x{register:02X} of {name}", should, now)


def _line(line: int | str, wanted: Expectation, seen: Seen) -> Judgement:
    holds = seen.level == wanted.level
    return Judgement(holds, f"line {line}", f"be at {wanted.level}", f"is at {seen.level}")


def _battery(current: Bounds, wanted: Expectation, seen: Seen) -> Judgement:
    holds, words = light.within_part(current, seen.battery_a, wanted, _BATTERY_WITHIN)
    subject = "the mean battery current"
    return Judgement(holds, subject, f"be {words}", f"is {si(seen.battery_a, 'A')}")


CONDITIONS = {
    "output": Condition(Reads.OUTPUT, _output),
    "matches": Condition(Reads.OUTPUT, _matches),
    "finding": Condition(Reads.BOARD, _finding),
    "neighbor": Condition(Reads.BOARD, _neighbor),
    "line": Condition(Reads.LINE, _line),
    "blinking": Condition(Reads.RHYTHM, light.blinking),
    "flashes": Condition(Reads.RHYTHM, light.flashes),
    "fading": Condition(Reads.RHYTHM, light.fading),
    "over": Condition(Reads.RHYTHM, light.over),
    "dark": Condition(Reads.LOOK, light.dark),
    "color": Condition(Reads.LOOK, light.color),
    "current": Condition(Reads.LOOK, light.current),
    "duty": Condition(Reads.LOOK, light.duty),
    "battery": Condition(Reads.BATTERY, _battery),
}
"""By their keys in `Expectation`. Of several that fail, the first is told."""


def judge(wanted: Expectation, seen: Seen, keys: list[str]) -> list[Judgement]:
    return [CONDITIONS[key].judge(getattr(wanted, key), wanted, seen) for key in keys]


def keys_that_read(wanted: Expectation, *sources: Reads) -> list[str]:
    given = wanted.conditions
    return [key for key, each in CONDITIONS.items() if key in given and each.reads in sources]


def why_it_cannot_fail(wanted: Expectation) -> str | None:
    if not wanted.conditions:
        return "it has no condition"
    for key in wanted.condition_keys():
        if key in wanted.model_fields_set and key not in wanted.conditions:
            return f"its {key} is empty"
    if wanted.matches and is_found(wanted.matches, ""):
        return f"{wanted.matches!r} matches even where nothing was written"
    for key, most in (("current", math.inf), ("battery", math.inf), ("duty", 1.0)):
        if (bounds := getattr(wanted, key)) and _cannot_fail(bounds, most, wanted):
            how_often = "never" if isinstance(wanted, Forbidden) else "always"
            return f"a {key} of {bounds} is {how_often} met"
    if wanted.tolerance is not None and wanted.tolerance >= 1:
        return f"its margin is {100 * wanted.tolerance:g} %; a percentage needs its %"
    return None


def _cannot_fail(bounds: Bounds, most: float, wanted: Expectation) -> bool:
    """For a value that always lies between 0 and `most`."""
    if isinstance(wanted, Forbidden):
        return bounds.strict and (bounds.most == 0 or bounds.least == most)
    return not bounds.strict and bounds.least <= 0 and bounds.most >= most
