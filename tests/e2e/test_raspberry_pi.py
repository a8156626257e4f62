"""What a Raspberry Pi does otherwise than another Linux board."""

import sys

import pytest

from ncpemu.bridges.linux.pulse_timing import LATE_EDGES, PulseTiming
from tests.firmware import Ran, board_with
from tests.support import US, codes, tool

OPEN = (
    "import errno, fcntl, os\nbus = os.open('/dev/i2c-%d', "
    "os.O_RDWR)\nfcntl.ioctl(bus, 0x703, %d)\n"
)


def on_a_pi(*command, board=None):
    board = board or board_with()
    result = board.run(command, platform="raspberry-pi", check=False)
    return Ran(board, result.stdout + result.stderr, result.returncode)


def test_a_nack_is_eremoteio():
    assert (
        "Errno 121"
        in on_a_pi(sys.executable, "-c", OPEN % (1, 0x70) + "os.write(bus, b'a')").output
    )


@pytest.mark.parametrize(("number", "red"), [(0, 0), (1, 31)])
def test_the_header_is_bus_1_and_pwrite_works_on_it(number, red):
    result = on_a_pi(sys.executable, "-c", OPEN % (number, 0x38) + "os.pwrite(bus, b'\\x5f', 0)")
    assert (result.pwm[0], "wrong-pins" in result.findings) == (red, not red)


def test_lines_have_the_pis_names():
    assert on_a_pi(tool("gpiofind", "gpiod"), "GPIO9").output == "gpiochip0 9\n"


@pytest.mark.parametrize(
    ("gap_us", "edges", "found"),
    [(299, LATE_EDGES, True), (300, LATE_EDGES, False), (0, LATE_EDGES - 1, False)],
)
def test_pulses_that_the_host_cannot_time(gap_us, edges, found):
    board = board_with()
    timing = PulseTiming(board, board.board_describe())
    for edge in range(edges + 1):
        began_ns = 10**9 + edge * (300 + gap_us) * US
        timing.note([9, 2], began_ns, began_ns + 300 * US)
    assert codes(board) == ({"not-modelled"} if found else set())
