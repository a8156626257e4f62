import re
import sys

import pytest

from tests.support import FULL_A, KEYPAD_A, send

SUITE = """
import pytest

def test_clean(ncpemu_board):
    assert ncpemu_board.time_ns == 0
    ncpemu_board.gpio_set(9, 1)
    ncpemu_board.assert_current("keypad", 0.0133)

def test_error(ncpemu_board):
    ncpemu_board.i2c_write(0x38, [0x3F], frequency_hz=1e6)

def test_warning(ncpemu_board):
    ncpemu_board.i2c_write(0x38, [0x3F, 0x5F])

@pytest.mark.ncpemu(allow="i2c-too-fast")
def test_allowed(ncpemu_board):
    test_error(ncpemu_board)

@pytest.mark.ncpemu(expect=["i2c-read"])
def test_expected_but_absent(ncpemu_board):
    pass

@pytest.mark.ncpemu("mine.yaml")
@pytest.mark.asyncio
async def test_async(ncpemu_board):
    assert (await ncpemu_board.aio.i2c_write(0x39, [0x3F]))["ack"]

@pytest.fixture
def careless(ncpemu_board):
    yield
    ncpemu_board.env_set(vbat_v=9)

def test_teardown(careless):
    pass
"""


@pytest.mark.parametrize("mode", ["plain", "strict", "server and xdist"])
def test_findings_decide_a_tests_outcome(pytester, server, mode):
    pytester.makepyfile(SUITE)
    pytester.makefile(".yaml", mine="devices: {x: {chip: NCP5623C}}")
    options = {"plain": [], "strict": ["--ncpemu-strict"]}
    result = pytester.runpytest_subprocess(
        *options.get(mode, ["-n2", "--ncpemu-address", server.address])
    )
    strict = mode == "strict"
    result.assert_outcomes(passed=5 - strict, failed=2 + strict, errors=1)
    for line in (
        "*error i2c-too-fast on status*1 MHz*400 kHz*",
        "status (NCP5623B, on): dark (pwm_zero): Every PWM register is 0.",
        "*0x38 W 3F: current step 31",
        "*i2c-read was expected, but not found",
        "Trace: *test_error-*.vcd",
        "Report: *test_error-*.html",
    ):
        result.stdout.fnmatch_lines([line])
    assert len(list(pytester.path.glob("ncpemu-traces/*.vcd"))) == 3 + strict


def blink(board, periods):
    for lit_s, dark_s in periods:
        send(board, 0x3F, 0x50)
        board.sleep(lit_s)
        send(board, 0x00)
        board.sleep(dark_s)


def test_current_duty_and_colour(ncpemu_board):
    send(ncpemu_board, 0x3F, 0x5F, 0x70)
    ncpemu_board.assert_current("status", FULL_A / 2, led="led2")
    ncpemu_board.assert_duty("status", 0.5, led="led2")
    ncpemu_board.assert_color("status", "#ff8000")
    ncpemu_board.assert_color("status", (31, 16, 0))
    ncpemu_board.assert_dark("keypad", because="never_programmed")
    for wrong, words in [
        (lambda: ncpemu_board.assert_current("status", FULL_A, led="led2"), "carries 11.61 mA"),
        (lambda: ncpemu_board.assert_duty("status", 0.52, led="led2"), "has 0.5"),
        (lambda: ncpemu_board.assert_color("status", "yellow"), "shows #ff8000"),
        (lambda: ncpemu_board.assert_color("keypad", "white"), "never_programmed"),
        (lambda: ncpemu_board.assert_dark("status"), "led1 23.23 mA"),
        (lambda: ncpemu_board.assert_dark("keypad", because="shutdown"), "never_programmed"),
    ]:
        with pytest.raises(AssertionError, match=words):
            wrong()
    with pytest.raises(ValueError, match="led1, led2, led3"):
        ncpemu_board.current("status")


def test_toggled_pwm_over_a_window(ncpemu_board):
    ncpemu_board.gpio_sequence([(700_000, 9, 1), (300_000, 9, 0)] * 100, settle_ns=0)
    ncpemu_board.assert_duty("keypad", 0.3, since_ns=0)
    ncpemu_board.assert_current("keypad", 0.3 * KEYPAD_A, since_ns=0)
    ncpemu_board.assert_blinking("keypad", 1000, duty=0.3)


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        ([(0.25, 0.25)] * 9, "blinks at 2 Hz"),
        ([(0.7, 0.3)] * 5, "but is for 70%"),
        ([(0.5, 0.5)] * 4 + [(0.5, 2)], "has stopped"),
        ([(9, 0)], "no whole period"),
    ],
)
def test_wrong_blinking(ncpemu_board, periods, words):
    blink(ncpemu_board, periods)
    with pytest.raises(AssertionError, match=words):
        ncpemu_board.assert_blinking("status", 1, duty=0.5, led="led1")
    blink(ncpemu_board, [(0.5, 0.5)] * 6)
    ncpemu_board.assert_blinking("status", 1, duty=0.5, led="led1")


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ((0x5F, 0x25, 0xAF, 0xE1), "took 80 ms"),
        ((0x5F, 0x25, 0xCF, 0xE1), "0, 31, 30"),
        ((0x25, 0xAF, 0xE2), "pwm_zero"),
    ],
)
def test_a_wrong_fade(ncpemu_board, commands, words):
    send(ncpemu_board, *commands)
    with pytest.raises(AssertionError, match=words):
        ncpemu_board.assert_fade("status", 5, 15, 0.16)


def test_waiting_is_in_the_boards_time(ncpemu_board):
    send(ncpemu_board, 0x5F, 0x21, 0xBE, 0xFE)
    waited = ncpemu_board.wait_until(lambda: ncpemu_board.current("status", "led1") > 0.02)
    assert waited == pytest.approx(29 * 0.24, abs=0.002)
    with pytest.raises(AssertionError, match="within 2 s"):
        ncpemu_board.wait_until(lambda: False, timeout=2)


def test_a_program_runs_on_the_tests_own_board(ncpemu_board):
    ncpemu_board.sleep(5)
    program = (
        "import smbus2, time; bus = smbus2.SMBus(0)\n"
        "for byte in (0x5F, 0x25, 0xAF, 0xE1): bus.write_byte(0x38, byte)\n"
        "time.sleep(0.1); print('done')"
    )
    assert ncpemu_board.run([sys.executable, "-c", program]).stdout == "done\n"
    ncpemu_board.assert_current("status", FULL_A / 16, led="led1")
    assert ncpemu_board.time_ns > 5.1e9
    assert (
        ncpemu_board.run(
            [sys.executable, "-c", f"{program}; time.sleep(99)"], seconds=0.5
        ).returncode
        == 0
    )
    with pytest.raises(AssertionError, match="exited with 1"):
        ncpemu_board.run(["false"])


def test_a_misspelt_name_shows_only_the_tests_own_line(pytester):
    pytester.makepyfile("""
        import pytest
        def test_device(ncpemu_board): ncpemu_board.assert_dark("keypadd")
        def test_line(ncpemu_board): ncpemu_board.gpio_set("ENN", 1)
        def test_code(ncpemu_board): ncpemu_board.allow("open-lode")
        def test_colour(ncpemu_board): ncpemu_board.assert_color("status", "gren")
        @pytest.mark.ncpemu(expect="open-lode")
        def test_marker(ncpemu_board): pass
    """)
    result = pytester.runpytest_subprocess()
    result.assert_outcomes(failed=4, errors=1)
    assert "did you mean 'keypad'?" in result.stdout.str()
    assert set(re.findall(r"(?m)^(\S+\.py|<string>):\d+", result.stdout.str())) == {
        "test_a_misspelt_name_shows_only_the_tests_own_line.py"
    }


@pytest.mark.parametrize("seconds", [0.5, 0.5006, 0.503])
def test_assertions_see_the_mean_after_a_program_is_stopped_in_mid_pwm(ncpemu_board, seconds):
    program = (
        "import ncpemu, os; board = ncpemu.Client(); board.clock_claim()\n"
        "left = int(os.environ['NCPEMU_UNTIL_NS'])\n"
        "for level, wait in [(1, 1250000), (0, 3750000)] * 200:\n"
        "    if left: board.gpio_sequence([(0, 9, level)], settle_ns=min(wait, left))\n"
        "    left -= min(wait, left)"
    )
    ncpemu_board.run([sys.executable, "-c", program], seconds=seconds)
    ncpemu_board.assert_current("keypad", KEYPAD_A / 4)
    with pytest.raises(AssertionError, match="toggled at 200 Hz"):
        ncpemu_board.assert_dark("keypad")
    ncpemu_board.gpio_set(9, 0)
    ncpemu_board.assert_dark("keypad")
