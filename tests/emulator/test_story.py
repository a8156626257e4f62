"""The story names the colours that were shown, and gives each pattern one line."""

import math
import random

import pytest
from pytest import approx

from tests.shows import Run, Show
from tests.support import MS


def told(show, until_ms=None):
    run = Run(show)
    run.stepper.run_to(until_ms * MS if until_ms else show.now_ns)
    return run


def rainbow(turns):
    show = Show()
    for turn in range(3 * turns):
        for step in range(1, 32):
            levels = [31 - step, step, 0]
            show.color(tuple(levels[(led - turn) % 3] for led in range(3)), 50)
    return show


def breaths(count, step_ms=30):
    return Show().ramp([*range(1, 31), *range(29, -1, -1)] * count, step_ms)


def cycle(colors, ms, times=4):
    show = Show()
    for color in colors * times:
        show.color(color, ms)
    return show


def glitches():
    show = Show()
    for _ in range(4):
        show.color("green", 3000).color("red", 16)
    return show


def morse():
    show = Show()
    for _ in range(4):
        show.blink("red", 100, 100, 3).blink("red", 300, 100, 3).blink("red", 100, 100, 3).wait(600)
    return show


@pytest.mark.parametrize(
    ("show", "line"),
    [
        (Show().bursts("green", 2, 5, 1600), "green, 2 flashes every 2 s"),
        (Show().bursts("blue", 7, 3), "blue, 7 flashes every 2.8 s"),
        (Show().bursts("blue", 12, 30), "blue, 12 flashes every 3.8 s"),
        (morse(), "red, 9 flashes every 3 s"),
        (Show().blink("red", 250, 750, 200), "red, blinking at 1 Hz, lit 25 %"),
        (breaths(5), "green, breathing every 1.8 s"),
        (Show().ramp([*range(1, 21)] * 4, 50), "green, fading up every 1 s"),
        (cycle(["red", "green", "blue"], 200), "red, green and blue in turn, every 600 ms"),
        (cycle(["red", "blue"], 500), "red and blue in turn, every 1 s"),
        (cycle(["red", "dark", "green", "dark"], 250), "red and green flashes in turn, every 1 s"),
        (Show().ramp([31, 30] * 4, 500), "green, a change of brightness every 1 s"),
        (glitches(), "green, with 16 ms of red every 3.02 s"),
        (rainbow(4), "red, yellow, green, cyan, blue and magenta in turn, fading, every 4.65 s"),
        (rainbow(1), "red, yellow, green, cyan, blue and magenta, fading from one to the next"),
        (breaths(1), "green, fading up and down"),
        (Show().ramp(range(30, 0, -1), 50), "green, fading down"),
        (Show().ramp(range(1, 31), 3), "green, fading up"),
        (cycle(["red", "green", "blue"], 100, 2), "red, green and blue, changing"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_pattern_is_one_line(show, line):
    assert told(show).story() == [f"status (NCP5623B): {line}"]


@pytest.mark.parametrize("until_ms", range(5500, 7300, 130))
def test_breathing_is_one_span_wherever_the_run_ends(until_ms):
    (span,) = told(breaths(5), until_ms).spans()
    assert (span["kind"], span["direction"]) == ("repeating", "up and down")


@pytest.mark.parametrize("maker", ["timer", "toggled"])
def test_breathing_along_a_sine_with_pwm(maker):
    show = Show()
    for step in range(500):
        duty = round(127.5 - 127.5 * math.cos(step * math.pi / 50)) / 255
        getattr(show, maker)(500, duty, 20)
    span = max(told(show).spans("keypad"), key=lambda each: each["to_ns"] - each["from_ns"])
    assert (span["kind"], span["period_ns"]) == ("repeating", approx(2000 * MS, rel=0.01))
    assert span["to_ns"] - span["from_ns"] > 9500 * MS


def test_a_span_lists_what_was_shown_and_never_their_mean():
    (span,) = told(cycle(["red", "dark", "green", "green"], 250)).spans()
    assert (span["color"], span["colors"], span["count"]) == ("#00ff00", ["#ff0000", "#00ff00"], 4)
    parts = [(each["color"], each["length_ns"] / MS) for each in span["parts"]]
    lengths = [approx(each, abs=0.2) for each in (250, 250, 500)]
    assert parts == list(zip(["#ff0000", None, "#00ff00"], lengths, strict=True))
    assert "flashes" not in span


def test_past_eight_colours_the_rest_are_still_told():
    colors = [
        "red",
        "green",
        "blue",
        "yellow",
        "cyan",
        (31, 0, 31),
        (16, 31, 0),
        (0, 16, 31),
        "white",
    ]
    run = told(cycle(colors, 500))
    (span,) = run.spans()
    assert (len(span["colors"]), span["more_colors"]) == (8, ["#ffffff"])
    assert "azure and white in turn" in run.story()[0]


def test_twice_is_no_repeat():
    assert {each["kind"] for each in told(cycle(["red", "blue"], 500, 2)).spans()} == {"steady"}
    assert [each["kind"] for each in told(cycle(["red", "blue"], 500, 3)).spans()] == ["repeating"]


@pytest.mark.parametrize(("odd_ms", "count"), [(590, 1), (600, 3), (420, 1), (410, 3)])
def test_a_blink_is_even_within_15_percent_and_20_ms(odd_ms, count):
    show = Show().blink("red", 500, 500, 70).blink("red", odd_ms, 500, 1).blink("red", 500, 500, 4)
    assert len(told(show).spans()) == count


def test_what_interrupts_a_pattern_has_a_line_of_its_own():
    show = Show().bursts("green", 2, 5, 1600).color("red", 5000).bursts("green", 2, 7, 1600)
    assert told(show).story() == [
        "status (NCP5623B): 0 to 10 s green, 2 flashes every 2 s",
        "then 10 s to 15 s red, steady, led1 23.23 mA",
        "then 15 s to 29 s green, 2 flashes every 2 s",
    ]


def test_where_lines_are_cut_the_rare_thing_stays():
    show = Show()
    for turn in range(60):  # no two pauses are alike
        show.color("red" if turn == 41 else "green", 500).color(
            "dark", 500 + turn * turn % 23 * 99 + turn * 40
        )
    story = told(show).story()
    assert len(story) == 10
    assert sum("red, steady" in line for line in story) == 1
    skipped = sum(int(line.split()[2]) for line in story if line.startswith("then after"))
    assert skipped + len(story) == len(told(show).spans())


def test_a_colour_that_no_line_is_left_for_is_named():
    colors = ["red", "green", "blue", "yellow", "cyan", "white", (31, 0, 31), (16, 31, 0)]
    show = cycle([*colors, (0, 16, 31), (16, 0, 31), (31, 0, 16), (0, 31, 16), "dark"], 500, 1)
    assert "after 3 more changes with violet, rose and blue-green, " in told(show).story()[-1]


@pytest.mark.parametrize(("duty", "count"), [(0.5, 1), (0.4, 2)])
def test_a_timers_blink_is_one_span_while_it_stays_the_same(duty, count):
    show = Show().timer(2, 0.5, 3000).call("env.set", ambient_c=40).timer(2, duty, 3000)
    assert [each["kind"] for each in told(show).spans("keypad")] == ["blinking"] * count


def test_uneven_pwm_is_still_one_steady_light():
    show, draw = Show().toggled(200, 0.5, 100), random.Random(1)
    for _ in range(200):
        show.pin(1, draw.uniform(2.3, 2.7)).pin(0, draw.uniform(2.3, 2.7))
    assert [each["kind"] for each in told(show).spans("keypad")] == ["steady"]


def test_pwm_from_one_colour_to_another_shows_no_third():
    show = Show().toggled(200, 0.5, 305, "red").toggled(200, 0.5, 300, "green")
    assert [each["colors"] for each in told(show).spans()] == [["#ff0000"], ["#00ff00"]]


@pytest.mark.parametrize("hertz", [60, 100, 1000])
def test_pwm_after_a_steady_light_begins_with_no_gap(hertz):
    show = Show().pin(1, 500).pin(0, 800 / hertz).toggled(hertz, 0.2, 500).pin(1, 500)
    spans = told(show).spans("keypad")
    assert [each.get("frequency_hz") for each in spans] == [None, approx(hertz, rel=0.001), None]


def test_a_gap_too_short_for_its_times_has_its_length():
    story = Run(Show().pin(1, 10_000).pin(0, 0.5).pin(1, 1000)).to_the_end().story()
    assert any(line.startswith("then at 10 s for 5") for line in story), story
