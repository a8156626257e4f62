"""Circuits near their limits, at each corner, and timers beside the same edges played by hand."""

import json
import random

import pytest
from pytest import approx

from ncpemu import Board
from ncpemu.config.loader import bundled_names
from tests.support import FULL_A, MS, US, WHITE, amps, cli, codes, frame, send, settled, single

DIMMED = {"line": 10, "r2": 100, "c3": "1p"}


def by_hand(board, timers, length_ns):
    """Each timer is (line, period, high time). They begin 1 µs apart, as `gpio.pwm` calls do."""
    edges = sorted(
        (at + offset, order, line, level)
        for order, (line, period, high) in enumerate(timers)
        for at in range(order * US, length_ns, period)
        for offset, level in ((0, 1), (high, 0))
        if at + offset < length_ns
    )
    times = [0, *(each[0] for each in edges)]
    steps = [(at - before, *edge) for before, (at, _, *edge) in zip(times, edges, strict=False)]
    board.gpio_sequence(steps, settle_ns=length_ns - times[-1])
    return board


def by_timer(board, timers, length_ns):
    for line, period, high in timers:
        board.gpio_pwm(line, 1e9 / period, high / period)
    board.clock_advance(length_ns - len(timers) * US)
    return board


def measured(board, from_ns):
    return board.device_measure("x", from_ns)["leds"]["string"]


@pytest.mark.parametrize(("rset", "found"), [("48k", {"output-overload"}), ("78.6k", set())])
def test_the_load_is_the_sum_of_the_sinks_that_are_on_together(rset, found):
    board = single("NCP5623B", {"vbat": 3.0}, rset=rset, leds={"led3": {"vf": 2.5}})
    board.i2c_write(0x38, bytes.fromhex("3F705370737093"))
    settled(board)
    assert codes(board) == found


def test_no_more_than_90_ma_flow_at_once():
    board = single("NCP5623B", rset="39k")
    send(board, 0x3F, 0x4F, 0x6F, 0x8F)
    assert sum(each["current_a"] for each in settled(board)["leds"].values()) == approx(
        0.09 * 15 / 32
    )


def test_timers_on_cs_and_clock_give_the_frames_that_their_edges_do():
    timers = [(5, 136_986, 68_493), (4, 2 * MS, MS)]
    for play in (by_hand, by_timer):
        board = play(single("NCP5009", leds={"series": 4, "vf": 3.55}), timers, 400 * MS)
        string = measured(board, 20 * MS)
        assert (string["mean_a"], string["duty"]) == approx((0.014, 0.58), rel=0.2)


def test_unfiltered_fb_dimming_is_pulsed():
    for play in (by_hand, by_timer):
        board = single("NCP5006", {"logic": 3.0}, rsense=10, fb_dimming=DIMMED)
        board.gpio_set(9, 1)
        string = measured(play(board, [(10, 5 * MS, 1250 * US)], 100 * MS), 50 * MS)
        assert string["duty"] == approx(0.75, abs=0.01)
        assert string["mean_a"] == approx(0.75 * string["max_a"], rel=0.01)


def test_ten_leds_under_600_mw_are_no_overload():
    leds = {"series": 2, "parallel": 5, "vf": 3.4}
    board = single("NCP5006", {"vbat": 4.2}, rsense=2.7, leds=leds)
    board.gpio_set(9, 1)
    assert amps(settled(board)) == approx(0.2 / 2.7 / 5)
    assert not codes(board)


@pytest.mark.parametrize(("local", "found"), [("low", False), ("high", True)])
def test_clock_is_not_judged_in_local_mode(local, found):
    board = single("NCP5008", {"logic": 1.8}, pins={"cs": 4, "clock": 5, "local": local})
    board.gpio_set(5, 1)
    assert ("logic-level" in codes(board)) == found


def _local(board):
    board.gpio_set(8, 0)


def _enabled(board):
    board.gpio_set(9, 1)


def _level_5(board):
    frame(board, 5)
    board.gpio_set(4, 0)


PINS = {
    "EN": ("NCP5006", {}, None, [9]),
    "FB, filtered": ("NCP5006", {"fb_dimming": {"line": 10}}, _enabled, [10]),
    "FB, unfiltered": ("NCP5006", {"fb_dimming": DIMMED}, _enabled, [10]),
    "EN and FB": ("NCP5006", {"fb_dimming": DIMMED}, None, [9, 10]),
    "CS, local": ("NCP5008", {}, _local, [4]),
    "CS, remote": ("NCP5008", {}, None, [4]),
    "CLOCK": ("NCP5009", {}, _level_5, [5]),
    "LOCAL": ("NCP5008", {}, _level_5, [8]),
    "CS and CLOCK": ("NCP5009", {}, None, [5, 4]),
}


@pytest.mark.parametrize("pins", PINS)
@pytest.mark.parametrize("seed", range(4))
def test_a_timer_is_the_same_as_its_edges(pins, seed):
    chip, section, prepare, lines = PINS[pins]
    rng = random.Random(f"{pins}{seed}")
    periods = [rng.choice([50, 125, 200, 500, 1000]) * US for _ in lines]
    timers = [
        (line, period, period * rng.randrange(1, 20) // 20)
        for line, period in zip(lines, periods, strict=True)
    ]
    ambient = rng.choice([25, 84])
    seen = []
    for play in (by_hand, by_timer):
        board = single(chip, {"logic": 3.3, "ambient": ambient}, **section)
        if prepare:
            prepare(board)
        began_ns = board.trace_summary()["time_ns"]
        play(board, timers, 120 * MS)
        heat_c = board.trace_summary()["summary"]["x"]["max_junction_c"]
        seen.append((measured(board, began_ns + 80 * MS)["mean_a"], heat_c, codes(board)))
    (hand_a, hand_c, hand_codes), (timer_a, timer_c, timer_codes) = seen
    assert timer_a == approx(hand_a, rel=0.02, abs=1e-5)
    assert timer_c == approx(hand_c, abs=0.5)
    assert timer_codes == hand_codes


@pytest.mark.parametrize(
    ("corner", "scale", "feedback_v"), [("low", 0.97, 0.185), ("high", 1.03, 0.225)]
)
def test_corners_move_the_references(corner, scale, feedback_v):
    board = Board("demo", corner=corner)
    send(board, *WHITE)
    board.gpio_set(9, 1)
    assert amps(settled(board, "status")) == approx(FULL_A * scale)
    assert amps(settled(board, "keypad")) == approx(feedback_v / 15)


def test_a_fade_is_a_quarter_longer_at_the_low_corner():
    board = Board("demo", corner="low")
    send(board, 0x25, 0xAF, 0xE2)
    board.clock_advance(199 * MS)
    assert board.device_get("status")["registers"]["iled"] == 14
    board.clock_advance(MS)
    assert board.device_get("status")["registers"]["iled"] == 15


@pytest.mark.parametrize(("corner", "found"), [("typical", False), ("low", True)])
def test_a_corner_can_put_the_peak_out_of_reach(corner, found):
    board = single("NCP5009", {"vbat": 2.7, "corner": corner}, rref="22k")
    frame(board, 7)
    settled(board)
    assert ("out-of-regulation" in codes(board)) == found


def test_the_low_corner_comes_near_the_datasheets_frequency():
    """By hand: 1.98 µs from 0 to 224 mA through 8.71 Ω, 0.41 µs back, and 60 ns of delay."""
    board = single("NCP5008", {"corner": "low"}, leds={"series": 4, "vf": 3.5})
    frame(board, 7)
    state = settled(board)
    assert (amps(state), state["switching_hz"]) == approx((0.0196, 1 / 2.45e-6), rel=0.02)


def review(folder, device, *options, status=0):
    (folder / "b.json").write_text(json.dumps({"devices": {"x": device}}))
    return cli("check", "--corners", folder / "b.json", *options, status=status).stdout


def test_the_review_finds_what_only_a_corner_breaks(tmp_path):
    device = {"chip": "NCP5006", "pins": {"en": 9}, "rsense": 10, "leds": {"max_current": "20 mA"}}
    assert "error led-overcurrent at high" in review(tmp_path, device, status=1)
    made = json.loads(review(tmp_path, device, "--json", "--vbat", "3..4.2V", status=1))
    assert made["devices"]["x"]["leds"]["string"] == approx(
        {"least": 0.0185, "typical": 0.02, "most": 0.0225}
    )
    device["leds"]["max_current"] = "19 mA"
    assert "at typical, high: string carries 22.5 mA" in review(tmp_path, device, status=1)


@pytest.mark.parametrize(("network", "stays_lit"), [({"line": 10}, True), (DIMMED, False)])
def test_the_review_says_when_dimming_cannot_reach_dark(tmp_path, network, stays_lit):
    device = {"chip": "NCP5006", "pins": {"en": 9}, "fb_dimming": network}
    assert ("never reaches dark" in review(tmp_path, device)) == stays_lit


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_board_has_no_error_at_any_corner(name):
    assert "Passed" in cli("check", "--corners", name).stdout


def test_joined_sinks_drive_one_led():
    board = single("NCP5623A", joined=True)
    send(board, *WHITE)
    assert {name: each["current_a"] for name, each in settled(board)["leds"].items()} == approx(
        {"led1": 3 * FULL_A}
    )


def test_a_sink_may_have_no_led_or_several():
    board = single("NCP5623D", leds={"led1": {"parallel": 2}, "led2": "none"})
    send(board, *WHITE)
    assert {name: each["current_a"] for name, each in settled(board)["leds"].items()} == approx(
        {"led1": FULL_A / 2, "led3": FULL_A}
    )
    assert not codes(board)
