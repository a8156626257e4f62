"""The design review finds the worst case, and says what it could not check."""

import json
import random

import pytest
from click.testing import CliRunner
from pytest import approx

from ncpemu import Board
from ncpemu.cli.files import check_command
from ncpemu.config import loader
from ncpemu.report.review.worst_case import review
from tests.support import MS, codes, frame

CELL = (3.0, 4.2)
RGB = {"chip": "NCP5623B"}
COUNTED = {"chip": "NCP5008", "pins": {"cs": 4, "clock": 5}}
ENABLED = {"chip": "NCP5006", "pins": {"en": 9}}
SINKS = ("led1", "led2", "led3")


def reviewed(device, supplies=(), ambients=(), **board):
    made = review(loader.load({"devices": {"x": device}, **board}), supplies, ambients)
    return made["passed"], made["devices"]["x"]


def messages(device, code):
    return [each["message"] for each in device["findings"] if each["code"] == code]


@pytest.fixture
def check(tmp_path):
    def invoke(device, *options):
        (tmp_path / "b.json").write_text(json.dumps({"devices": {"x": device}}))
        result = CliRunner().invoke(
            check_command, [str(tmp_path / "b.json"), "--corners", *options]
        )
        return result.exit_code, result.output

    return invoke


@pytest.mark.parametrize(("vf", "passes"), [(2.26, False), (2.24, True)])
def test_an_led_with_no_current_fails(vf, passes):
    """At `low` the pump stops at 4.4 V. The sink takes 0.1 V, and each knee is 0.1 V below Vf."""
    passed, device = reviewed(RGB | {"leds": {"led1": {"vf": vf, "rd": 5, "series": 2}}})
    assert (passed, bool(messages(device, "no-current"))) == (passes, not passes)


@pytest.mark.parametrize(("most_v", "passes"), [(3.92, False), (3.91, True)])
def test_both_ends_of_the_vf_range_are_tried(most_v, passes):
    """4 × Vf and the diode's 0.35 V against 16 V."""
    leds = {"series": 4, "rd": 0, "vf_range": [2.9, most_v]}
    passed, device = reviewed(COUNTED | {"leds": leds}, CELL)
    assert passed == passes
    assert list(device["vout_v"].values()) == approx([11.6, 13.6, 4 * most_v])
    assert device["margins"]["vout_v"] == approx({"limit": 14.65, "margin": 14.65 - 4 * most_v})


def test_a_sink_alone_gets_what_white_hides():
    leds = {"led1": {"max_current": "30 mA"}}
    passed, device = reviewed(RGB | {"rset": "48k", "leds": leds}, vbat=4.2)
    assert not passed
    assert device["leds"]["led1"]["most"] == approx(0.618 / 48e3 * 2400)


def test_the_hottest_supply_is_just_below_the_change_of_mode():
    each_a = 0.618 / 62e3 * 2400
    edge_v = 2.9 + 10 * each_a + 0.1 + 4 * 3 * each_a
    loss_w = edge_v * (6 * each_a + 0.66e-3) - each_a * (1.8 + 2.8 + 2.9 + 30 * each_a)
    passed, device = reviewed(RGB, (2.7, 5.5), (-20, 84))
    assert passed
    assert device["junction_c"]["most"] == approx(84 + 200 * loss_w, abs=0.01)
    assert f"is {84 + 200 * loss_w:.1f} °C" in messages(device, "overheating")[0]
    passed, device = reviewed(RGB, CELL, (-20, 85))
    assert not passed
    assert f"dissipation is {1000 * loss_w:.1f} mW" in messages(device, "absolute-maximum")[0]


def test_the_hottest_drop_may_lie_inside_its_range():
    """Blue is at its worst where it only just makes the pump double."""
    each_a = 0.618 / 62e3 * 2400
    blue_v = 4.2 - 0.1 - 4 * 3 * each_a
    loss_w = 4.2 * (6 * each_a + 0.66e-3) - each_a * (1.8 + 2.8 + 20 * each_a + blue_v)
    _, device = reviewed(RGB | {"leds": {"led3": {"vf_range": "2.9..4.2 V"}}}, vbat=4.2)
    assert device["junction_c"]["most"] == approx(25 + 200 * loss_w, abs=0.01)


def test_a_resistors_tolerance_goes_with_the_corner():
    _, device = reviewed(ENABLED | {"rsense": "9R1 5%"})
    expected = [0.185 / (9.1 * 1.05), 0.2 / 9.1, 0.225 / (9.1 * 0.95)]
    assert list(device["leds"]["string"].values()) == approx(expected)


@pytest.mark.parametrize(("rating", "found"), [("16 V", True), ("25 V", False)])
def test_an_open_led_is_tried_against_the_capacitor(rating, found):
    passed, device = reviewed(ENABLED | {"capacitor_rating": rating})
    expected = ["With the LEDs open, Vout is 23.65 V, above the capacitor_rating of 16 V."]
    assert (passed, [each["message"] for each in device["findings"]]) == (True, expected * found)


def test_the_other_chips_on_a_cell_are_lit_too():
    """Each takes 3 × 23.92 mA + 0.66 mA, so that two take 3.6 V down to 2.59 V."""
    reds = RGB | {"leds": {each: {"color": "red"} for each in SINKS}}
    board = {"battery": {"resistance": 7}, "devices": {"x": reds}}
    assert not messages(review(loader.load(board))["devices"]["x"], "battery-sag")
    board["devices"]["y"] = reds | {"chip": "NCP5623C"}
    assert "to 2.59 V" in messages(review(loader.load(board))["devices"]["x"], "battery-sag")[0]


def test_the_verdict_counts_warnings_and_strict_fails_on_them(check):
    status, text = check(RGB, "--vbat", "3.0-4.2V")
    assert (status, text.splitlines()[-1]) == (0, "Passed, with 1 warning: no corner has an error.")
    assert check(RGB, "--vbat", "3.0..4.2V", "--strict")[0] == 1
    assert check(RGB | {"allow": ["output-overload"]}, "--vbat=3V", "--strict")[0] == 0


def test_the_last_lines_say_what_was_not_checked(check):
    bare = check(COUNTED)[1].partition("What was not checked:")[2]
    keys = [
        "max_current",
        "vf_range",
        "tolerance",
        "inductor_rating",
        "capacitor_rating",
        "--ambient",
    ]
    assert all(key in bare for key in keys)
    leds = {"max_current": "60 mA", "vf_range": "3..3.6 V"}
    parts = {"rref": "30k 1%", "inductor_rating": "300 mA", "capacitor_rating": 25, "leds": leds}
    text = check(COUNTED | parts, "--ambient", "-20..70C")[1]
    assert not any(key in text for key in keys)
    assert "the ambient at -20 °C to 70 °C" in text
    assert " mA to 300 mA" in text


@pytest.mark.parametrize("given", ["warm", "-20..70V", "-300..0"])
def test_a_bad_range_is_refused(check, given):
    status, text = check(RGB, "--ambient", given)
    assert (status, "--ambient" in text) == (2, True)


def random_led(rng, low_v, high_v):
    least_v = rng.uniform(low_v, high_v)
    led = {"vf": least_v, "rd": rng.choice([0, 10, 25]), "max_current": rng.uniform(0.015, 0.06)}
    return led | rng.choice([{}, {"vf_range": [least_v, least_v + rng.uniform(0.1, 0.9)]}])


def random_device(rng):
    def ohms(least, most):
        return f"{rng.uniform(least, most):.1f} {rng.choice([0, 1, 5])}%"

    kind = rng.choice(["NCP5623B", "NCP5623B", "NCP5623D", "NCP5008", "NCP5006", "NCP5006"])
    if "5623" in kind:
        leds = {each: random_led(rng, 1.8, 3.4) for each in SINKS}
        return {"chip": kind, "rset": ohms(40e3, 120e3), "leds": leds, "joined": rng.random() < 0.1}
    leds = random_led(rng, 2.8, 3.5) | {"series": rng.randint(1, 6), "parallel": rng.randint(1, 2)}
    parts = {
        "leds": leds,
        "inductor": rng.choice([4.7e-6, 22e-6]),
        "inductor_esr": rng.uniform(0.2, 4),
    }
    if kind == "NCP5008":
        return (
            COUNTED | parts | {"rref": ohms(18e3, 60e3), "pins": {"cs": 4, "clock": 5, "local": 8}}
        )
    return (
        ENABLED | parts | {"rsense": ohms(3, 25)} | rng.choice([{}, {"fb_dimming": {"line": 10}}])
    )


def random_board(rng):
    board = {"devices": {"x": random_device(rng)}}
    board |= rng.choice([{}, {"battery": {"resistance": rng.uniform(0.1, 8)}}])
    return board | rng.choice([{}, {}, {"logic": 3.3}, {"logic": 3.3, "logic_dropout": 0.1}])


def within(rng, ends):
    return rng.choice([*ends, rng.uniform(*ends), rng.uniform(*ends)])


def with_random_drops(rng, device):
    def drawn(led):
        return led | {"vf": within(rng, led["vf_range"])} if "vf_range" in led else led

    leds = device["leds"]
    return device | {
        "leds": {key: drawn(leds[key]) for key in SINKS} if "led1" in leds else drawn(leds)
    }


def set_at_random(rng, board, chip):
    if "5623" in chip:
        pwm = [base + rng.choice([0, 31, 31, rng.randrange(32)]) for base in (0x40, 0x60, 0x80)]
        for command in (*pwm, 0x20 + rng.choice([31, rng.randrange(24, 32), rng.randrange(32)])):
            board.i2c_write(0x38, [command])
    elif chip == "NCP5006":
        board.gpio_pwm(10, 100e3, rng.choice([0, rng.random()]))
        board.gpio_set(9, 0)
        board.gpio_pwm(9, 1000, rng.choice([1, rng.random()]))
    elif rng.random() < 0.2:
        board.gpio_sequence([(0, 8, 0), (1000, 4, 0)])
    else:
        board.gpio_sequence([(0, 4, 1), (1000, 8, 1)])
        frame(board, rng.randint(1, 7))
    board.clock_advance(MS)


def errors_of_runs(rng, config, supplies, ambients):
    seen = set()
    for _ in range(25):
        device = with_random_drops(rng, config["devices"]["x"])
        drawn = {"vbat": within(rng, supplies), "ambient": within(rng, ambients)}
        board = Board(
            config | drawn | {"devices": {"x": device}},
            corner=rng.choice(["low", "typical", "high"]),
        )
        for _ in range(3):
            set_at_random(rng, board, device["chip"])
        seen |= codes(board, "error")
    return seen


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(each, marks=pytest.mark.system) for each in range(3, 30))]
)
def test_no_run_within_the_ranges_has_an_error_that_the_review_missed(seed):
    rng = random.Random(seed)
    config, low_v = random_board(rng), rng.uniform(2.7, 3.6)
    supplies, ambients = (low_v, low_v + rng.uniform(0, 1.9)), (-20, rng.choice([40, 70, 85, 100]))
    findings = review(loader.load(config), supplies, ambients)["devices"]["x"]["findings"]
    assert errors_of_runs(rng, config, supplies, ambients) <= {each["code"] for each in findings}


@pytest.mark.parametrize(("hertz", "passes"), [(400e3, True), (401e3, False)])
def test_the_bus_frequency_is_judged(hertz, passes):
    passed, device = reviewed(RGB, buses={"i2c0": {"frequency": hertz}})
    assert (passed, bool(messages(device, "i2c-too-fast"))) == (passes, not passes)


@pytest.mark.parametrize(
    ("device", "enable", "active", "lights"),
    [
        (ENABLED, 9, "low", False),
        (ENABLED, 9, "high", True),
        (ENABLED, 3, "low", True),
        (COUNTED, 4, "high", False),
        (COUNTED, 4, "low", False),
        (COUNTED, 5, "high", False),
        (COUNTED, 5, "low", False),
        ({"chip": "NCP5008", "pins": {"cs": 4, "clock": 5, "local": "low"}}, 4, "low", True),
        ({"chip": "NCP5008", "pins": {"cs": 4, "clock": 5, "local": "low"}}, 4, "high", False),
    ],
)
def test_an_enable_on_the_line_of_a_pin_follows_that_pin(device, enable, active, lights):
    passed, made = reviewed(device | {"supply": {"enable": enable, "active": active}})
    assert (passed, bool(messages(made, "no-current"))) == (lights, not lights)


@pytest.mark.parametrize(
    ("board", "is_told"),
    [
        ({"mcu": "uno"}, True),
        ({"mcu": "uno", "vbat": 5}, False),
        ({"mcu": "uno", "logic": 3.3}, False),
        ({"mcu": "rp2040"}, False),
        ({}, False),
    ],
)
def test_with_no_logic_it_says_what_the_mcus_usual_supply_would_do(board, is_told):
    made = review(loader.load({"devices": {"x": COUNTED}, **board}), strict=True)
    told = "".join(each for each in made["not_checked"] if "usual" in each)
    assert made["passed"]
    assert bool(told) == ("usual 5 V, x raises logic-overdrive" in told) == is_told
