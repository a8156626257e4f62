"""`machine.Timer`, `machine.WDT` and `machine.RTC`, and the resets of the MCU."""

import os

import ncpemu_time
from ncpemu_callbacks import heap
from ncpemu_connection import can_restart, end_process, restart_process
from ncpemu_link import board
from ncpemu_port import IS_ESP32, IS_RP2

PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = range(1, 6)

_ESP32_TIMERS = 4
_RP2_LONGEST_WDT_MS = 8388
_BOOT_NS = 100_000_000
"""An estimate."""


def reset_cause() -> int:
    return int(os.getenv("NCPEMU_RESET_CAUSE") or PWRON_RESET)


def restart(cause: int, message: str | None, asleep_ns: int = 0) -> None:
    """With no message, it is the end of a sleep, and no finding."""
    with heap:
        board.callbacks.mask(True)
        if message:
            board.report("firmware-reset", message)
        board.call("firmware.reset")
        board.spend(asleep_ns + _BOOT_NS)
        if not can_restart():
            board.report("not-modelled", "This MicroPython has no ffi, and so cannot start again.")
            end_process(0)
        board.call("clock.sync")
        board.connection.close()
        os.putenv("NCPEMU_RESET_CAUSE", str(WDT_RESET if IS_RP2 else cause))
        restart_process()


class _Alarm:
    """A timer of the MCU, however many objects stand for it."""

    calls_back, resets = True, False

    def start(self, period_ns: int, repeats: bool, action: object) -> None:
        self._period_ns, self._repeats, self._action = period_ns, repeats, action
        self.due_ns = board.now_ns + period_ns
        if self not in board.timers:
            board.timers.append(self)
        board.plan()

    def stop(self) -> None:
        if self in board.timers:
            board.timers.remove(self)
            board.plan()

    def fire(self) -> None:
        # Periods that pass with interrupts off are dropped.
        self.due_ns += ((board.now_ns - self.due_ns) // self._period_ns + 1) * self._period_ns
        board.plan()
        if not self._repeats:
            self.stop()
        self._action()


_esp32_alarms = [_Alarm() for _ in range(_ESP32_TIMERS)]


class Timer:
    """Calls back on the board's clock."""

    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, id: int = -1, **settings: object) -> None:
        if (IS_RP2 and id != -1) or (IS_ESP32 and id >= _ESP32_TIMERS):
            raise ValueError("Timer doesn't exist")
        self._alarm = _esp32_alarms[id] if IS_ESP32 and id >= 0 else _Alarm()
        if settings:
            self.init(**settings)

    def init(
        self,
        *,
        mode: int = 1,
        freq: float | None = None,
        period: int = 0xFFFFFFFF,
        tick_hz: int = 1000,
        callback: object = None,
        hard: bool = False,
    ) -> None:
        with heap:
            if hard and IS_ESP32:
                raise ValueError("hard Timers are not implemented")
            self._callback, self._hard = callback, hard
            period_ns = max(1000, round(1e9 / freq) if freq else period * 10**9 // tick_hz)
            self._alarm.stop()
            if callback:
                self._alarm.start(period_ns, mode != Timer.ONE_SHOT, self._call_back)

    def deinit(self) -> None:
        with heap:
            self._alarm.stop()

    def _call_back(self) -> None:
        if not self._hard:
            board.callbacks.schedule(self._callback, self)
        elif not board.callbacks.run_hard(self._callback, self):
            self._alarm.stop()


_watchdog = _Alarm()
_watchdog.calls_back, _watchdog.resets = False, True


class WDT:
    """Resets the MCU unless it is fed in time."""

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if IS_RP2 and timeout > _RP2_LONGEST_WDT_MS:
            raise ValueError(f"timeout exceeds {_RP2_LONGEST_WDT_MS}")
        self._timeout_ns = timeout * 1_000_000
        self.feed()

    def feed(self) -> None:
        with heap:
            board.spend()
            _watchdog.start(self._timeout_ns, False, _reset_by_the_watchdog)


def _reset_by_the_watchdog() -> None:
    restart(WDT_RESET, "The watchdog has reset the MCU.")


class RTC:
    def datetime(self, new: tuple | None = None) -> tuple | None:
        if new is None:
            year, month, day, hour, minute, second, weekday, _ = ncpemu_time.gmtime()
            return year, month, day, weekday, hour, minute, second, 0
        ncpemu_time._set_clock(ncpemu_time.mktime(new[:3] + new[4:7] + (0, 0)))
        return None
