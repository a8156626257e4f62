"""States, findings and frames in plain words."""

from collections.abc import Iterable, Mapping

from ncpemu.devices.rules import DARK_REASONS
from ncpemu.devices.units import duration, si
from ncpemu.protocols.results import DeviceState, Finding, Frame
from ncpemu.report.source import source_in_words

_SHOWN_OF_A_CODE = 4


def leds_in_words(state: DeviceState) -> str:
    if reason := state["dark_because"]:
        return f"dark ({reason}): {DARK_REASONS.get(reason, '')}"
    toggled = f", toggled at {si(state['toggled_hz'], 'Hz')}" if "toggled_hz" in state else ""
    currents = ", ".join(
        f"{name} {si(led['current_a'], 'A')}"
        + (f" at {led['duty']:.0%}" if 0 < led["duty"] < 1 else "")
        for name, led in state["leds"].items()
    )
    return currents + toggled


def registers_in_words(registers: Mapping[str, object]) -> str:
    return " ".join(f"{key}={value}".replace(" ", "").lower() for key, value in registers.items())


def device_lines(devices: Mapping[str, DeviceState]) -> list[str]:
    lines = []
    for name, state in devices.items():
        lines.append(f"{name} ({state['chip']}, {state['mode']}): {leds_in_words(state)}")
        if state["dark_because"] not in ("never_programmed", "unpowered"):
            lines.append(f"    {registers_in_words(state['registers'])}")
    return lines


def finding_lines(findings: Iterable[Finding]) -> list[str]:
    """A bus scan raises the same info for a hundred addresses, so few of each are shown."""
    lines = []
    infos: dict[str, int] = {}
    for each in findings:
        code = each["code"]
        if each["severity"] == "info":
            infos[code] = infos.get(code, 0) + 1
            if infos[code] > _SHOWN_OF_A_CODE:
                continue
        notes = [
            f" on {each['device']}" if each["device"] else "",
            f" at {duration(each['time_ns'])}",
            f", {each['count']} times" if each["count"] > 1 else "",
            " (allowed)" if each["allowed"] else "",
        ]
        lines.append(f"{each['severity']} {code}{''.join(notes)}: {each['message']}")
        if "source" in each:
            lines.append(f"    At: {source_in_words(each['source'])}")
        lines += [f"    Hint: {each['hint']}", f"    See: {each['reference']}"]
    more = {code: count - _SHOWN_OF_A_CODE for code, count in infos.items()}
    return lines + [f"info {code}: {count} more" for code, count in more.items() if count > 0]


def frame_line(frame: Frame) -> str:
    data = "".join(f" {byte:02X}" for byte in frame["data"][:16])
    if len(frame["data"]) > 16:
        data += " …"
    target = f"{frame['bus']} 0x{frame['address']:02X} {'R' if frame['read'] else 'W'}"
    return f"{duration(frame['time_ns']):>9}  {target}{data}: {frame['text']}"
