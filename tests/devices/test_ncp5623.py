import pytest
from pytest import approx

from tests.support import FULL_A, MS, US, WHITE, amps, codes, send, settled, single

TABLE_3_MA = (
    "0 0.92 0.95 0.98 1.02 1.06 1.10 1.15 1.20 1.25 1.31 1.38 1.45 1.53 1.62 1.72 "
    "1.84 1.97 2.12 2.30 2.50 2.76 3.06 3.45 3.94 4.60 5.52 6.90 9.20 13.80 27.60 27.60"
)


def step(board):
    return board.device_get("x")["registers"]["iled"]


def white_leds(vf, current_a, vbat=3.6):
    leds = {f"led{n}": {"vf": vf, "rd": 0} for n in (1, 2, 3)}
    board = single("NCP5623B", {"vbat": vbat}, rset=0.6 * 2400 / current_a, leds=leds)
    send(board, *WHITE)
    return board


@pytest.mark.parametrize(("n", "milliamps"), list(enumerate(map(float, TABLE_3_MA.split()))))
def test_table_3(n, milliamps):
    board = single("NCP5623B", rset=0.6 / 11.5e-6)
    send(board, 0x5F, 0x20 + n)
    assert 1e3 * amps(settled(board)) == approx(milliamps, abs=0.01)


@pytest.mark.parametrize(("code", "duty"), [(0, 0), (1, 1 / 32), (16, 0.5), (30, 30 / 32), (31, 1)])
def test_each_pwm_scales_its_own_led(code, duty):
    board = single("NCP5623B")
    send(board, 0x3F, 0x40 + 31, 0x80 + code)
    leds = settled(board)["leds"]
    assert leds["led3"] == approx({"current_a": FULL_A * duty, "duty": duty})
    assert (leds["led1"]["duty"], leds["led2"]["duty"]) == (1, 0)


@pytest.mark.parametrize(
    ("vf", "current_a", "efficiency"), [(2.8, 5e-3, 0.942), (3.2, 20e-3, 0.923)]
)
def test_efficiency_rows(vf, current_a, efficiency):
    state = settled(white_leds(vf, current_a))
    assert state["efficiency"] == approx(efficiency, abs=0.02)
    assert state["pump_mode"] == 1


def test_a_low_battery_doubles_the_battery_current():
    state = settled(white_leds(3.2, 10e-3, vbat=3.0))
    assert (state["pump_mode"], amps(state)) == (2, approx(10e-3))
    assert state["ibat_a"] == approx(60e-3, rel=0.02)


def test_currents_stop_at_the_chips_limits():
    board = white_leds(2.0, 45e-3)
    assert amps(settled(board)) == approx(30e-3)
    send(board, 0x60, 0x80)
    assert amps(settled(board)) == approx(37e-3)


def test_standby_and_operating_currents():
    board = single("NCP5623B")
    assert board.device_get("x")["ibat_a"] == approx(0.8e-6)
    send(board, 0x20)
    assert settled(board)["ibat_a"] == approx(350e-6)


def test_the_leds_light_150_us_after_the_waking_ack():
    board = single("NCP5623B")
    send(board, 0x3F, 0x5F)
    board.clock_advance(45 * US + 150 * US - 100 * US - 1)  # START and 17 bits; two frames
    assert board.device_get("x")["dark_because"] == "starting"
    board.clock_advance(1)
    assert amps(board.device_get("x")) == approx(FULL_A)


def test_shutdown_keeps_registers_and_stops_a_fade():
    board = single("NCP5623B")
    send(board, 0x5F, 0x25, 0xAF, 0xE2)
    board.clock_advance(33 * MS)
    send(board, 0x00)
    board.clock_advance(500 * MS)
    assert board.device_get("x")["mode"] == "off"
    send(board, 0x60)
    assert amps(settled(board)) == approx(FULL_A / (31 - 7))


def test_the_datasheets_fade_from_5_to_15_takes_160_ms():
    board = single("NCP5623B")
    send(board, 0x5F, 0x25, 0xAF, 0xE2)
    board.clock_advance(160 * MS - 5 * US - 1)
    assert step(board) == 14
    board.clock_advance(1)
    assert step(board) == 15
    board.clock_advance(1000 * MS)
    assert step(board) == 15


@pytest.mark.parametrize(
    ("commands", "course"),
    [
        ((0x3E, 0xA2, 0xE1), [31, 0, 1, 2, 2]),
        ((0x21, 0xDE, 0xE1), [0, 31, 30, 30]),
        ((0x25, 0xAF, 0xC3, 0xE1), [4, 3, 3]),
        ((0x25, 0xAF, 0xE0), [5]),
        ((0x25, 0xE1), [5]),
        ((0x25, 0xA5, 0xE1), [5]),
    ],
)
def test_course_of_a_fade(commands, course):
    board = single("NCP5623B")
    send(board, *commands)
    assert [board.clock_advance(8 * MS) and step(board) for _ in course] == course


@pytest.mark.parametrize(
    ("commands", "end"), [((0xE0,), 7), ((0x34,), 20), ((0xC1,), 15), ((0xC1, 0xE1), 1)]
)
def test_commands_in_mid_fade(commands, end):
    board = single("NCP5623B")
    send(board, 0x25, 0xAF, 0xE1)
    board.clock_advance(17 * MS)
    send(board, *commands)
    board.clock_advance(1000 * MS)
    assert step(board) == end


def test_quirks():
    board = single("NCP5623B", quirks=True)
    send(board, 0x34, 0xB5, 0xE1)
    board.clock_advance(8 * 13 * MS)
    assert step(board) == 1
    board.clock_advance(8 * 20 * MS)
    send(board, 0xBF, 0xFF)
    board.clock_advance(9000 * MS)
    assert step(board) == 21


def test_a_repeated_start_restarts_the_count_and_no_start_does_not():
    board = single("NCP5623B")
    board.i2c_transfer(
        [
            {"address": 0x38, "write": [0x41]},
            {"address": 0x38, "write": [0x62]},
            {"address": 0x38, "write": [0x83], "no_start": True},
        ]
    )
    assert board.device_get("x")["registers"]["pwm"] == [1, 2, 0]


def test_a_power_cycle_forgets_everything():
    board = single("NCP5623B")
    send(board, *WHITE)
    board.env_set(vbat_v=2.29)
    assert not board.i2c_write(0x38, [])["ack"]
    assert board.device_get("x")["mode"] == "unpowered"
    board.env_set(vbat_v=3.6)
    state = settled(board)
    assert (state["dark_because"], state["registers"]["pwm"]) == ("never_programmed", [0, 0, 0])
    assert not codes(board, "warning", "error")


def test_load_faults():
    board = single("NCP5623B")
    send(board, *WHITE)
    board.fault_set("led_open", device="x", led="led2")
    assert [amps(settled(board), f"led{n}") for n in (1, 2, 3)] == approx([FULL_A, 0, FULL_A])
    board.fault_set("led_open", device="x")
    state = settled(board)
    assert state["dark_because"] == "open_load"
    assert 4.4 <= state["vout_v"] <= 5.7
    board.fault_clear()
    board.fault_set("output_short", device="x")
    state = settled(board)
    assert (state["dark_because"], state["ibat_a"]) == ("short_circuit", approx(45e-3))
    board.fault_clear()
    board.fault_set("led_short", device="x", led="led1")
    assert [amps(settled(board), led) for led in ("led1", "led2")] == approx([0, FULL_A])
    board.fault_clear()
    assert amps(settled(board)) == approx(FULL_A)
