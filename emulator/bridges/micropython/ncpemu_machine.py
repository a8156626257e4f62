"""MicroPython's `machine`, on the board."""

from ncpemu_analog import ADC, PWM
from ncpemu_callbacks import heap
from ncpemu_i2c import I2C, SoftI2C
from ncpemu_link import FOREVER_NS, board
from ncpemu_pins import Pin, Signal
from ncpemu_port import IS_ESP32
from ncpemu_timers import (
    DEEPSLEEP_RESET,
    HARD_RESET,
    PWRON_RESET,
    RTC,
    SOFT_RESET,
    WDT,
    WDT_RESET,
    Timer,
    reset_cause,
    restart,
)

_CPU_HZ = 160_000_000 if IS_ESP32 else 125_000_000
_NOT_MODELLED = (
    "ADCBlock Counter DAC Encoder I2CTarget I2S SDCard SPI SoftSPI TouchPad UART USBDevice "
    "bitstream bootloader dht_readinto mem16 mem32 mem8 wake_reason"
)


class _Absent:
    """Importing it is no fault. Using it is reported, and raises."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self, *_: object, **__: object) -> None:
        board.report(
            "not-modelled", f"The script uses machine.{self._name}, which is not modelled."
        )
        raise NotImplementedError(f"machine.{self._name} is not modelled by ncpemu")

    __getitem__ = __setitem__ = __getattr__ = __call__


for _name in _NOT_MODELLED.split():
    globals()[_name] = _Absent(_name)


def freq(_: int | None = None) -> int:
    return _CPU_HZ


def unique_id() -> bytes:
    return b"ncpemu\0\1"


def idle() -> None:
    board.wait_for_a_callback(1_000_000)


def lightsleep(time_ms: int | None = None) -> None:
    if time_ms is None:
        board.wait_for_a_callback(FOREVER_NS)
    else:
        board.spend(time_ms * 1_000_000)


def deepsleep(time_ms: int | None = None) -> None:
    if time_ms is None:
        board.report(
            "not-modelled", "The script enters deep sleep, from which no pin wakes it here."
        )
    restart(
        DEEPSLEEP_RESET, None, FOREVER_NS * 24 * 365 if time_ms is None else time_ms * 1_000_000
    )


def reset() -> None:
    restart(HARD_RESET, "The script has called machine.reset().")


def soft_reset() -> None:
    restart(SOFT_RESET, "The script has called machine.soft_reset().")


def disable_irq() -> bool:
    with heap:
        before = board.callbacks.masked
        board.callbacks.mask(True)
        return before


def enable_irq(state: bool = False) -> None:
    with heap:
        board.callbacks.mask(state)


def time_pulse_us(pin: Pin, pulse_level: int, timeout_us: int = 1_000_000) -> int:
    for awaited, if_late in ((bool(pulse_level), -2), (not pulse_level, -1)):
        began_ns = board.now_ns
        while pin.value() != awaited:
            if board.now_ns - began_ns >= timeout_us * 1000:
                return if_late
    return (board.now_ns - began_ns) // 1000
