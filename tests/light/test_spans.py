"""From looks to the spans of a timeline: fades, blinks, what repeats, and their colours."""

import pytest
from pytest import approx

from ncpemu.history.light.fades import Fade
from ncpemu.history.light.palette import Shade, merged, palette_of
from ncpemu.history.light.repeats import make_a_blink, recurs
from ncpemu.history.light.span import Span, as_result
from ncpemu.history.light.span_list import SpanList
from tests.light.segments import BLUE, DARK, GREEN, LEDS, NS, RED, at, in_turn, one, red
from tests.support import MS

WHITE = (1.0, 1.0, 1.0)
REST = (5000, WHITE)


def spans(*parts, most=100):
    timeline = SpanList(LEDS, most)
    for each in in_turn(*parts):
        timeline.add(each)
    timeline.finish()
    found = [as_result(each, "x", ("r", "g", "b")) for each in timeline.spans]
    assert [each["from_ns"] for each in found] == [at(0), *(each["to_ns"] for each in found[:-1])]
    assert found[-1]["to_ns"] == at(sum(each[0] for each in parts))
    return found


def kinds(*parts, **options):
    found = spans(*parts, **options)
    return [(each["kind"], round((each["to_ns"] - each["from_ns"]) / MS, 6)) for each in found]


def ramp(*levels, step_ms=100, color=RED):
    return [(step_ms, tuple(level * each for each in color)) for level in levels]


def timer(means=RED, hertz=2.0, duty=0.5, blinks=("lights",)):
    return 2000, means, {"blinks": blinks, "frequency_hz": hertz, "duty": duty}


def fade_of(*parts):
    return Fade.find(in_turn(*parts), LEDS)


def test_a_span_as_a_report_has_it():
    pulsed = {"frequency_hz": 976.5625, "duty": 1 / 3}
    lit, dark = spans((1000, red(0.01), pulsed), (500, DARK, pulsed))
    assert lit == {
        "device": "x",
        "from_ns": at(0),
        "to_ns": at(1000),
        "kind": "steady",
        "color": "#ff0000",
        "colors": ["#ff0000"],
        "leds": {"r": 0.01, "g": 0, "b": 0},
        "frequency_hz": 976.56,
        "duty": 0.33333,
    }
    assert (dark["kind"], dark["color"], dark["colors"], len(dark)) == ("dark", None, [], 7)


def test_a_palette_has_the_purest_shade_of_each_name():
    assert palette_of(one(3, RED), LEDS) == (Shade("red", "#ff0000", 0, 3 * MS),)
    orange = one(3, (1.0, 0.4, 0.0))
    assert palette_of(orange, LEDS, in_fade=True)[0].name == "red"
    assert palette_of(orange, LEDS)[0].name != "red"
    shades = [("red", "a", 2, 1), ("blue", "b", 0, 2), ("red", "c", 1, 4), ("red", "d", 1, 8)]
    assert merged((Shade(*each),) for each in shades) == (("red", "c", 1, 13), ("blue", "b", 0, 2))


def test_a_fade_has_three_steps_or_more():
    assert [kind for kind, _ in kinds(REST, *ramp(2, 3), REST)] == ["steady"] * 4
    _, fade, _ = spans(REST, *ramp(2, 3, 4), REST)
    assert (fade["kind"], fade["direction"], fade["leds"]["r"]) == ("fading", "up", 3)
    assert spans(*ramp(4, 3, 2, 1))[0]["direction"] == "down"
    assert fade_of(*ramp(1000, 1001, 1002)) is None
    assert fade_of(*ramp(1000, 1011, 1022))
    assert fade_of(*ramp(1000, 1010, 1020)) is None


def test_a_fade_is_not_pulsed_and_has_its_main_colours():
    shades = [(1.0, 0.0, 0.0), (1.0, 0.4, 0.0), (1.0, 0.7, 0.0), (1.0, 1.0, 0.0), (0.6, 1.0, 0.0)]
    (fade,) = spans(*[(100, each, {"frequency_hz": 500.0}) for each in shades])
    assert (fade["colors"], "frequency_hz" in fade) == (["#ff0000", "#ffff00"], False)
    assert spans(*[(100, each) for each in shades[1:]])[0]["colors"] == ["#ff6600", "#ffff00"]
    assert fade["color"] == "#ffff00"


@pytest.mark.parametrize("place", range(3))
def test_a_step_lasts_400_ms_at_most(place):
    for length_ms, is_a_fade in ((400, True), (400 + NS, False)):
        steps = ramp(2, 3, 4, step_ms=200)
        steps[place] = length_ms, steps[place][1]
        assert bool(fade_of(*steps)) == is_a_fade


@pytest.mark.parametrize("place", [0, 2])
def test_a_rest_is_three_times_the_longest_step(place):
    for length_ms, is_a_fade in ((30, True), (30 + NS, False)):
        steps = ramp(2, 3, 4, step_ms=10)
        steps[place] = length_ms, steps[place][1]
        assert bool(fade_of(*steps)) == is_a_fade


def test_the_longest_step_so_far_counts():
    for lengths in ((10, 30, 90, 270), (30, 10, 90), (10, 10, 30, 10, 90)):
        assert fade_of(*[(ms, red(9.0 + n)) for n, ms in enumerate(lengths)]).steps == len(lengths)
    assert fade_of((20, red(7)), (10, red(8)), (5, red(9)))
    assert fade_of((20, red(7)), (5, red(8)), (10, red(9)))


def test_a_step_is_two_thirds_of_the_peak_at_most():
    assert fade_of(*ramp(20, 33, 100))
    assert fade_of(*ramp(20, 32, 100)) is None
    assert fade_of(*ramp(100, 40, 1))
    assert kinds(*ramp(1, 2, 3, 9, 9.5, 6, 99), REST)[0] == ("fading", 500)
    assert kinds(*ramp(1, 2, 3, 10), REST)[0] == ("fading", 300)


def test_a_fade_knows_the_peak_that_it_has_passed():
    fade = fade_of((100, (1.0, 0.0, 0.0)), (100, (2.0, 0.0, 0.0)), (100, (3.0, 1.0, 0.0)))
    assert fade.take(in_turn((100, (9.0, 1.0, 0.0)), from_ms=300)[0])
    assert (fade.steps, fade.brightest.means, fade.whole.length_ns) == (4, (9, 1, 0), 400 * MS)
    falling = fade_of(*ramp(9, 8, 7))
    assert (falling.goes_on_with(one(100, red(1.0))), falling.brightest.means) == (True, red(9))


def test_what_ends_a_fade():
    assert fade_of(*ramp(2, 3, 2.5)) is None
    assert fade_of(*ramp(2, 3), (100, red(4), {"blinks": ("lights",)})) is None
    assert fade_of((100, red(1), {"blinks": ("lights",)}), *ramp(2, 3)) is None
    assert fade_of(*ramp(3, 1), (100, GREEN)) is None
    assert fade_of(*ramp(2, 1, 0))
    assert fade_of(*ramp(0, 1, 2))


@pytest.mark.parametrize(("last", "direction"), [(7.9, None), (8, "up"), (2, "down"), (2.1, None)])
def test_a_change_of_colour_has_a_direction_if_it_doubles_or_halves(last, direction):
    middle = (2.0, last / 2, 0.0)
    assert fade_of((100, red(4)), (100, middle), (100, (0.0, last, 0.0))).direction == direction


def test_a_fade_that_only_adds_colours_is_up():
    assert fade_of(*[(100, (4.0, level, 0.0)) for level in (0.0, 1.0, 2.0)]).direction == "up"


def test_a_fade_up_and_down_is_one_span():
    (both,) = spans(*ramp(1, 2, 3, 4, 3, 2, 1))
    assert (both["kind"], both["direction"]) == ("fading", "up and down")
    up, down = ramp(1, 2, 3, step_ms=10), ramp(3, 2, 1, step_ms=10)
    assert kinds(*up, (399, red(4)), *down) == [("fading", 459)]
    assert len(kinds(*up, (400, red(4)), *down)) == 3
    assert len(kinds(*up, (99, GREEN), *down)) == 3
    assert len(kinds(*up, *ramp(3, 2, 1, color=BLUE))) == 2
    to_yellow = [(10, (3.0, level, 0.0)) for level in (0.0, 1.5, 2.9)]
    assert len(kinds(*to_yellow, (99, (3.0, 3.0, 0.0)), *ramp(2, 1, 0.5, step_ms=10))) == 1


@pytest.mark.parametrize(
    ("dim", "dim_ms", "is_one"),
    [
        (red(0.69), 1, True),
        (red(0.7), 1, False),
        ((0.0, 0.1, 0.0), 1, False),
        (DARK, 19_999, True),
        (DARK, 19_999 + NS, False),
    ],
)
def test_what_makes_a_blink(dim, dim_ms, is_one):
    assert make_a_blink(one(1, RED), one(dim_ms, dim)) == is_one
    assert make_a_blink(one(dim_ms, dim), one(1, RED)) == is_one


def test_the_dim_part_may_have_an_led_that_is_5_percent_brighter():
    for green, is_one in ((2.1, True), (2.11, False)):
        assert make_a_blink(one(1, (3.0, 2.0, 0.0)), one(1, (2.0, green, 0.0))) == is_one
    assert make_a_blink(one(1, (2.0, 0.0, 5.0)), one(1, (2.1, 0.0, 0.0)))


@pytest.mark.parametrize(
    ("again_ms", "period_ms", "is_again"),
    [
        *[(235 + 0.001 * over, 250, not over) for over in (0, 1)],  # 15 % and 2 % of the period
        *[(250 + 0.001 * over, 9000, not over) for over in (0, 1)],  # 15 % and 20 ms
        (169.6, 250, True),
        (169.5, 250, False),
    ],
)
def test_a_phase_recurs(again_ms, period_ms, is_again):
    assert recurs(one(200, RED), one(again_ms, RED), period_ms * MS) == is_again
    is_cut_short = recurs(one(200, RED), one(again_ms, RED), period_ms * MS, is_cut=True)
    assert is_cut_short == (is_again or again_ms < 200)


def test_it_must_be_as_bright_within_15_percent():
    assert [recurs(one(9, RED), one(9, red(each)), MS) for each in (0.86, 0.84)] == [True, False]


def test_a_blink_has_four_phases_or_more():
    lit, dark = (500, RED), (1500, DARK)
    assert "blinking" not in dict(kinds(lit, dark, lit, REST))
    blink, _ = spans(lit, dark, (520, RED), (1480, DARK), lit, REST)
    assert (blink["kind"], blink["count"], blink["color"]) == ("blinking", 3, "#ff0000")
    assert blink["frequency_hz"] == approx(1000 / (1520 / 3 + 1490), rel=1e-4)
    assert blink["duty"] == approx(1520 / 3 / (1520 / 3 + 1490), rel=1e-4)
    assert blink["leds"]["r"] == approx(1520 / 4500)
    assert spans(dark, lit, dark, lit, dark, REST)[0]["count"] == 2
    assert kinds(lit, dark, lit, dark, REST) == [("blinking", 4000), ("steady", 5000)]


def test_a_blink_takes_the_phase_that_the_end_has_cut_short():
    blinking = [(500, RED), (500, DARK)] * 3
    (blink,) = spans(*blinking, (10, RED))
    assert (blink["count"], blink["duty"], blink["frequency_hz"]) == (4, 0.5, 1)
    assert len(spans(*blinking, (10, GREEN))) == len(spans(*blinking, (900, RED))) == 2
    assert len(spans(*blinking, (10, RED), (10, DARK))) == 3


@pytest.mark.parametrize("count", [61, 62, 63, 200])
def test_a_long_blink_and_what_follows_it(count):
    blinking = [(500, RED), (500, DARK)] * count
    assert kinds(*blinking, (10, RED)) == [("blinking", 1000 * count + 10)]
    after = [(1000, GREEN), (1000, DARK)] * count
    assert kinds(*blinking, REST, *after) == [
        ("blinking", 1000 * count),
        ("steady", 5000),
        ("blinking", 2000 * count),
    ]


def test_a_cycle_repeats_from_its_third_time():
    cycle = [(500, RED), (600, GREEN), (700, BLUE)]
    assert "repeating" not in dict(kinds(*cycle * 2, cycle[0], REST))
    assert kinds(*cycle * 2, *cycle[:2], REST) == [("repeating", 4700), ("steady", 5000)]
    (span,) = spans(*cycle, (530, RED), *cycle[1:], *cycle, (10, RED))
    assert (span["count"], span["period_ns"], span["color"]) == (4, 1810 * MS, "#0000ff")
    assert span["parts"] == [
        {"kind": "steady", "color": color, "length_ns": ms * MS}
        for color, ms in (("#ff0000", 510), ("#00ff00", 600), ("#0000ff", 700))
    ]
    assert not {"flashes", "direction", "frequency_hz", "more_colors"} & span.keys()


def test_two_colours_in_turn_are_no_blink():
    pair = [(500, RED), (500, GREEN)]
    assert kinds(*pair * 3, REST)[0] == ("repeating", 3000)
    assert "repeating" not in dict(kinds(*pair * 2, pair[0], REST))


@pytest.mark.parametrize(("pause_ms", "flashes"), [(401, 3), (400, None)])
def test_a_burst_ends_with_a_pause_of_more_than_twice_its_longest_gap(pause_ms, flashes):
    burst = [(100, RED), (100, DARK), (100, RED), (200, DARK), (100, RED), (pause_ms, DARK)]
    (span,) = spans(*burst * 4)
    assert (span["kind"], span["count"], span.get("flashes")) == ("repeating", 4, flashes)


def test_a_blink_code_is_not_taken_for_the_blink_that_it_begins_with():
    assert spans(*[(100, RED), (100, DARK), (100, RED), (900, DARK)] * 3)[0]["flashes"] == 2
    burst = [(100, RED), (100, DARK)] * 19 + [(100, RED), (900, DARK)]
    (span,) = spans(*burst * 4)
    assert (span["flashes"], span["count"], len(span["parts"])) == (20, 4, 16)
    assert "repeating" not in dict(kinds(*(burst[:2] + burst) * 4))
    assert "flashes" not in spans(*[(500, RED), (500, GREEN), (2000, DARK)] * 3)[0]


def test_a_saw_tooth_repeats_and_takes_a_cut_end():
    tooth = ramp(1, 2, 3, 4, 5, 6, 7, 8)
    (span,) = spans(*tooth * 3)
    assert (span["kind"], span["direction"], span["count"]) == ("repeating", "up", 3)
    for steps in (1, 2, 3, 5):
        assert kinds(*tooth * 3, *tooth[:steps]) == [("repeating", 2400 + 100 * steps)]
    assert kinds(*tooth * 3, (936, red(1))) == [("repeating", 3336)]
    for other in ([(937, red(1))], [(100, BLUE)], [(50, red(1)), (50, DARK), (50, red(1))]):
        assert kinds(*tooth * 3, *other)[0] == ("repeating", 2400)


def test_breathing_has_both_directions():
    (span,) = spans(*ramp(1, 2, 3, 4, 3, 2, 1, 0) * 4)
    assert (span["kind"], span["direction"], span["period_ns"]) == (
        "repeating",
        "up and down",
        800 * MS,
    )


def test_fades_and_pauses_in_turn_are_no_blink():
    assert spans(*[*ramp(1, 2, 3), (900, DARK)] * 4)[0]["kind"] == "repeating"
    assert "repeating" not in dict(kinds(*[*ramp(1, 2, 3), (900, DARK), (300, red(2))], REST))


@pytest.mark.parametrize(
    ("second", "count"),
    [
        (timer(red(0.96), 2.03, 0.505), 1),
        (timer(red(0.94)), 2),
        (timer(hertz=2.05), 2),
        (timer(duty=0.52), 2),
        (timer(blinks=()), 2),
    ],
)
def test_a_timers_blink_is_one_span_while_it_stays_the_same(second, count):
    found = spans(timer(), second)
    assert (len(found), found[0]["kind"], found[0]["color"]) == (count, "blinking", "#ff0000")
    assert len(spans(REST, timer(), second)) == count + 1


def test_a_timer_may_take_over_a_blink_of_the_firmware():
    assert kinds(*[(250, RED), (250, DARK)] * 4, timer(red(0.5))) == [("blinking", 4000)]


def test_four_brief_spans_in_a_row_are_one():
    brief = [(399, RED), (50, GREEN), (150, BLUE), (250, RED), (20, DARK), (90, GREEN)]
    assert len(kinds(REST, *brief[:3], REST)) == 5
    assert kinds(*brief[:4]) == [("changing", 849)]
    assert kinds(*brief[:5]) == [("changing", 869)]
    assert kinds(REST, *brief, REST) == [("steady", 5000), ("changing", 959), ("steady", 5000)]
    assert len(kinds((400, RED), *brief[1:4])) == 4
    (span,) = spans(*ramp(1, 2, 3), *brief[1:4])
    assert (span["colors"], "direction" in span) == (["#ff0000", "#00ff00", "#0000ff"], False)


def test_the_older_half_of_too_many_spans_is_merged_in_pairs():
    parts = [(1000 * 2**n, (RED, GREEN, BLUE)[n % 3]) for n in range(11)]
    assert len(kinds(*parts[:10], most=10)) == 10
    assert kinds(*parts, most=10) == [
        ("changing", 3000),
        ("changing", 12000),
        *(("steady", ms) for ms, _ in parts[4:]),
    ]


def test_a_jump_back_is_no_part_of_a_fade():
    down = ramp(9, 8, 7, 6, 5, step_ms=20)
    assert len(kinds(*down, *ramp(4, 3, 2, 1, step_ms=20), *ramp(9, 8.7, 8.4, step_ms=20))) == 2
    assert len(kinds(*down, (20, red(9)), *ramp(4, 3, 2, step_ms=20))) > 1
    for level, count in ((6.7, 1), (6.9, 3)):  # a fifth of the peak is only unevenness
        assert len(kinds(*down, (99, red(level)), *ramp(4, 3, 2, step_ms=20))) == count


def test_a_fade_down_does_not_repeat_a_fade_up():
    up, down = ([*ramp(*levels), (900, WHITE)] for levels in ((2, 3, 4), (4, 3, 2)))
    assert kinds(*up * 3)[0][0] == "repeating"
    assert "repeating" not in dict(kinds(*up, *down, *up))


@pytest.mark.parametrize(("count", "more"), [(8, None), (9, ["#00ff00"])])
def test_the_colours_past_eight_have_a_key_of_their_own(count, more):
    shades = tuple(Shade(str(n), "#00ff00" if n == 8 else "#ff0000", 0, 1) for n in range(count))
    result = as_result(Span("changing", one(1, RED), shades), "x", "rgb")
    assert (len(result["colors"]), result.get("more_colors")) == (8, more)
