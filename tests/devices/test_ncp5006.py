import math

import pytest
from pytest import approx

from tests.support import KEYPAD_A, MS, US, S, amps, codes, settled, single


def enabled(board=None, **section):
    made = single("NCP5006", board, **section)
    made.gpio_set(9, 1)
    return made


@pytest.mark.parametrize(("rsense", "milliamps"), [(20, 10), (22, 9.09), (15, 13.33)])
def test_the_datasheets_sense_resistors(rsense, milliamps):
    assert 1e3 * amps(settled(enabled(rsense=rsense))) == approx(milliamps, abs=0.005)


def test_parallel_strings_share_the_current():
    assert amps(settled(enabled(rsense=10, leds={"parallel": 2}))) == approx(0.01)


def test_frequency_follows_equations_7_and_8():
    leds = {"series": 6, "vf": 20.8 / 6, "rd": 0}
    state = settled(enabled({"vbat": 3.0}, leds=leds, rsense=10, inductor_esr=0, diode_vf=0))
    on_s = (21 - 3) * 320e-9 / 3
    assert state["vout_v"] == approx(21)
    assert state["switching_hz"] == approx(1 / (on_s + 320e-9), rel=0.12)  # they leave out losses


@pytest.mark.parametrize(("vbat", "standby_a"), [(3.6, 0.3e-6), (5.5, 0.8e-6)])
def test_standby_current(vbat, standby_a):
    assert single("NCP5006", {"vbat": vbat}).device_get("x")["ibat_a"] == approx(standby_a)


def test_the_current_falls_short_at_the_peak_and_the_power_limit():
    state = settled(enabled({"vbat": 2.7}, rsense=2))
    assert state["inductor_peak_a"] == approx(0.35)
    assert amps(state) < 0.1
    state = settled(enabled({"vbat": 5.5}, rsense=2))
    assert state["vout_v"] * amps(state) == approx(1.0)


@pytest.mark.parametrize(("pause_ns", "cold"), [(10 * MS, False), (10 * MS + 1, True)])
def test_start_up_counts_from_cold_only(pause_ns, cold):
    board = enabled()
    board.gpio_sequence([(MS, 9, 0), (pause_ns, 9, 1)], settle_ns=100 * US - 1)
    assert (board.device_get("x")["dark_because"] == "starting") is cold
    board.clock_advance(1)
    assert amps(board.device_get("x")) == approx(KEYPAD_A)


@pytest.mark.parametrize(
    ("hertz", "duty", "lit"), [(10e3, 0.1, 0.1), (50, 0.1, 0.095), (1, 5e-5, 0)]
)
def test_pwm_on_en(hertz, duty, lit):
    board = single("NCP5006")
    board.gpio_pwm(9, hertz, duty)
    board.clock_advance(3600 * S)
    assert amps(board.device_get("x")) == approx(KEYPAD_A * lit)
    board.gpio_set(9, None)
    assert board.device_get("x")["dark_because"] == "shutdown"


@pytest.mark.parametrize("way", ["enable", "power", "pwm"])
def test_ovp_latches(way):
    board = enabled()
    board.fault_set("led_open", device="x")
    board.fault_clear("led_open", device="x")
    assert settled(board)["dark_because"] == "ovp_latched"
    assert codes(board) == {"open-load", "ovp-tripped"}
    if way == "enable":
        board.gpio_sequence([(0, 9, 0), (US, 9, 1)])
    elif way == "pwm":
        board.gpio_pwm(9, 2000, 0.5)
    else:
        board.fault_set("brown_out")
        board.fault_clear("brown_out")
    assert settled(board)["dark_because"] is None


def test_thermal_shutdown_has_30_degrees_of_hysteresis():
    board = enabled()
    for ambient_c, reason in [
        (140, None),
        (160, "thermal_shutdown"),
        (131, "thermal_shutdown"),
        (129, None),
    ]:
        board.env_set(ambient_c=ambient_c)
        assert settled(board)["dark_because"] == reason


def test_the_junction_is_250_degrees_a_watt_above_the_ambient():
    state = settled(enabled(inductor_esr=0, diode_vf=0))
    loss_w = 3.6 * state["ibat_a"] - state["vout_v"] * KEYPAD_A
    assert state["junction_c"] == approx(25 + 250 * loss_w, abs=0.05)


def dimmed_a(line_v):
    injected_a = (line_v - 0.2) / 160e3
    return (0.2 - injected_a * 5.6e3) / 15 - injected_a


@pytest.mark.parametrize("duty", [0, 0.25, 0.95, 1])
def test_pwm_on_fb_follows_the_circuit(duty):
    board = enabled({"logic": 3.0}, fb_dimming={"line": 10})
    board.gpio_pwm(10, 10e3, duty)
    board.clock_advance(50 * MS)
    assert amps(board.device_get("x")) == approx(dimmed_a(3.0 * duty))


def test_the_fb_network_has_its_time_constant():
    board = enabled({"logic": 3.0}, fb_dimming={"line": 10})
    assert amps(settled(board)) == approx(KEYPAD_A)
    board.gpio_sequence([(0, 10, 1)], settle_ns=round(150e3 * 10e3 / 160e3 * 100e-9 * S))
    expected_a = dimmed_a(3.0) + (KEYPAD_A - dimmed_a(3.0)) / math.e
    assert amps(board.device_get("x")) == approx(expected_a, rel=0.01)


def test_a_strong_network_holds_fb_high():
    board = enabled(fb_dimming={"line": "high", "r2": "10k"})
    board.clock_advance(50 * MS)
    assert board.device_get("x")["dark_because"] == "feedback_high"


def test_shorts():
    board = enabled()
    whole_v = settled(board)["vout_v"]
    board.fault_set("led_short", device="x")
    assert settled(board)["vout_v"] == approx(whole_v - (3.4 + 10 * (KEYPAD_A - 0.02)))
    board.fault_set("output_short", device="x")
    state = settled(board)
    assert state["dark_because"] == "short_circuit"
    assert state["ibat_a"] == approx((3.6 - 0.35) / 0.71, rel=0.01)
