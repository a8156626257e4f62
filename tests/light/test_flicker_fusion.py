"""PWM from 60 Hz up becomes its mean, and everything else stays as it came."""

import pytest
from pytest import approx

from ncpemu.history.light.flicker_fusion import Fuser, Segment, alike, joined
from tests.light.segments import BLUE, DARK, GREEN, NS, RED, at, in_turn, one, parts_of, red

TIMER = {"blinks": ("lights",)}


def pwm(cycles, lit_ms=1, dark_ms=3, lit=RED, dark=DARK):
    return [(lit_ms, lit), (dark_ms, dark)] * cycles


def fed(parts):
    out = []
    fuser = Fuser(out.append, 3)
    for each in in_turn(*parts):
        fuser.add(each)
    return fuser, out


def fused(*parts):
    fuser, out = fed(parts)
    fuser.finish()
    return out


def runs(segments):
    """With neighbors of one mean joined, since glances are cut at lengths of their own."""
    found = []
    for length_ms, means in parts_of(segments):
        if found and found[-1][1] == means:
            length_ms = round(length_ms + found.pop()[0], 6)
        found.append((length_ms, means))
    return found


def test_joined_weighs_by_time():
    first = {"frequency_hz": 100.0, "duty": 0.2, "toggled": True, "duties": (0.2, 0, 0), **TIMER}
    second = {"frequency_hz": 200.0, "duty": 0.6, "duties": (0.6, 1, 0)}
    segments = in_turn((10, (4, 0, 0), first), (30, (8, 4, 0), second))
    assert joined(segments) == Segment(
        at(0), at(40), (7, 3, 0), 175, approx(0.5), True, ("lights",), approx((0.5, 0.75, 0))
    )
    assert joined(segments[:1]) is segments[0]
    assert joined([segments[0]._replace(duties=()), segments[1]]).duties == ()


@pytest.mark.parametrize(
    ("other", "is_alike"),
    [((6, 0), True), ((5.9, 0), False), ((8, 2), True), ((8, 2.1), False), ((10.6, 0), True)],
)
def test_alike_is_a_part_of_the_brightest_led(other, is_alike):
    assert alike((8, 0), other, 0.25) == alike(other, (8, 0), 0.25) == is_alike


def test_pwm_is_its_mean_with_its_rate_and_duty():
    out = fused((100, DARK), *pwm(50), (100, BLUE))
    assert runs(out) == [(100, DARK), (200, red(0.25)), (100, BLUE)]
    for each in out[1:-1]:
        assert each[3:] == (approx(250), approx(0.25), True, (), approx((0.25, 0, 0)))
    assert [each.length_ns for each in out[1:10]] == [20_000_000] * 9


def test_pwm_between_two_levels_of_a_chip_that_has_its_own():
    cycle = [(1, red(4.0), {"duties": (0.5, 0, 0)}), (3, red(2.0), {"duties": (0.25, 0, 0)})]
    glance = fused(*cycle * 10)[0]
    assert (glance.means, glance.duty, glance.duties) == (red(2.5), 0.25, (0.3125, 0, 0))


def test_the_duty_is_that_of_the_led_that_leads_the_cycle():
    glance = fused(*[(1, GREEN), (1, (0.0, 1.0, 1.0)), (1, BLUE), (2, DARK)] * 10)[0]
    assert (glance.means, glance.duty) == (approx((0, 0.4, 0.4)), approx(0.4))
    assert glance.duties == approx((0, 0.4, 0.4))


def test_a_rise_in_two_steps_is_one_cycle():
    glance = fused(*[(1, red(1.0)), (1, red(3.0)), (2, DARK)] * 10)[0]
    assert (glance.means, glance.frequency_hz, glance.duty) == (red(1), approx(250), approx(0.5))


@pytest.mark.parametrize(("dark_ms", "fuses"), [(8.75, True), (8.75 + NS, False)])
def test_the_slowest_pwm(dark_ms, fuses):
    out = fused(*pwm(12, 8, dark_ms))
    assert all(each.toggled for each in out) == any(each.toggled for each in out) == fuses
    assert fuses or parts_of(out) == pwm(12, 8, round(dark_ms, 6))


def test_what_has_no_cycle_is_handed_on_as_it_came():
    parts = [(3, RED), (30, GREEN), (2, DARK), (40, BLUE), (1, RED)]
    assert fused(*parts) == in_turn(*parts)
    rising = [(2, red(level + 1.0)) for level in range(40)]
    assert fused(*rising) == in_turn(*rising)


def test_only_twice_the_slowest_period_is_held_back():
    _, out = fed([(0.5, red(level + 1.0)) for level in range(100)])
    assert out[-1].to_ns == at(50 - 33.5)


def test_a_change_that_leaves_the_light_alone_is_no_edge():
    out = fused(*[(0.5, RED), (0.5, RED), (1, DARK), (2, DARK)] * 10)
    assert runs(out) == [(40, red(0.25))]
    assert parts_of(fused((3, RED), (30, RED), (3, RED))) == [(33, RED), (3, RED)]
    assert fused((3, RED), (50, RED, TIMER)) == in_turn((3, RED), (50, RED, TIMER))


@pytest.mark.parametrize(("pause_ms", "is_seen"), [(12, False), (12 + NS, True)])
def test_a_pause_of_three_periods_ends_pwm(pause_ms, is_seen):
    out = fused(*pwm(9), (1, RED), (pause_ms, DARK), *pwm(10))
    assert ((round(pause_ms, 6), DARK) in parts_of(out)) == is_seen


@pytest.mark.parametrize(("pause_ms", "is_seen"), [(5, False), (5 + NS, True)])
def test_a_pause_in_quick_pwm_must_last_5_ms(pause_ms, is_seen):
    out = fused(*pwm(40, 0.25, 0.25), (0.25, RED), (pause_ms, DARK), *pwm(40, 0.25, 0.25))
    assert any(each.means == DARK for each in out) == is_seen


@pytest.mark.parametrize(("cycles", "is_seen"), [(2, False), (3, True)])
def test_pwm_is_regular_after_three_cycles(cycles, is_seen):
    out = fused(*pwm(cycles, 1, 1), (1, RED), (10, DARK), *pwm(2, 1, 1))
    assert any(each.means == DARK for each in out) == is_seen


def test_a_pause_does_not_shorten_what_the_next_pwm_may_have():
    out = fused(*pwm(9, 0.5, 0.5), (100, DARK), *pwm(9, 4, 12))
    assert runs(out) == [(8.5, red(0.5)), (100.5, DARK), (144, red(0.25))]


def test_a_step_in_the_duty_is_not_blurred():
    out = fused(*pwm(7), *pwm(12, 3, 1))
    assert runs(out) == [(28, red(0.25)), (48, red(0.75))]


@pytest.mark.parametrize(("lit_ms", "is_cut"), [(1.55, False), (1.45, True)])
def test_a_step_is_more_than_a_quarter(lit_ms, is_cut):
    out = fused(*pwm(2, 2, 2), *pwm(12, lit_ms, 4 - lit_ms))
    assert out[0].to_ns == at(8 if is_cut else 20)


@pytest.mark.parametrize(("second_ms", "is_cut"), [(1.91, True), (1.89, False)])
def test_only_even_pwm_has_steps(second_ms, is_cut):
    out = fused(*pwm(1, 2, 2), *pwm(1, second_ms, 4 - second_ms), *pwm(12))
    assert out[0].to_ns == at(8 if is_cut else 20)


def test_uneven_pwm_that_has_settled_has_steps_again():
    out = fused(*pwm(1, 2, 2), *pwm(2, 1.7, 2.3), *pwm(12, 0.5, 3.5))
    assert out[0].to_ns == at(12)


@pytest.mark.parametrize(("before_ms", "is_taken"), [(4.4, True), (4.5, False)])
def test_pwm_takes_the_part_of_a_cycle_that_it_begins_with(before_ms, is_taken):
    out = fused((50, BLUE), (before_ms, DARK), *pwm(10))
    expected = [(40 + before_ms, red(0.25))] if is_taken else [(before_ms, DARK), (40, red(0.25))]
    assert runs(out) == [(50, BLUE), *expected]


@pytest.mark.parametrize(("after_ms", "is_taken"), [(4.4, True), (4.5, False)])
def test_pwm_takes_the_part_of_a_cycle_that_it_ends_with(after_ms, is_taken):
    out = fused(*pwm(10), (after_ms, RED), (50, BLUE))
    expected = [(40 + after_ms, red(0.25))] if is_taken else [(40, red(0.25)), (after_ms, RED)]
    assert runs(out) == [*expected, (50, BLUE)]


@pytest.mark.parametrize(("level", "is_taken"), [(0.96, True), (0.94, False)])
def test_that_part_must_look_like_the_cycle(level, is_taken):
    out = fused(*pwm(10), (1, red(level)), (50, BLUE))
    assert runs(out)[0] == (41 if is_taken else 40, red(0.25))


def test_another_colour_before_pwm_is_not_taken():
    assert runs(fused((2, BLUE), *pwm(10))) == [(2, BLUE), (40, red(0.25))]


def test_pwm_that_gives_way_to_a_quick_ramp():
    ramp = [(2, (0.0, 0.0, level + 1.0)) for level in range(30)]
    assert runs(fused(*pwm(10), *ramp)) == [(40, red(0.25)), *ramp]


@pytest.mark.parametrize(
    ("parts", "is_going_on"),
    [
        ([*pwm(5), (1, RED), (7, DARK)], True),
        ([*pwm(5), (1, RED), (7 + NS, DARK)], False),
        ([*pwm(2), (1, RED)], True),
        ([*pwm(1), (1, RED)], False),
    ],
)
def test_an_end_in_the_middle_of_pwm(parts, is_going_on):
    fuser, out = fed(parts)
    glance = fuser.finish()
    assert (glance and glance.means) == (red(0.25) if is_going_on else None)
    assert sum(length for length, _ in parts_of(out)) == approx(sum(each[0] for each in parts))
    assert out[-1].toggled == is_going_on


def test_a_fork_leaves_the_original_as_it_was():
    whole = [(50, BLUE), *pwm(7), *pwm(3, 3, 1), (1, GREEN), (50, DARK)]
    for cut in range(1, len(whole)):
        fuser, out = fed(whole[:cut])
        rest, early, late = in_turn(*whole)[cut:], [], []
        fuser.fork(early.append).finish()
        assert out + early == fused(*whole[:cut])
        twin, before = fuser.fork(late.append), list(out)
        for each in (twin, fuser):
            for segment in rest:
                each.add(segment)
            each.finish()
        assert out == before + late == fused(*whole)


def test_a_run_that_begins_in_the_dark_has_no_edge_there():
    _, out = fed([(1, DARK)])
    assert out == [one(1, DARK)]
