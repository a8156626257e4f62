import pytest
from pytest import approx

from ncpemu import Board, RequestError
from tests.support import MS, US, S, amps, codes, frame, settled, single

IREF_A = 1.24 / 30e3


def level(board):
    return board.device_get("x")["registers"]["level"]


@pytest.mark.parametrize("chip", ["NCP5008", "NCP5009"])
@pytest.mark.parametrize("pulses", [*range(10), 15, 17, 257])
def test_pulses_set_the_level_with_no_wrap(chip, pulses):
    board = single(chip)
    frame(board, 3)
    frame(board, pulses)
    state, lit = settled(board), 1 <= pulses <= 7
    assert level(board) == pulses * lit
    assert state["dark_because"] == (None if lit else "shutdown")
    assert state["inductor_peak_a"] == approx(IREF_A * (pulses + 0.5) * 746 * lit)


@pytest.mark.parametrize(("pulses", "ratio"), [(1, 1119), (7, 5595)])
def test_the_datasheets_current_ratios(pulses, ratio):
    board = single("NCP5008")
    frame(board, pulses)
    assert settled(board)["inductor_peak_a"] == approx(IREF_A * ratio)


def test_the_typical_application_gives_25_ma():
    board = Board("ncp5008")
    frame(board, 7)
    state = settled(board, "backlight")
    assert amps(state) == approx(0.025, rel=0.05)
    assert state["vout_v"] == approx(14.2 + 40 * (amps(state) - 0.02))


def test_only_edges_under_a_low_cs_count_and_only_its_rise_latches():
    board = single("NCP5008")
    frame(board, 2)
    pulse = [(500, 5, 1), (500, 5, 0)]
    board.gpio_sequence([*pulse * 3, (500, 4, 0), *pulse * 4])
    assert level(board) == 2
    board.gpio_set(4, None)
    assert level(board) == 4


def test_the_current_settles_100_us_after_the_latch():
    board = single("NCP5008")
    frame(board, 2)
    board.clock_advance(99 * US - 1)
    assert board.device_get("x")["dark_because"] == "starting"
    board.clock_advance(1)
    assert board.device_get("x")["dark_because"] is None


def test_standby_and_operating_currents():
    board = single("NCP5008")
    assert board.device_get("x")["ibat_a"] == approx(3e-6)
    board.gpio_set(4, 0)
    assert board.device_get("x")["ibat_a"] == approx(600e-6)


def test_local_mode_follows_cs_and_keeps_the_level_for_later():
    board = single("NCP5009")
    frame(board, 5)
    board.env_set(device="x", photo_a=20e-6)
    board.gpio_set(8, 0)
    assert settled(board)["dark_because"] == "shutdown"
    board.gpio_set(4, 0)
    full = settled(board)
    assert full["inductor_peak_a"] == approx(IREF_A * 746)
    board.gpio_pwm(4, 1000, 0.75)
    assert settled(board)["leds"]["string"] == approx({"current_a": amps(full) / 4, "duty": 0.25})
    board.gpio_set(4, 1)
    board.gpio_set(8, 1)
    assert settled(board)["inductor_peak_a"] == approx((IREF_A - 20e-6) * 5.5 * 746)


def test_pwm_on_local_mixes_the_two_modes():
    board = single("NCP5008")
    frame(board, 5)
    remote_a = amps(settled(board))
    board.gpio_pwm(8, 1000, 0.5)
    assert amps(settled(board)) == approx(remote_a / 2)


def test_a_change_of_local_drops_the_count():
    board = single("NCP5008")
    frame(board, 2)
    board.gpio_sequence([(0, 4, 0), (500, 5, 1), (500, 8, 0), (500, 8, 1), (500, 4, 1)])
    assert level(board) == 2


def test_bright_light_on_photo_turns_the_leds_off():
    board = single("NCP5009")
    frame(board, 7)
    board.env_set(device="x", photo_a=50e-6)
    assert settled(board)["dark_because"] == "ambient_light"


def test_an_ncp5008_has_no_photo_pin():
    board = single("NCP5008")
    with pytest.raises(RequestError, match="no PHOTO pin"):
        board.env_set(vbat_v=3.0, device="x", photo_a=1e-6)
    assert board.env_get()["vbat_v"] == 3.6


def test_pulls():
    board = single("NCP5008")
    assert [board.gpio_get(line)["level"] for line in (4, 5, 8)] == [1, 0, 1]
    board.gpio_sequence([(0, 5, 1), (0, 8, 0), (500, 5, None), (0, 8, None)])
    assert [board.gpio_get(line)["level"] for line in (5, 8)] == [1, 0]
    board.env_set(vbat_v=0)
    board.env_set(vbat_v=3.6)
    assert board.gpio_get(8)["level"] == 1


def test_a_frame_needs_a_falling_cs_after_the_power_on_reset():
    board = single("NCP5008")
    board.env_set(vbat_v=0)
    board.gpio_set(4, 0)
    board.env_set(vbat_v=3.6)
    board.gpio_sequence([(200 * US, 5, 1), (500, 5, 0), (500, 4, 1)])
    assert settled(board)["dark_because"] == "never_programmed"
    assert codes(board) == {"input-during-reset"}
    frame(board, 1)
    assert level(board) == 1


@pytest.mark.parametrize(("low_ns", "counted"), [(3500, 3), (7500, 7), (S, 0)])
def test_a_free_running_clock_is_counted(low_ns, counted):
    board = single("NCP5008")
    board.gpio_pwm(5, 1e6, 0.5)
    board.gpio_sequence([(100, 4, 0), (low_ns, 4, 1)])
    assert level(board) == counted


def test_pwm_on_cs_in_remote_mode_shuts_down():
    board = single("NCP5008")
    frame(board, 5)
    board.gpio_pwm(4, 1000, 0.5)
    board.clock_advance(3600 * S + 700 * US)
    assert (level(board), codes(board)) == (0, {"empty-frame"})
    board.gpio_sequence([(0, 5, 1), (500, 5, 0), (500, 5, 1), (500, 4, 1)])
    assert level(board) == 2


def test_an_open_string_passes_the_absolute_maximum():
    board = single("NCP5008")
    frame(board, 3)
    board.fault_set("led_open", device="x")
    assert settled(board)["vout_v"] > 16
    assert codes(board, "error") == {"open-load", "absolute-maximum"}


def test_the_battery_feeds_a_short_string_even_when_off():
    board = single("NCP5008", {"vbat": 4.2}, leds={"series": 1, "vf": 3.2, "rd": 20})
    expected_a = (4.2 - 0.35 - 2.8) / (20 + 0.71 + 1.8)
    assert amps(board.device_get("x")) == approx(expected_a)
    frame(board, 1)
    assert amps(settled(board)) == approx(expected_a)
    assert "out-of-regulation" in codes(board)


def test_a_peak_out_of_the_batterys_reach_gives_no_light():
    board = single("NCP5008", inductor_esr=20)
    frame(board, 7)
    board.clock_advance(MS)
    state = board.device_get("x")
    assert (amps(state), state["ibat_a"]) == (0, approx(3.6 / 24 + 600e-6))
    assert "out-of-regulation" in codes(board)


def test_a_pin_may_be_tied_and_two_chips_may_share_lines():
    local = {"chip": "NCP5008", "pins": {"cs": "low", "clock": "high", "local": "low"}}
    remote = {"chip": "NCP5008", "pins": {"cs": 4, "clock": 5}}
    board = Board({"devices": {"lamp": local, "x": remote, "y": remote}})
    frame(board, 6)
    assert settled(board, "lamp")["inductor_peak_a"] == approx(IREF_A * 746)
    assert level(board) == board.device_get("y")["registers"]["level"] == 6
