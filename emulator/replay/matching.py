"""Which signal of a capture is which line of the board."""

from collections.abc import Container, Mapping
from typing import NamedTuple

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.line import Line
from ncpemu.config.fields import LINE_COUNT, suggest
from ncpemu.config.schema import wire_names
from ncpemu.history.export import signal_names
from ncpemu.protocols.captures.capture import CapturedSignal, CaptureError
from ncpemu.protocols.captures.vcd_writer import PWM_SUFFIX, RELEASED_SUFFIX

_LISTED = 40
_CLOCK_NAMES = ("clk", "sck", "sclk")


class NothingMatches(CaptureError):
    """No signal has the name of a line."""


class Role(NamedTuple):
    line: int | str
    suffix: str = ""
    """Marks a wire of ncpemu's own that says how the line is driven."""


def match(
    signals: list[CapturedSignal], circuit: Circuit, given: Mapping[str, str]
) -> dict[CapturedSignal, Role]:
    known = _line_names(circuit)
    taken: dict[tuple[object, str], tuple[CapturedSignal, Role]] = {}
    for name, target in given.items():
        if name.lower() in known and _called(signals, target) and not _called(signals, name):
            name, target = target, name  # LINE=SIGNAL can only mean one thing
        if target.lower() not in known:
            raise CaptureError(f"--map: the board has no line {target!r}; {suggest(target, known)}")
        role = Role(known[target.lower()])
        if (circuit.line(role.line), "") in taken:
            raise CaptureError(f"--map: two signals are mapped to {target}")
        taken[circuit.line(role.line), ""] = _named(signals, name), role
    mapped = {signal[2:] for signal, _ in taken.values()}
    present = {signal.name.lower() for signal in signals}
    # Of the same name in several scopes, the outermost is the one on the pin.
    for signal in sorted(signals, key=lambda each: each.path.count(".")):
        if signal[2:] not in mapped and (own := _role_by_name(signal.name.lower(), known, present)):
            taken.setdefault((circuit.line(own.line), own.suffix), (signal, own))
    if not taken:
        raise NothingMatches(
            f"no signal is named like a line of the board. The capture has {listed(signals)}. "
            "Say which is which, as in --map D0=SDA --map D1=SCL --map D2=4"
        )
    if "clock" in known and _lacks_only_its_clock(circuit, known["clock"], taken):
        used = {signal[2:] for signal, _ in taken.values()}
        clocks = {each[2:]: each for each in signals if each.name.lower() in _CLOCK_NAMES}
        if len(free := [clocks[key] for key in clocks if key not in used]) == 1:
            taken[circuit.line(known["clock"]), ""] = free[0], Role(known["clock"])
    for name, bus in circuit.buses.items():
        if ((bus.sda, "") in taken) != ((bus.scl, "") in taken):
            missing = "SCL" if (bus.sda, "") in taken else "SDA"
            raise CaptureError(
                f"no signal is the {missing} of {name}. The capture has {listed(signals)}. "
                f"Name it with --map SIGNAL={name}_{missing.lower()}"
            )
    return dict(taken.values())


def _lacks_only_its_clock(circuit: Circuit, clock: int | str, taken: Container[object]) -> bool:
    """With no CS beside it, a signal called CLK is more likely another chip's or a simulator's."""
    selects = (
        line
        for line in circuit.lines.values()
        if isinstance(line, Line) and any(pin == "cs" for _, pin in line.pins)
    )
    return (circuit.line(clock), "") not in taken and any((each, "") in taken for each in selects)


def _role_by_name(name: str, known: Mapping[str, int | str], present: set[str]) -> Role | None:
    """A marker counts only if the capture also has the signal that it is about."""
    for suffix in ("", PWM_SUFFIX, RELEASED_SUFFIX):
        stem = name.removesuffix(suffix)
        if name.endswith(suffix) and stem in known and stem in present and not stem.isdigit():
            return Role(known[stem], suffix)
    return None


def _line_names(circuit: Circuit) -> dict[str, int | str]:
    names: dict[str, int | str] = {}
    for bus in list(circuit.buses)[:1]:
        names["sda"], names["scl"] = wire_names(bus)
    pins: dict[str, set[int]] = {}
    for number, line in circuit.lines.items():
        if isinstance(number, int) and isinstance(line, Line):
            for _, pin in line.pins:
                pins.setdefault(pin, set()).add(number)
    names |= {pin: min(numbers) for pin, numbers in pins.items() if len(numbers) == 1}
    for number in range(LINE_COUNT):
        names |= {f"{prefix}{number}": number for prefix in ("", "line", "gpio")}
    names |= {name.lower(): line for name, line in circuit.config.lines.items()}
    return names | {name.lower(): line for line, name in signal_names(circuit.config).items()}


def _called(signals: list[CapturedSignal], name: str) -> list[CapturedSignal]:
    name = name.lower().replace(" ", "_")
    by_path = [each for each in signals if each.path.lower() == name]
    return by_path or [each for each in signals if each.name.lower() == name]


def _named(signals: list[CapturedSignal], name: str) -> CapturedSignal:
    found = _called(signals, name)
    if not found:
        raise CaptureError(f"--map: there is no signal {name!r}. The capture has {listed(signals)}")
    if len({each[2:] for each in found}) > 1:
        paths = " or ".join(each.path for each in found[:_LISTED])
        raise CaptureError(f"--map: {name!r} may be {paths}; give the whole path")
    return found[0]


def listed(signals: list[CapturedSignal]) -> str:
    names = list(dict.fromkeys(each.name for each in signals))
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more if names else "no logic signal"
