"""Firmware for the demo board. It is an ordinary client of the socket."""

import asyncio
import colorsys
import contextlib
import itertools
import math
from collections.abc import AsyncIterator

from ncpemu.client.asynchronous import AsyncClient

_RGB = 0x38
_CURRENT, _PWM1, _UPWARD, _DOWNWARD, _RUN_FADE = 0x20, 0x40, 0xA0, 0xC0, 0xE0
_BACKLIGHT_CS, _BACKLIGHT_CLOCK, _PANEL_CS, _PANEL_LOCAL, _KEYPAD_EN = 4, 5, 6, 8, 9


@contextlib.asynccontextmanager
async def running_firmware(address: str, token: str | None) -> AsyncIterator[None]:
    async with AsyncClient(address, board="demo", token=token, timeout=None) as board:
        parts = [asyncio.create_task(part(board)) for part in (_rgb, _backlight, _breathing)]
        try:
            yield
        finally:
            for part in parts:
                part.cancel()
            await asyncio.wait(parts)


async def _rgb(board: AsyncClient) -> None:
    """The chip fades each colour in and out by itself."""
    for turn in itertools.count():
        colour = colorsys.hsv_to_rgb(turn * 0.17 % 1, 1, 1)
        pwm = [_PWM1 + 0x20 * led + round(31 * part) for led, part in enumerate(colour)]
        # Each command is padded with a byte, since the chip drops every second one.
        await board.i2c_write(_RGB, [byte for each in (_CURRENT + 20, *pwm) for byte in (each, 0)])
        for target in (_UPWARD + 30, _DOWNWARD + 20):
            await board.i2c_write(_RGB, [target, 0, _RUN_FADE + 12])
            await asyncio.sleep(1.5 if target == _UPWARD + 30 else 1.0)


async def _backlight(board: AsyncClient) -> None:
    """A level is a count of CLOCK pulses while CS is low."""
    for level in itertools.cycle([*range(1, 7), *range(7, 1, -1)]):
        pulses = [(1000, _BACKLIGHT_CLOCK, 1), (1000, _BACKLIGHT_CLOCK, 0)] * level
        await board.gpio_sequence([(0, _BACKLIGHT_CS, 0), *pulses, (1000, _BACKLIGHT_CS, 1)])
        await asyncio.sleep(0.6)


async def _breathing(board: AsyncClient) -> None:
    """PWM on EN dims the keypad, and in local mode, PWM on CS dims the panel."""
    for tick in itertools.count():
        duty = 0.52 + 0.45 * math.sin(tick / 16)
        await board.gpio_set(_PANEL_LOCAL, 0)
        await board.gpio_pwm(_PANEL_CS, 1000, duty)
        await board.gpio_pwm(_KEYPAD_EN, 1000, duty)
        await asyncio.sleep(0.05)
