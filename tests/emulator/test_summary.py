"""The summary and the timeline of a whole run."""

import json

import pytest
from hypothesis import given, settings
from pytest import approx

from ncpemu import Board
from tests.scripts import BOARD, SCRIPTS
from tests.support import FULL_A, KEYPAD_A, MS, US, S, send, single


def spans(board, device):
    return [each for each in board.trace_summary()["timeline"] if each["device"] == device]


def kinds(board, device):
    return [each["kind"] for each in spans(board, device)]


def toggle(board, period_ns, duty, cycles):
    high_ns = round(period_ns * duty)
    for _ in range(cycles):
        board.gpio_sequence([(0, 9, 1), (high_ns, 9, 0)], settle_ns=period_ns - high_ns)


@given(SCRIPTS)
@settings(max_examples=150)
def test_the_summary_agrees_with_measure_and_the_spans_leave_no_gap(script):
    board = Board(BOARD)
    board.trace_summary()
    board.pipeline([*script, ("clock.advance", {"ns": 1})])
    story = board.trace_summary()
    json.dumps(board.trace_chart(), allow_nan=False)
    for name, device in story["summary"].items():
        for led, seen in board.device_measure(name, 0)["leds"].items():
            ours = device["leds"][led]
            expected = approx((seen["mean_a"], seen["max_a"], seen["duty"]), abs=1e-9)
            assert (ours["mean_a"], ours["max_a"], ours["lit_ratio"]) == expected
        own = [each for each in story["timeline"] if each["device"] == name]
        edges = [0, *(each["to_ns"] for each in own)]
        assert [*(each["from_ns"] for each in own), story["time_ns"]] == edges


@given(SCRIPTS)
@settings(max_examples=40)
def test_asking_late_or_often_changes_nothing(script):
    late, often = Board(BOARD), Board(BOARD)
    for method, params in script:
        late.call(method, **params)
        often.trace_summary()
        often.call(method, **params)
    assert late.trace_summary() == often.trace_summary()


@pytest.mark.system
def test_a_run_longer_than_the_trace_by_hand(board):
    board.trace_summary()
    for high_us in (25, 75):  # four seconds each, at 10 kHz
        for _ in range(2):
            steps = [(0, 9, 1), (high_us * US, 9, 0), ((100 - high_us) * US, 9, 0)] * 10_000
            board.gpio_sequence(steps, settle_ns=0)
            board.gpio_sequence(steps, settle_ns=0)
    assert board.trace_vcd(0, 1)["truncated"]
    story = board.trace_summary()
    led = story["summary"]["keypad"]["leds"]["string"]
    lit_s = 4 * 0.25 + 4 * 0.75 - 25e-6  # the first pulse falls into the start-up
    assert (led["lit_ratio"], led["mean_a"]) == approx((lit_s / 8, KEYPAD_A * lit_s / 8), rel=1e-9)
    assert story["summary"]["status"]["battery_mean_a"] == approx(0.8e-6)
    first, *_, last = spans(board, "keypad")
    assert (first["duty"], last["duty"], last["frequency_hz"]) == approx((0.25, 0.75, 1e4), 0.01)


@pytest.mark.parametrize("stop_us", [0, 600, 1250, 3000])
@pytest.mark.parametrize("hertz", [60, 200, 5000])
def test_software_pwm_is_steady_wherever_it_stops(board, hertz, stop_us):
    period_ns = S // hertz
    toggle(board, period_ns, 0.25, max(hertz // 2, 60))
    left_ns = stop_us * US * 200 // hertz
    board.gpio_sequence([(0, 9, 1)], settle_ns=min(left_ns, period_ns // 4))
    if left_ns > period_ns // 4:
        board.gpio_sequence([(0, 9, 0)], settle_ns=left_ns - period_ns // 4)
    (span,) = spans(board, "keypad")
    # At 60 Hz a pause is over 10 ms, so each pulse loses the 100 µs of a cold start.
    duty = 0.25 - 100e-6 * hertz * (hertz == 60)
    assert (span["kind"], span["color"]) == ("steady", "#ffffff")
    seen = (span["frequency_hz"], span["duty"], span["leds"]["string"])
    assert seen == approx((hertz, duty, KEYPAD_A * duty), rel=0.005)
    glance = board.device_glance()["devices"]["keypad"]
    assert glance["leds"]["string"]["current_a"] == approx(KEYPAD_A * duty, rel=0.005)
    board.gpio_set(9, 0)
    board.clock_advance(50 * MS)
    assert board.device_glance()["devices"]["keypad"]["dark_because"] == "shutdown"
    assert kinds(board, "keypad") == ["steady", "dark"]


@pytest.mark.parametrize("timer", [True, False])
@pytest.mark.parametrize(("hertz", "duty"), [(0.5, 0.5), (1, 0.005), (8, 0.9), (50, 0.5)])
def test_slower_pulses_blink(board, timer, hertz, duty):
    if timer:
        board.gpio_pwm(9, hertz, duty)
        board.clock_advance(3600 * S)
    else:
        toggle(board, round(S / hertz), duty, 40)
    (span,) = spans(board, "keypad")
    assert span["kind"] == "blinking"
    assert (span["frequency_hz"], span["duty"]) == approx((hertz, duty), rel=0.03)


def test_a_colour_a_fade_and_darkness_in_turn():
    board = single("NCP5623B", leds={"led1": {"color": "lime"}, "led2": {"color": "#800000"}})
    send(board, 0x25, 0x5F)
    board.clock_advance(5 * S)
    send(board, 0xBE, 0xE5)  # 25 steps of 40 ms
    board.clock_advance(3 * S)
    send(board, 0x7F)
    board.clock_advance(S)
    send(board, 0x00)
    board.clock_advance(S)
    seen = [(each["kind"], each["color"], each["to_ns"] / S) for each in spans(board, "x")]
    assert seen == [
        ("steady", "#00ff00", approx(5.04, abs=0.001)),
        ("fading", "#00ff00", approx(6, abs=0.001)),
        ("steady", "#00ff00", approx(8, abs=0.001)),
        ("steady", "#ffff00", approx(9, abs=0.001)),
        ("dark", None, approx(10, abs=0.001)),
    ]
    assert spans(board, "x")[2]["leds"] == approx({"led1": FULL_A, "led2": 0, "led3": 0})


def test_a_software_fade_is_one_fade(board):
    for step in range(1, 100):
        toggle(board, MS, step / 100, 20)
    longest = max(spans(board, "keypad"), key=lambda each: each["to_ns"] - each["from_ns"])
    assert (longest["kind"], longest["direction"]) == ("fading", "up")
    assert longest["to_ns"] - longest["from_ns"] > 1.8 * S


def test_a_quick_colour_cycle_repeats(board):
    send(board, 0x3F)
    for turn in range(30):
        send(board, *(0x40 + 0x20 * led + 31 * (led == turn % 3) for led in range(3)))
        board.clock_advance(200 * MS)
    assert kinds(board, "status") == ["repeating"]


def test_spans_stay_bounded_and_keep_the_newest(board):
    board.trace_summary()
    send(board, 0x3F)
    for turn in range(3000):
        send(board, 0x41 + turn * 7 % 31, 0x60 + turn % 29)
        board.clock_advance(S)
    own = spans(board, "status")
    assert len(own) <= 500
    assert [each["kind"] for each in own[-200:]] == ["steady"] * 200


def test_a_summary_can_begin_anew(board):
    board.gpio_set(9, 1)
    board.clock_advance(S)
    began_ns = board.trace_summary(restart=True)["time_ns"]
    board.gpio_sequence([(S, 9, 0)], settle_ns=3 * S)
    story = board.trace_summary()
    assert (story["from_ns"], story["summary"]["keypad"]["leds"]["string"]["lit_ratio"]) == (
        began_ns,
        0.25,
    )


@pytest.mark.parametrize(
    ("color", "vf"),
    [("blue", 3.1), ("Amber", 2.0), ("#0f0", 3.0), ("warm white", 3.4), ("hsl(0 100% 50%)", 2.0)],
)
def test_a_drop_that_is_left_out_follows_the_colour(color, vf):
    leds = {"led1": {"color": color}, "led2": {"color": color, "vf": 2.5}}
    understood = single("NCP5623B", leds=leds).board_describe()["config"]["devices"]["x"]["leds"]
    assert [each["vf"] for each in understood.values()] == [vf, 2.5, 3.1]
