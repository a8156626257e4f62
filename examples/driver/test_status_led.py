import pytest
from status_led import StatusLed

pytestmark = pytest.mark.ncpemu("ncp5623b", strict=True)


@pytest.fixture
def led(ncpemu_board):
    return StatusLed(ncpemu_board.i2c_write, ncpemu_board.sleep)


def test_yellow(ncpemu_board, led):
    led.show(31, 31, 0)
    ncpemu_board.assert_color("rgb", "yellow")
    ncpemu_board.assert_current("rgb", 0.00774, led="led1")


def test_fade(ncpemu_board, led):
    led.show(0, 0, 31, step=5)
    led.fade_to(15)
    ncpemu_board.assert_fade("rgb", start=5, end=15, seconds=0.160)


def test_blinking_takes_no_real_time(ncpemu_board, led):
    led.show(16, 0, 0)
    led.blink(600)
    ncpemu_board.assert_blinking("rgb", 2, duty=0.2, led="led1")


def test_a_real_mistake_is_caught(ncpemu_board, led):
    # Take out this line to see how the failure reads.
    ncpemu_board.expect("i2c-byte-dropped")
    led.show_in_one_frame(0, 31, 0)
    ncpemu_board.assert_dark("rgb", because="pwm_zero")
