"""The steps of keypad.yaml as a pytest test, on the host and on the AVR core."""

from pathlib import Path

import pytest

SKETCH = Path(__file__).with_name("keypad.ino")
KEY = 2


@pytest.mark.parametrize("platform", ["arduino", "uno"])
def test_the_backlight_times_out(ncpemu_board, platform):
    with ncpemu_board.start(SKETCH, platform=platform) as firmware:
        firmware.wait_for_output("ready", timeout=1)
        ncpemu_board.assert_dark("keypad")

        ncpemu_board.gpio_force(KEY, 0)
        ncpemu_board.sleep(0.05)
        ncpemu_board.gpio_force(KEY, None)
        ncpemu_board.assert_current("keypad", 0.0133)

        ncpemu_board.sleep(29.9)
        ncpemu_board.assert_lit("keypad")
        ncpemu_board.wait_until(lambda: not ncpemu_board.current("keypad"), timeout=0.1)
