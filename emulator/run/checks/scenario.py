"""Checks a scenario against its board, and plays it on running firmware."""

import json
from collections.abc import Mapping
from typing import Any

from ncpemu.client.caller import Caller
from ncpemu.client.local import Board
from ncpemu.config.errors import BoardFileError
from ncpemu.config.fields import Section
from ncpemu.config.scenarios.scenario import NewValues, Scenario, Step
from ncpemu.devices.units import si
from ncpemu.protocols.errors import RequestError
from ncpemu.report.data import StepResult
from ncpemu.run.checks.conditions import register_bytes
from ncpemu.run.checks.firmware import Firmware
from ncpemu.run.checks.guard import Failure, Guard
from ncpemu.run.checks.tester import Tester
from ncpemu.run.checks.watch import leds_for

_UNITS = {
    **dict.fromkeys(("wait", "within", "for", "bounce"), "s"),
    **dict.fromkeys(("vbat", "voltage"), "V"),
    "photo": "A",
    "ambient": "°C",
}


def check(scenario: Scenario, config: Mapping[str, Any]) -> None:
    """Try every name and request on a board of its own, so that no mistake shows in mid-run."""
    board, problems = Board(config), []
    for place, step in scenario.steps:
        try:
            board.pipeline(_requests(board, step))
            _check_names(board, step)
        except (RequestError, ValueError) as error:
            problems.append(f"{place}: {step.kind}: {error}")
    if problems:
        raise BoardFileError("\n".join(problems[:10]))


def expected_findings(scenario: Scenario) -> list[str]:
    wanted = (step.wanted for _, step in scenario.steps if not step.never)
    return [code for each in wanted if each for code in each.finding]


def play(scenario: Scenario, board: Caller, firmware: Firmware) -> list[StepResult]:
    """A `never` that fails ends the step that is running, which then has no result."""
    player, results = _Player(board, firmware), list[StepResult]()
    guarded: dict[Guard | None, int] = {}
    failures: list[tuple[int, Exception]] = []

    def placed(failure: Exception, running: int) -> tuple[int, Exception]:
        guard = failure.guard if isinstance(failure, Failure) else None
        return guarded.get(guard, running), failure

    for index, (place, step) in enumerate(scenario.steps):
        try:
            guarded |= dict.fromkeys(player.take(place, step), index)
        except (AssertionError, RequestError) as failure:
            failures.append(placed(failure, index))
            break
        message = f"{place}: {step.kind} {_in_words(step.kind, getattr(step, step.kind))}"
        results.append({"passed": True, "time_ns": player.place_ns, "message": message.strip()})
    if not failures:
        try:
            player.see_out_the_rest()
        except (AssertionError, RequestError) as failure:
            failures.append(placed(failure, len(results) - 1))
    failures += [(guarded[each.guard], each) for each in player.finish()]
    for index, cause in failures:
        place, step = scenario.steps[index]
        time_ns = cause.time_ns if isinstance(cause, Failure) else player.time_ns
        message = f"{place}: {step.kind}: {cause}"
        results[index : index + 1] = [{"passed": False, "time_ns": time_ns, "message": message}]
    for guard, index in guarded.items():
        if guard and not failures and guard.watch.from_ns == min(guard.until_ns, player.time_ns):
            cause_text = f"{scenario.steps[index][0]}: never cannot fail: no time passes under it."
            board.findings_report("check-cannot-fail", cause_text[-256:])
    return results


class _Player(Tester):
    """Takes a scenario's steps, with the same means as a test has."""

    @property
    def place_ns(self) -> int:
        return self._waiter.place_ns()

    def see_out_the_rest(self) -> None:
        self._waiter.see_out_the_rest()

    def finish(self) -> list[Failure]:
        return self._waiter.finish()

    def take(self, place: str, step: Step) -> list[Guard]:
        """Gives the guards that go on watching."""
        waiter, firmware = self._waiter, self._firmware
        assert firmware
        if step.wanted:
            self._note_if_vacuous(f"{place}: {step.kind}", step.wanted)
        if requests := _requests(self, step):
            self.pipeline(requests)
        elif step.wait is not None:
            waiter.wait(round(step.wait * 1e9))
        elif step.send is not None:
            waiter.catch_up()
            firmware.send(step.send)
        elif step.reset:
            waiter.catch_up()
            firmware.reset()
        elif key := step.press:
            self.press(key.line, key.length, level=key.level or 0, bounce=key.bounce)
        elif step.expect:
            waiter.expect(step.expect)
        elif step.wait_for:
            waiter.wait_for(step.wait_for, round(step.wait_for.within * 1e9))
        elif step.hold:
            waiter.see_out(waiter.guard(step.hold, round(step.hold.length * 1e9), must_hold=True))
        elif never := step.never:
            length_ns = None if never.length is None else round(never.length * 1e9)
            return [waiter.guard(never, length_ns, must_hold=False)]
        return []


def _check_names(board: Board, step: Step) -> None:
    wanted = step.wanted
    if (on_line := wanted or step.press) and on_line.line is not None:
        board.gpio_get(on_line.line)
    if wanted and wanted.neighbor:
        register_bytes(wanted.neighbor, board.neighbor_get(wanted.neighbor), wanted.registers)
    if wanted:
        leds_for(board, wanted)


def _requests(board: Caller, step: Step) -> list[tuple[str, dict[str, Any]]]:
    """For a step that only acts on the board."""
    if force := step.force:
        return [
            ("gpio.force", {"line": force.line, "level": force.level, "voltage_v": force.voltage})
        ]
    if new := step.set:
        values = {"vbat_v": new.vbat, "ambient_c": new.ambient, "photo_a": new.photo}
        stored = [
            ("neighbor.set", {"neighbor": new.neighbor, **change})
            for change in _neighbor_changes(board, new)
        ]
        return [("env.set", {**values, "device": new.device}), *stored]
    if fault := step.fault or step.clear:
        return [("fault.set" if step.fault else "fault.clear", fault.model_dump())]
    return []


def _neighbor_changes(board: Caller, new: NewValues) -> list[dict[str, Any]]:
    if new.neighbor is None:
        return []
    state = board.neighbor_get(new.neighbor)
    if new.reply:
        if "reply" not in state:
            raise ValueError(f"{new.neighbor!r} has registers, and no fixed reply")
        return [{"reply": list(new.reply)}]
    size = register_bytes(new.neighbor, state, new.registers)
    return [
        {"register": register, "data": list(value.to_bytes(size))}
        for register, value in new.registers.items()
    ]


def _in_words(key: str, value: Any) -> str:
    if isinstance(value, Section):
        fields = type(value).model_fields
        given = [
            (fields[name].alias or name, getattr(value, name))
            for name in fields
            if name in value.model_fields_set
        ]
        return ", ".join(f"{name} {_in_words(name, each)}" for name, each in given)
    if key == "registers":
        return " ".join(f"0x{register:02X}=0x{each:02X}" for register, each in value.items())
    if key == "reply" and value:
        return bytes(value).hex(" ").upper()
    if isinstance(value, tuple):
        return " and ".join(value)
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    if key in _UNITS:
        return si(value, _UNITS[key])
    return repr(value) if key in ("send", "output", "matches") else str(value)
