"""A board with its assertions, whose waits run the firmware that may be on it."""

from collections.abc import Iterable
from typing import Any

from ncpemu.client.caller import Caller
from ncpemu.protocols.jsonrpc import check_params
from ncpemu.protocols.results import Event
from ncpemu.run.checks.assertions import Assertions
from ncpemu.run.checks.firmware import Firmware
from ncpemu.run.checks.waiting import Waiter

_ACTS = (
    "gpio.force",
    "gpio.set",
    "gpio.sequence",
    "gpio.pwm",
    "i2c.",
    "env.set",
    "neighbor.set",
    "fault.",
)


class Tester(Assertions):
    """Passes calls on to a board, but for those that wait while a program is on it."""

    def __init__(self, board: Caller, firmware: Firmware | None = None) -> None:
        self._board = board
        self._firmware = firmware
        self._stopped_ns: int | None = None
        """When a program was last stopped."""
        self._waiter = Waiter(self, lambda: self._firmware)

    def pipeline(self, calls: Iterable[tuple[str, dict[str, Any]]]) -> list[Any]:
        listed = list(calls)
        if any(method.startswith(_ACTS) for method, _ in listed):
            self._waiter.catch_up()
        if self._firmware and any(method == "clock.advance" for method, _ in listed):
            return [self._call(*each) for each in listed]
        return self._board.pipeline(listed)

    def next_event(self, timeout: float | None = None) -> Event:
        return self._board.next_event(timeout)

    def close(self) -> None:
        self._board.close()

    def _call(self, method: str, params: dict[str, Any]) -> Any:
        __tracebackhide__ = True
        if method.startswith(_ACTS):
            self._waiter.catch_up()
        if self._firmware and method == "clock.advance" and "board" not in params:
            return {"time_ns": self._firmware.run_for(check_params(method, params)["ns"])}
        return self._board._call(method, params)

    def _guard(self, name: str, seconds: float, keys: dict[str, Any], must_hold: bool) -> None:
        __tracebackhide__ = True
        if self._firmware is None and self._stopped_ns == self.time_ns:
            message = f"{name} cannot fail: the program has been stopped, so nothing changes."
            self.findings_report("check-cannot-fail", message, hint="Call it within `start`.")
        super()._guard(name, seconds, keys, must_hold)

    def _may_be_in_mid_pwm(self, time_ns: int) -> bool:
        return time_ns == self._stopped_ns or (
            self._firmware is not None and self._firmware.running
        )
