"""Checks a scenario against its board, and plays it on running firmware."""

from collections.abc import Mapping
from typing import Any

from ncpemu.client.blocking import Client
from ncpemu.client.local import Board
from ncpemu.config.errors import BoardFileError
from ncpemu.config.fields import suggest
from ncpemu.config.scenario import Awaited, Expectation, Scenario, Step
from ncpemu.devices.units import si
from ncpemu.protocols.errors import RequestError
from ncpemu.report.data import StepResult
from ncpemu.run.checks.firmware import STEP_NS, Firmware
from ncpemu.run.checks.tester import Tester

_LOOKS_PER_BLINK = 4
_UNITS = {
    **dict.fromkeys(("wait", "within"), "s"),
    **dict.fromkeys(("vbat", "voltage"), "V"),
    **dict.fromkeys(("current", "photo"), "A"),
    "blinking": "Hz",
    "ambient": "°C",
}


def check(scenario: Scenario, config: Mapping[str, Any]) -> None:
    """Try every name and request on a board of its own, so that no mistake shows in mid-run."""
    board, problems = Board(config), []
    for place, step in scenario.steps:
        try:
            board.pipeline(_requests(step))
            if wanted := step.expect or step.wait_for:
                _check_names(board, wanted)
        except (RequestError, ValueError) as error:
            problems.append(f"{place}: {step.kind}: {error}")
    if problems:
        raise BoardFileError("\n".join(problems[:10]))


def expected_findings(scenario: Scenario) -> list[str]:
    wanted = (step.expect or step.wait_for for _, step in scenario.steps)
    return [code for each in wanted if each for code in each.finding]


def play(scenario: Scenario, board: Client, firmware: Firmware) -> list[StepResult]:
    tester, results = Tester(board, firmware), list[StepResult]()
    for place, step in scenario.steps:
        passed, message = True, f"{place}: {_in_words(step)}"
        try:
            _take(step, tester, firmware)
        except (AssertionError, RequestError) as failure:
            passed, message = False, f"{place}: {step.kind}: {failure}"
        results.append({"passed": passed, "time_ns": tester.time_ns, "message": message})
        if not passed:
            break
    return results


def _take(step: Step, tester: Tester, firmware: Firmware) -> None:
    if requests := _requests(step):
        tester.pipeline(requests)
    elif step.wait is not None:
        tester.sleep(step.wait)
    elif step.send is not None:
        firmware.send(step.send)
    elif step.wait_for:
        _wait_for(step.wait_for, tester, firmware)
    elif wanted := step.expect:
        firmware.run_for(0)
        if wanted.output and wanted.output.replace("\r\n", "\n") not in firmware.output:
            raise AssertionError(firmware.not_written(wanted.output))
        _require(wanted, tester)


def _wait_for(wanted: Awaited, tester: Tester, firmware: Firmware) -> None:
    problem = ""

    def holds() -> bool:
        nonlocal problem
        try:
            if wanted.output and not firmware.has_written(wanted.output):
                raise AssertionError(firmware.not_written(wanted.output))
            _require(wanted, tester)
        except AssertionError as failure:
            problem = str(failure)
            return False
        return True

    began_ns, blink_ns = tester.time_ns, 1e9 / (wanted.blinking or 1e9)
    if not firmware.run_until(
        holds,
        round(wanted.within * 1e9),
        step_ns=max(STEP_NS, round(blink_ns / _LOOKS_PER_BLINK)),
        wants_output=bool(wanted.output)
        and not (wanted.device or wanted.finding or wanted.neighbor),
        depends_on_time=bool(wanted.blinking),
    ):
        waited_s = min(wanted.within, (tester.time_ns - began_ns) / 1e9)
        raise AssertionError(f"after {si(waited_s, 's')}, {problem}")
    if wanted.output:
        firmware.pass_over(wanted.output)


def _require(wanted: Expectation, tester: Tester) -> None:
    found = [each["code"] for each in tester.findings_list()["findings"]] if wanted.finding else []
    if missing := [code for code in wanted.finding if code not in found]:
        seen = ", ".join(dict.fromkeys(found)) or "none"
        raise AssertionError(f"the findings should include {', '.join(missing)}, but are {seen}")
    held = tester.neighbor_get(wanted.neighbor)["registers"] if wanted.neighbor else []
    for register, value in wanted.registers.items():
        if held[register] != value:
            subject = f"register 0x{register:02X} of {wanted.neighbor}"
            raise AssertionError(
                f"{subject} should be 0x{value:02X}, but is 0x{held[register]:02X}"
            )
    if (device := wanted.device) is None:
        return
    led = wanted.led
    within = {} if wanted.tolerance is None else {"within": wanted.tolerance}
    rel = {} if wanted.tolerance is None else {"rel": wanted.tolerance}
    if wanted.dark is False:
        tester.assert_lit(device, led=led)
    elif wanted.dark is True and led:
        tester.assert_current(device, 0.0, led=led)
    elif wanted.dark:
        tester.assert_dark(device, because=None if wanted.dark is True else wanted.dark)
    if wanted.color is not None:
        tester.assert_color(device, wanted.color, **within)
    if wanted.current is not None:
        tester.assert_current(device, wanted.current, led=led, since_ns=None, **rel)
    if wanted.blinking is not None:
        tester.assert_blinking(
            device, wanted.blinking, duty=wanted.duty, led=led, since_ns=0, **rel
        )
    elif wanted.duty is not None:
        tester.assert_duty(device, wanted.duty, led=led, since_ns=None, **within)


def _check_names(board: Board, wanted: Expectation) -> None:
    if wanted.neighbor:
        board.neighbor_get(wanted.neighbor)
    if wanted.device is None:
        return
    leds = board.device_get(wanted.device)["leds"]
    if wanted.led is not None and wanted.led not in leds:
        raise ValueError(f"there is no LED {wanted.led!r}; {suggest(wanted.led, leds)}")
    of_one_led = wanted.current is not None or (wanted.duty is not None and not wanted.blinking)
    if of_one_led and wanted.led is None and len(leds) > 1:
        raise ValueError(f"give led as one of {', '.join(leds)}")


def _requests(step: Step) -> list[tuple[str, dict[str, Any]]]:
    """For a step that only acts on the board."""
    if force := step.force:
        return [
            ("gpio.force", {"line": force.line, "level": force.level, "voltage_v": force.voltage})
        ]
    if new := step.set:
        values = {"vbat_v": new.vbat, "ambient_c": new.ambient, "photo_a": new.photo}
        stored = [
            ("neighbor.set", {"neighbor": new.neighbor, "register": register, "data": [value]})
            for register, value in new.registers.items()
        ]
        return [("env.set", {**values, "device": new.device}), *stored]
    if fault := step.fault or step.clear:
        return [("fault.set" if step.fault else "fault.clear", fault.model_dump())]
    return []


def _in_words(step: Step) -> str:
    def value_of(key: str, value: Any) -> str:
        if key == "registers":
            return " ".join(f"0x{register:02X}=0x{each:02X}" for register, each in value.items())
        if isinstance(value, dict):
            return ", ".join(f"{name} {value_of(name, each)}" for name, each in value.items())
        if isinstance(value, tuple):
            return " and ".join(value)
        if key in _UNITS and value is not None:
            return si(value, _UNITS[key])
        if key in ("send", "output"):
            return repr(value)
        return {None: "null"}.get(value) or (
            str(value).lower() if isinstance(value, bool) else str(value)
        )

    return (
        f"{step.kind} {value_of(step.kind, step.model_dump(exclude_unset=True)[step.kind])}".strip()
    )
