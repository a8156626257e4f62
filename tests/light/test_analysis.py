"""From a board's drives to its totals, its looks and a glance at it."""

import pytest
from pytest import approx

from ncpemu.devices.chip import Output
from ncpemu.devices.signals import Light, Pulses
from ncpemu.history.light import analysis
from ncpemu.history.light.looks import as_segment
from ncpemu.history.light.segments import Emission, phases_of
from tests.shows import Run, Show
from tests.support import FULL_A, KEYPAD_A, MS, US, S, single


def looks(board, from_ns, device="x", **options):
    return board.trace_looks(device, from_ns, **options)["looks"]


def keypad(*steps):
    """Each step is a level or a timer's rate and duty, and then a time in ms."""
    board = single("NCP5006")
    board.trace_summary()
    for *signal, length_ms in steps:
        board.gpio_pwm(9, *signal) if signal[1:] else board.gpio_set(9, *signal)
        board.clock_advance(round(length_ms * MS) - US)
    return board


def test_totals_are_sums_over_time():
    board = keypad((0, 100), (1, 300))
    lit = board.device_get("x")
    board.gpio_set(9, 0)
    board.clock_advance(600 * MS - US)
    off_a, summary = board.device_get("x")["ibat_a"], board.trace_summary()["summary"]["x"]
    assert summary == {
        "battery_mean_a": approx(0.3 * lit["ibat_a"] + 0.7 * off_a, rel=1e-3),
        "max_junction_c": approx(lit["junction_c"]),
        "leds": {
            "string": {
                "color": "white",
                "mean_a": approx(0.3 * KEYPAD_A, rel=1e-3),
                "max_a": approx(KEYPAD_A),
                "lit_ratio": approx(0.3, rel=1e-3),
            }
        },
    }


def test_totals_under_a_timer_and_after_a_restart():
    board = keypad((1, 500), (10, 0.25, 10))
    board.trace_summary(restart=True)
    board.clock_advance(S)
    led = board.trace_summary()["summary"]["x"]["leds"]["string"]
    assert (led["mean_a"], led["lit_ratio"]) == approx((KEYPAD_A / 4, 0.25), rel=1e-2)


def test_a_current_that_flows_in_the_low_part_counts():
    board = single("NCP5008")
    board.gpio_set(8, 0)  # local mode, in which the LEDs are lit while CS is low
    board.gpio_pwm(4, 10, 0.25)
    board.clock_advance(100 * MS)
    board.trace_summary(restart=True)
    board.clock_advance(S)
    whole = board.trace_summary()
    led, (span,) = whole["summary"]["x"]["leds"]["string"], whole["timeline"]
    assert (led["lit_ratio"], led["mean_a"] / led["max_a"]) == approx((0.75, 0.75), rel=1e-2)
    assert (span["frequency_hz"], span["duty"]) == approx((10, 0.75), rel=1e-2)


def test_a_run_of_no_length_is_its_one_instant():
    board = keypad((1, 10))
    made = board.trace_summary(restart=True)
    assert made["timeline"] == []
    assert made["summary"]["x"]["leds"]["string"]["mean_a"] == approx(KEYPAD_A)
    assert made["summary"]["x"]["leds"]["string"]["lit_ratio"] == 1


def test_looks_end_with_the_present_instant():
    board = keypad((0, 100), (1000, 0.5, 100), (0, 100))
    first, lit, last = looks(board, 0)
    assert lit == {
        "from_ns": approx(100 * MS, abs=100 * US),
        "to_ns": approx(200 * MS, abs=100 * US),
        "currents_a": [approx(KEYPAD_A / 2, rel=0.02)],
        "duties": [approx(0.5, rel=0.02)],
        "frequency_hz": approx(1000),
        "toggled": False,
        "dark_because": None,
    }
    assert (first["from_ns"], last["to_ns"], last["dark_because"]) == (0, 300 * MS + 1, None)
    assert (last["frequency_hz"], last["duties"]) == (0, [0])
    assert looks(board, lit["to_ns"]) == [last]
    assert looks(board, lit["to_ns"] - 1) == [lit, last]
    assert looks(board, first["to_ns"]) == [lit, last]
    assert as_segment(lit) == (
        *(lit["from_ns"], lit["to_ns"], tuple(lit["currents_a"]), lit["frequency_hz"]),
        *(lit["duties"][0], False, (), tuple(lit["duties"])),
    )


@pytest.mark.parametrize(("lit_ms", "is_known"), [(16, False), (17, True)])
def test_a_look_is_known_once_it_can_be_no_pwm(lit_ms, is_known):
    reply = keypad((0, 100), (1, lit_ms)).trace_looks("x", 0)
    assert (reply["known_ns"] > 101 * MS, reply["pulsed"]) == (is_known, False)
    assert reply["known_ns"] >= 100 * MS
    assert keypad((0, 1)).trace_looks("x", 0)["known_ns"] == 0


def test_a_slow_timer_gives_a_look_for_each_phase():
    board = keypad((0, 100), (10, 0.25, 1030))
    found = looks(board, 830 * MS)
    assert [round(each["from_ns"] / MS) for each in found] == [
        825,
        900,
        925,
        1000,
        1025,
        1100,
        1125,
    ]
    assert [each["currents_a"] for each in found[:2]] == [[0], [approx(KEYPAD_A)]]
    assert found[1]["duties"] == [approx(0.25, rel=0.01)]
    assert looks(board, found[0]["to_ns"]) == found[1:]
    assert board.trace_looks("x", 0)["pulsed"]
    assert 1000 <= len(looks(keypad((50, 0.5, 20_000)), 0)) <= 1002


@pytest.mark.parametrize(("length_ms", "blinks"), [(189, False), (191, True)])
def test_a_slow_timer_blinks_once_it_has_shown_nearly_two_periods(length_ms, blinks):
    spans = keypad((0, 900), (10, 0.5, length_ms), (0, 900)).trace_summary()["timeline"]
    assert ("blinking" in [each["kind"] for each in spans]) == blinks


def test_only_a_slow_timer_makes_phases():
    lights = [
        Light(1, 0, Pulses(0, 16_750_001, 100)),
        Light(2, 0, Pulses(0, 16_750_000, 50)),
        Light(3),
    ]
    assert [each[:2] for each in phases_of(lights, 0, 200)] == [(0, 100), (100, 200)]


def test_a_dark_look_is_cut_where_its_reason_changes():
    run = Run(Show().wait(100).call("i2c.write", address=0x38, data=[0]).wait(100)).to_the_end()
    found = looks(run.board, MS, "status", reasons=True)
    assert [each["dark_because"] for each in found] == ["pwm_zero", "shutdown"]
    assert found[0]["to_ns"] == found[1]["from_ns"] == approx(100 * MS, abs=100 * US)
    assert (found[0]["from_ns"], found[1]["to_ns"]) == (0, 200 * MS + 1)
    assert [
        each["dark_because"] for each in looks(run.board, 150 * MS, "status", reasons=True)
    ] == ["shutdown"]
    found = looks(keypad((0, 100), (1, 100)), 0, reasons=True)
    assert [each["dark_because"] for each in found][::2] == ["never_programmed", None]


@pytest.mark.parametrize(("since_ms", "is_toggled"), [(0, True), (1, True), (17, False)])
def test_a_glance_in_the_middle_of_toggled_pwm(since_ms, is_toggled):
    board = keypad(*[(1, 1), (0, 3)] * 20)
    board.clock_advance(since_ms * MS)
    state = board.device_glance()["devices"]["x"]
    assert state.get("toggled_hz") == (approx(250) if is_toggled else None)
    assert state["leds"]["string"]["current_a"] == approx(KEYPAD_A / 4 * is_toggled, rel=0.03)
    assert looks(board, 40 * MS)[0]["toggled"]


def test_a_chips_own_pwm_has_the_duty_of_its_brightest_led():
    board = Run(Show().color((8, 16, 0), 100)).to_the_end().board
    look = looks(board, 50 * MS, "status")[0]
    assert look["currents_a"] == approx([FULL_A * 8 / 32, FULL_A * 16 / 32, 0], rel=0.04)
    assert as_segment(look).duty == max(look["duties"]) == approx(0.5, rel=0.04)


def test_the_curve_and_the_looks_are_bounded(monkeypatch):
    monkeypatch.setattr(analysis, "MAX_CURVE_POINTS", 40)
    monkeypatch.setattr(analysis, "MAX_SPANS", 24)
    monkeypatch.setattr(analysis, "MAX_LOOKS", 48)
    monkeypatch.setattr(analysis, "_LOOKS_OF_A_DEVICE", (5, 20))
    show = Show()
    for turn in range(30):
        show.color(("red", "green", "blue")[turn % 3], 500 * 1.3**turn)
    board = Run(show).to_the_end().board
    assert len(looks(board, 0, "status")) == pytest.approx(48 / 4, abs=2)
    _, spans, curve = board._circuit.devices["status"].analysis.until(show.now_ns)
    assert (len(spans) <= 24 / 4, 5 < len(curve) <= 40 / 4) == (True, True)
    assert [each.from_ns for each in curve] == [0, *(each.to_ns for each in curve[:-1])]
    assert curve[-1].to_ns == show.now_ns


def test_totals_add_up_both_levels_of_a_pulsed_light():
    totals, light = analysis._Totals(1), Light(4.0, 1.0, Pulses(0, 100, 25))
    output = Output("on", None, (light,), 0.0, 2.0, 1.0, 30.0, {}, peak_junction_c=45.0)
    for from_ns in (0, 1000):
        totals.add(Emission(output, (), 0.0, 1.0, (), None), from_ns, from_ns + 200)
    assert (totals.charges, totals.lit_ns, totals.most_a) == ([100 * 4 + 300 * 1], [400], [4])
    assert (totals.battery, totals.junction_c) == (400 * 2, 45)
