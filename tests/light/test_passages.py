"""What is alike is one look, and what is on the way to the next colour is not seen."""

import pytest

from ncpemu.history.light.passages import Smoother
from tests.light.segments import BLUE, DARK, GREEN, NS, RED, in_turn, parts_of, red

TIMER = {"blinks": ("lights",)}


def fed(parts):
    out = []
    smoother = Smoother(out.append)
    for each in in_turn(*parts):
        smoother.add(each)
    return smoother, out


def seen(*parts):
    smoother, out = fed(parts)
    last = smoother.finish()
    return parts_of([*out, last])


def glance(level, hertz=500.0, length_ms=20):
    return length_ms, red(level), {"toggled": True, "frequency_hz": hertz}


def test_nothing_has_no_look():
    assert Smoother(print).finish() is None


def test_a_colour_is_seen_from_5_ms():
    assert seen((9, RED), (5, GREEN), (9, BLUE)) == [(9, RED), (5, GREEN), (9, BLUE)]
    assert seen((9, RED), (5 - NS, GREEN), (9, BLUE)) == [(9, RED), (14 - NS, BLUE)]
    assert seen((9, RED), (3, GREEN), (3, GREEN), (9, BLUE)) == [(9, RED), (6, GREEN), (9, BLUE)]
    assert seen((9, RED), (3, GREEN), (3, BLUE), (9, DARK)) == [(9, RED), (15, DARK)]
    assert seen((9, RED), (3, GREEN), (9, RED)) == [(21, RED)]


def test_the_last_look_counts_however_short():
    assert seen((9, RED), (1, GREEN), (1, BLUE)) == [(9, RED), (2, BLUE)]


@pytest.mark.parametrize("before", [[], [(9, DARK)]])
def test_a_flash_out_of_the_dark_is_its_brightest_part(before):
    flash = [(1, red(0.5)), (1, GREEN), (0.25, (0.0, 0.0, 3.0)), (1.5, red(0.5))]
    assert seen(*before, *flash, (9, DARK)) == [*before, (3.75, GREEN), (9, DARK)]
    assert seen(*before, (1, GREEN), (9, RED)) == [*before, (10, RED)]


def test_a_short_dark_at_the_start_is_no_flash():
    assert seen((1, DARK), (9, DARK, TIMER)) == [(10, DARK)]


@pytest.mark.parametrize(("level", "is_a_gap"), [(0.991, True), (0.989, False)])
def test_a_gap_in_one_light_is_seen(level, is_a_gap):
    gap = [(2, DARK), (9, red(level))] if is_a_gap else [(11, red(level))]
    assert seen((9, RED), (1, GREEN), (1, DARK), (9, red(level))) == [(9, RED), *gap]


def test_a_gap_beside_pwm_is_part_of_it():
    assert seen(glance(1.0), (1, DARK), (9, RED)) == [(20, RED), (10, RED)]
    assert seen((9, RED), (1, DARK), glance(1.0)) == [(9, RED), (21, RED)]


def test_a_quick_fade_is_seen_in_steps_of_5_ms():
    ramp = [(1, red(float(level))) for level in range(1, 43)]
    steps = [(5, red(level)) for level in range(3, 39, 5)]
    assert seen((9, BLUE), *ramp, (9, GREEN)) == [(9, BLUE), *steps, (11, GREEN)]
    assert seen((9, BLUE), *ramp[:40], (9, GREEN)) == [(9, BLUE), *steps, (9, GREEN)]


@pytest.mark.parametrize(("count", "is_seen"), [(67, False), (68, True)])
def test_a_passage_lasts_two_periods_of_60_hz_at_most(count, is_seen):
    ramp = [(0.5, red(level + 1.0)) for level in range(count)]
    assert (len(seen((9, BLUE), *ramp, (9, GREEN))) > 2) == is_seen


def test_a_passage_after_a_quick_fade_is_unseen_again():
    ramp = [(1, red(level + 1.0)) for level in range(40)]
    assert seen(*ramp, (9, GREEN), (3, RED), (3, BLUE), (9, DARK))[-2:] == [(9, GREEN), (15, DARK)]


def test_a_steady_light_is_one_look_only_while_it_is_the_same():
    assert seen((9, RED), (1, RED), (9, red(1 + 1e-7))) == [(19, RED)]
    assert len(seen((9, RED), (9, red(1.00001)))) == 2
    assert len(seen((9, RED), (9, RED, TIMER))) == len(seen((9, RED), glance(1.0, 0.0))) == 2
    for hertz, count in ((1009.0, 1), (1011.0, 2)):
        timers = [(9, RED, {"frequency_hz": each}) for each in (1000.0, hertz)]
        assert len(seen(*timers)) == count


@pytest.mark.parametrize(
    ("glances", "count"),
    [
        ([glance(1, length_ms=33), glance(0.76)], 1),
        ([glance(1, length_ms=33), glance(0.74)], 2),
        ([glance(1, length_ms=33.5), glance(0.96)], 2),
        ([glance(1, length_ms=33.5), glance(0.98)], 1),
        ([glance(1, length_ms=99), glance(0.9, 502.0)], 2),
        ([glance(1, length_ms=99), glance(0.9, 503.0)], 1),
        ([glance(1, length_ms=99), glance(1, 650.0)], 1),
        ([glance(1, length_ms=99), glance(1, 700.0)], 2),
    ],
)
def test_pwm_may_differ_by_3_percent_or_by_25_if_it_is_new_or_uneven(glances, count):
    assert len(seen(*glances)) == count


@pytest.mark.parametrize(("even", "count"), [(4, 1), (5, 2)])
def test_pwm_counts_as_uneven_for_six_glances(even, count):
    first = [glance(1, length_ms=9999), glance(1, 550.0)]
    assert len(seen(*first, *[glance(1)] * even, glance(0.9))) == count


def test_new_pwm_counts_as_even():
    earlier = [glance(9, length_ms=99), glance(9, 550.0), (9, BLUE)]
    assert len(seen(*earlier, glance(1, length_ms=99), glance(0.9))) == 4


def test_a_fork_leaves_the_original_as_it_was():
    smoother, out = fed([(9, RED), (1, GREEN)])
    early = []
    assert parts_of([smoother.fork(early.append).finish(), *early][::-1]) == [(9, RED), (1, GREEN)]
    smoother.add(in_turn((9, BLUE), from_ms=10)[0])
    assert parts_of([*out, smoother.finish()]) == [(9, RED), (10, BLUE)]
