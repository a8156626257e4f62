"""Scripts that were written for a Raspberry Pi, and what programs ask of the device nodes."""

import sys

import pytest
from pytest import approx

from ncpemu import Board, virtual_ftdi
from tests.support import KEYPAD_A, tool

SCRIPTS = {
    "gpiozero": "from gpiozero import LED; led = LED(9); led.on()",
    "lgpio": "import lgpio; lgpio.gpio_claim_output(lgpio.gpiochip_open(0), 9, 1)",
    "RPi.GPIO": "import RPi.GPIO as G; G.setmode(G.BCM); G.setup(9, G.OUT); G.output(9, 1)",
}
WRITERS = {
    "smbus2": "import smbus2; smbus2.SMBus(1).write_byte(0x38, 0x25)",
    "Blinka": "import board; bus = board.I2C(); bus.try_lock(); bus.writeto(0x38, b'\\x25')",
}


def python(board, script, folder, **options):
    return board.run([sys.executable, "-c", script], cwd=folder, **options).stdout.split()


@pytest.mark.parametrize("library", SCRIPTS)
def test_a_pin(ncpemu_board, tmp_path, library):
    script = f"{SCRIPTS[library]}\nimport time; time.sleep(0.01)"
    python(ncpemu_board, script, tmp_path, platform="raspberry-pi")
    keypad = ncpemu_board.trace_summary()["summary"]["keypad"]
    assert keypad["leds"]["string"]["max_a"] == approx(KEYPAD_A)


@pytest.mark.parametrize("library", WRITERS)
def test_bus_1(ncpemu_board, tmp_path, library):
    python(ncpemu_board, WRITERS[library], tmp_path, platform="raspberry-pi")
    assert ncpemu_board.device_get("status")["registers"]["iled"] == 5


def test_reconfiguring_one_line_leaves_the_others(ncpemu_board, tmp_path):
    script = """
import gpiod
from gpiod.line import Direction, Value
plain = gpiod.LineSettings(direction=Direction.OUTPUT)
inverted = gpiod.LineSettings(Direction.OUTPUT, active_low=True, output_value=Value.ACTIVE)
with gpiod.request_lines("/dev/gpiochip0", {9: inverted, 20: plain}) as lines:
    lines.reconfigure_lines({20: gpiod.LineSettings(direction=Direction.INPUT)})
    lines.set_value(9, Value.ACTIVE)
"""
    python(ncpemu_board, script, tmp_path)
    assert ncpemu_board.gpio_get(9)["level"] == 0


def test_locks_flags_polling_and_listing(ncpemu_board, tmp_path):
    script = """
import fcntl, glob, os, select
first, second = (os.open("/dev/i2c-0", os.O_RDWR | os.O_NONBLOCK) for _ in range(2))
fcntl.flock(first, fcntl.LOCK_EX)
try:
    fcntl.flock(second, fcntl.LOCK_EX | fcntl.LOCK_NB)
except BlockingIOError:
    print("excluded")
wanted = os.O_RDWR | os.O_NONBLOCK
print(fcntl.fcntl(first, fcntl.F_GETFL) & (os.O_ACCMODE | os.O_NONBLOCK) == wanted)
print(select.select([os.open("/dev/gpiochip0", os.O_RDWR)], [], [], 0)[0], *glob.glob("/dev/i2c-*"))
"""
    assert python(ncpemu_board, script, tmp_path) == ["excluded", "True", "[]", "/dev/i2c-0"]
    find = [tool("find", "findutils"), "/dev", "-maxdepth", "1", "-name", "gpiochip*"]
    assert ncpemu_board.run(find).stdout == "/dev/gpiochip0\n"


def test_the_ft232hs_spi_pins_reach_a_chip():
    from pyftdi.spi import SpiController

    board = Board({"devices": {"lcd": {"chip": "NCP5008", "pins": {"cs": 3, "clock": 0}}}})
    with virtual_ftdi(board) as url:
        cable = SpiController()
        cable.configure(url)
        cable.get_port(0, freq=1e6, mode=0).write(b"\0", droptail=4)
    assert board.device_get("lcd")["registers"]["level"] == 4
