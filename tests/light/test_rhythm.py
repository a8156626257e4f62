"""What conditions ask of a light's past: its blink, its bursts and its fades."""

import pytest
from pytest import approx

from ncpemu.history.light.rhythm import Rhythm
from tests.light.segments import BLUE, DARK, GREEN, LEDS, NS, RED, at, in_turn, red
from tests.support import MS

LIT, GAP, PAUSE = (100, RED), (100, DARK), (1500, DARK)


def after(*parts):
    """The last part is the present look."""
    *ended, now = in_turn(*parts)
    rhythm = Rhythm(LEDS)
    for each in ended:
        rhythm.add(each)
    return rhythm, now


def blink(*parts, **options):
    rhythm, now = after(*parts)
    return rhythm.blink(now, **options)


def burst(*parts):
    rhythm, now = after(*parts)
    return rhythm.burst(now)


def code(flashes, pause=PAUSE):
    return [*[LIT, GAP] * (flashes - 1), LIT, pause]


def test_a_blink_needs_three_ended_phases_or_four_to_be_sure():
    assert blink(LIT, GAP, LIT) is None
    assert blink(LIT, GAP, LIT, GAP).from_ns == at(0)
    assert blink(LIT, GAP, LIT, GAP, sure=True) is None
    assert blink(LIT, GAP, LIT, GAP, LIT, sure=True)
    assert blink((900, RED), GAP, LIT, GAP) is None
    assert blink((100, red(0.8)), LIT, (100, red(0.8)), LIT) is None


@pytest.mark.parametrize("dim", [DARK, red(0.2)])
@pytest.mark.parametrize("phases", [12, 13])
def test_a_blink_is_its_last_five_periods(dim, phases):
    parts = [(100, RED), (300, dim)] * 7
    found = blink(*parts[:phases], (1, parts[phases][1]))
    assert (found.frequency_hz, found.duty, found.has_stopped) == (2.5, 0.25, False)
    assert found.from_ns == at(sum(ms for ms, _ in parts[: phases - 10]))
    assert [each.means for each in found.lit] == [RED] * 5


def test_its_rate_is_a_mean_and_it_begins_after_an_odd_phase():
    found = blink(LIT, (900, DARK), (110, RED), (290, DARK), LIT, (300, DARK), (90, RED), GAP)
    assert (found.from_ns, found.frequency_hz) == (at(1000), approx(1000 / 395))


@pytest.mark.parametrize(("dark_ms", "has_stopped"), [(353, False), (353 + NS, True)])
def test_a_blink_has_stopped_when_a_phase_is_overdue(dark_ms, has_stopped):
    assert blink(*[LIT, (300, DARK)] * 3, LIT, (dark_ms, DARK)).has_stopped == has_stopped


def test_a_blink_between_two_levels_can_stop_too():
    assert blink(*[LIT, (100, red(0.2))] * 3, (900, RED)).has_stopped


def test_flashes_of_several_colours_are_one_blink():
    flashes = [LIT, GAP, (40, GREEN), (60, BLUE), GAP] * 4
    found = blink((900, BLUE), (900, DARK), *flashes[:10], (1, RED))
    assert (found.frequency_hz, found.duty, found.from_ns) == (5, 0.5, at(1800))
    assert [each.means for each in found.lit] == [RED, GREEN, BLUE] * 2 + [RED]
    assert blink(*flashes, (1, RED)).from_ns == at(600)
    assert not blink(*[LIT, GAP] * 3, (1, GREEN)).has_stopped


def test_one_flash_is_a_burst_after_a_second_of_dark():
    assert burst(GAP, LIT, (1000 - NS, DARK)) is None
    assert burst(GAP, LIT, (1000, DARK)) == (at(100), 1, in_turn(GAP, LIT)[1:])
    assert burst(GAP, LIT, (1000, GREEN)) is None
    assert burst(PAUSE, PAUSE) is None


def test_a_burst_ends_with_more_than_twice_its_longest_gap():
    flashes = [LIT, GAP, LIT, (150, DARK), LIT]
    assert burst(*flashes, (300, DARK)) is None
    assert burst(*flashes, (301, DARK)).flashes == 3
    assert burst(*flashes, (301, DARK), LIT, (999, DARK)).flashes == 3


def test_the_latest_burst_counts_and_has_each_of_its_colours():
    found = burst(*code(2), *code(4), (50, RED), (50, GREEN), GAP, (50, BLUE), GAP, LIT, PAUSE, LIT)
    assert (found.from_ns, found.flashes) == (at(4000), 3)
    assert [each.means for each in found.lit] == [GREEN, BLUE, RED]


@pytest.mark.parametrize("flashes", [2, 3, 5])
def test_a_pause_that_was_taken_for_a_gap_is_found_later(flashes):
    """The run begins with the last flash of a code, and its pause is under a second."""
    pause, period_ms = (700, DARK), 200 * flashes + 600
    first = [(100, BLUE), pause, *code(flashes, pause)]
    assert burst(*first, LIT) is None
    found = burst(*first, (100, GREEN), *code(flashes, pause)[1:], LIT)
    assert (found.from_ns, found.flashes) == (at(800 + period_ms), flashes)
    assert [each.means for each in found.lit] == [GREEN, RED]


def test_single_flashes_after_one_short_gap_are_not_split():
    assert burst(LIT, (700, DARK), LIT, GAP, *[LIT, (700, DARK)] * 3, LIT) is None


def test_the_missed_burst_is_the_one_between_the_last_two_pauses():
    pause = (700, DARK)
    assert burst(LIT, pause, LIT, pause, *code(2, pause), LIT).flashes == 2
    assert burst(LIT, pause, *code(2, pause), LIT, pause, *code(4, pause), LIT).flashes == 4


@pytest.mark.parametrize(
    ("parts", "flashes"),
    [
        ([*code(2) * 3, LIT], 2),
        ([*code(3) * 3, *code(3)[:-1]], 3),
        ([*code(2) * 3, *code(3)[:-1]], 0),
        ([*code(2) * 2, LIT], 0),
        (code(2) * 3, 0),
        ([*code(1) * 3, LIT], 0),
        ([*code(3), *code(2) * 2, LIT], 0),
        ([*code(3), *code(2) * 3, LIT], 2),
        ([*code(2) * 2, *code(2, (1770, DARK)), LIT], 2),
        ([*code(2) * 2, *code(2, (1771, DARK)), LIT], 0),
        ([*code(2, (9000, DARK)), *code(2) * 2, LIT], 2),
    ],
)
def test_a_blink_code_is_three_like_bursts_and_the_start_of_a_fourth(parts, flashes):
    assert after(*parts, GAP)[0].blink_code() == flashes


def test_a_fade_goes_on_or_has_finished():
    steps = [(100, red(level)) for level in (1.0, 2.0, 3.0)]
    rhythm, now = after(*steps, (100, red(4.0)))
    assert (rhythm.fade(now).direction, rhythm.finished_fade(now)) == ("up", None)
    for rest in ([(900, red(4.0))], [(900, red(4.0)), *steps, (100, red(4.0))]):
        rhythm, now = after(*steps, *rest)
        assert rhythm.finished_fade(now).whole[:2] == (at(0), at(0) + 300 * MS)
        assert (rhythm.fade(now) is None) == (len(rest) == 1)


@pytest.mark.parametrize(
    ("parts", "is_overdue"),
    [
        ([*code(2), *code(2, (4200, DARK))], False),  # 2.5 periods of 1.8 s, less the flashes
        ([*code(2), *code(2, (4201, DARK))], True),
        ([*code(2), *code(2), (2701, GREEN)], True),
        ([*code(3), *code(2, (9000, DARK))], False),
        ([PAUSE], False),
    ],
)
def test_a_burst_that_came_again_can_be_overdue(parts, is_overdue):
    rhythm, now = after(*parts)
    assert rhythm.is_overdue(now) == is_overdue
