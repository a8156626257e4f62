"""MicroPython's `machine`, on the board."""

from ncpemu_i2c import I2C, SoftI2C
from ncpemu_link import FOREVER_NS, board
from ncpemu_pins import ADC, PWM, Pin, Signal

__all__ = ["ADC", "I2C", "PWM", "Pin", "Signal", "SoftI2C", "Timer"]

_CPU_HZ = 125_000_000


class Timer:
    """Calls back on the board's clock."""

    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, id: int = -1, **settings: object) -> None:
        if settings:
            self.init(**settings)

    def init(
        self,
        *,
        mode: int = 1,
        freq: float | None = None,
        period: int = 1000,
        tick_hz: int = 1000,
        callback: object = None,
        hard: bool = False,
    ) -> None:
        self.deinit()
        self._period_ns = max(1000, round(1e9 / freq) if freq else period * 10**9 // tick_hz)
        self._mode, self._callback = mode, callback
        self.due_ns = board.now_ns + self._period_ns
        if callback:
            board.timers.append(self)

    def deinit(self) -> None:
        if self in board.timers:
            board.timers.remove(self)

    def fire(self) -> None:
        # Periods that a slow callback has missed are dropped.
        self.due_ns += ((board.now_ns - self.due_ns) // self._period_ns + 1) * self._period_ns
        if self._mode == Timer.ONE_SHOT:
            self.deinit()
        board.run_callback(self._callback, self)


def freq(_: int | None = None) -> int:
    return _CPU_HZ


def unique_id() -> bytes:
    return b"ncpemu\0\1"


def idle() -> None:
    board.wait(1_000_000, until_stirred=True)


def lightsleep(time_ms: int | None = None) -> None:
    board.wait(
        FOREVER_NS if time_ms is None else time_ms * 1_000_000, until_stirred=time_ms is None
    )


def disable_irq() -> bool:
    before, board.masked = board.masked, True
    return before


def enable_irq(state: bool = False) -> None:
    board.masked = state
    board.look()
