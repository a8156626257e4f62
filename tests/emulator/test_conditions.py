"""Each condition and step, in-process: where it holds, where it just fails, and what it says."""

from pathlib import Path

import pytest
from pytest import approx

from ncpemu import Board, BoardFileError
from ncpemu.config.scenarios import scenario
from ncpemu.config.scenarios.conditions import Expectation
from ncpemu.run.checks.conditions import CONDITIONS
from ncpemu.run.checks.firmware import MAX_OUTPUT
from ncpemu.run.checks.scenario import expected_findings
from tests.shows import Run, Show
from tests.support import KEYPAD_A, MS, S, codes, send

WITH_NEIGHBOR = {
    "buses": {"i2c0": {"neighbors": {"imu": {"address": 0x68, "registers": {1: 7}}}}},
    "devices": {"status": {"chip": "NCP5623B"}},
}


def verdicts(run, cases):
    """Each case is the keys of an `expect`, and the end of its failure or None."""
    for keys, said in cases.items():
        failure = run.play(f"expect: {{{keys}}}").failure
        assert failure is None if said is None else failure and failure.endswith(said), (
            keys,
            failure,
        )


def test_every_key_of_the_schema_has_its_entry():
    assert set(CONDITIONS) == set(Expectation.condition_keys())


def test_current_and_duty_at_their_margins():
    run = Run(Show().timer(1000, 0.75, 100)).to_the_end()  # 0.2 V / 15 Ω × 0.75 is 10 mA
    cases = {
        "current: 10.2 mA": None,
        "current: 10.21 mA": "keypad should carry 10.21 mA ± 2 %, but carries 10 mA",
        "current: 9.81 mA": None,
        "current: 9.8 mA": "but carries 10 mA",
        "current: 11.1 mA, tolerance: 10 %": None,
        "current: 11.2 mA, tolerance: 10 %": "± 10 %, but carries 10 mA",
        "current: 5..10 mA": None,
        "current: 10 .. 12mA": None,
        "current: 500 µA..9.99 mA": "should carry 500 µA to 9.99 mA, but carries 10 mA",
        "current: 10.01..11 mA": "but carries 10 mA",
        "current: < 10.01 mA": None,
        "current: < 9.99 mA": "should carry less than 9.99 mA, but carries 10 mA",
        "current: '> 9.99 mA'": None,
        "current: '> 10.01 mA'": "should carry more than 10.01 mA, but carries 10 mA",
        "duty: 76 %": None,
        "duty: 74 %": None,
        "duty: 76.1 %": "keypad should have a duty of 0.761 ± 0.01, but has 0.75",
        "duty: 73.9 %": "but has 0.75",
        "duty: <= 75 %": None,
        "duty: < 75 %": "should have a duty of less than 75 %, but has 0.75",
        "duty: '>= 75 %'": None,
        "duty: '> 75 %'": "but has 0.75",
        "duty: ≥ 76 %": "should have a duty of at least 76 %, but has 0.75",
        "duty: ≤ 74 %": "should have a duty of at most 74 %, but has 0.75",
        "blinking: 1 kHz, duty: 75 %": None,
        "blinking: 2 kHz": "but blinks at 1 kHz",
        "dark: false": None,
        "dark: true": "keypad should be dark, but shows #ffffff (white) at 10 mA",
    }
    verdicts(run, {f"device: keypad, {keys}": said for keys, said in cases.items()})


def test_colour_led_and_darkness():
    run = Run(Show().color((31, 16, 0), 100)).to_the_end()
    cases = {
        "color: #ff8000": None,
        "color: #ff8c00": None,
        "color: #ff8d00": "status should show #ff8d00, but shows #ff8000 (orange) at 23.23 mA",
        "color: red, tolerance: 50 %": None,
        "color: red, tolerance: 49 %": "23.23 mA",
        "led: led2, color: green": None,
        "led: led2, color: red": "should show red, but shows #00ff00 (green) at 11.61 mA",
        "led: led3, dark: true": None,
        "led: led3, dark: false": "led3 of status should be lit, but is dark",
        "led: led2, duty: 50 %": None,
    }
    verdicts(run, {f"device: status, {keys}": said for keys, said in cases.items()})
    cases = {
        "dark: never_programmed": None,
        "dark: shutdown": "be dark because of shutdown, but is dark because of never_programmed",
    }
    verdicts(run, {f"device: keypad, {keys}": said for keys, said in cases.items()})


def test_blinking_at_its_margins():
    run = Run(Show().blink("green", 300, 700, 6)).play("wait: 5.5 s")
    cases = {
        "blinking: 1.05 Hz": None,
        "blinking: 1.06 Hz": "status should blink at 1.06 Hz, but blinks at 1 Hz",
        "blinking: 0.96 Hz": None,
        "blinking: 0.95 Hz": "but blinks at 1 Hz",
        "blinking: 1 Hz, duty: 34.9 %": None,
        "blinking: 1 Hz, duty: 35.1 %": "should be lit for 35.1% of each blink, but is for 30%",
        "blinking: 0.5..2 Hz, duty: 20..40 %, color: green, dark: true": None,
        "blinking: 1 Hz, led: led2, current: 23.2 mA": None,
        "blinking: 1 Hz, led: led2, current: 7 mA": "but carries 23.23 mA",
        "blinking: 1 Hz, color: red": "but shows #00ff00 (green) at 23.23 mA",
        "blinking: 1 Hz, led: led1": "no whole period of a blink, and is dark because of pwm_zero",
        "color: green": "but is dark because of pwm_zero",
    }
    verdicts(run, {f"device: status, {keys}": said for keys, said in cases.items()})
    run.play("wait: 700 ms")
    verdicts(
        run, {"device: status, blinking: 1 Hz": "has stopped, and is dark because of pwm_zero"}
    )


def test_the_margin_of_a_short_flash_shrinks_with_it():
    run = Run(Show().blink("green", 30, 4970, 4)).to_the_end()
    keys = "device: status, blinking: 0.2 Hz, duty:"
    verdicts(run, {f"{keys} 0.79 %": None, f"{keys} 0.81 %": "but is for 0.6%"})


@pytest.mark.parametrize(("low", "is_a_blink"), [(22, True), (23, False), (30, False)])
def test_a_blink_needs_a_clearly_dimmer_phase(low, is_a_blink):
    run = Run(Show().ramp([31, low] * 4, 500)).to_the_end()  # 22/32 is just under 70 %
    assert (run.play("expect: {device: status, blinking: 1 Hz}").failure is None) == is_a_blink
    assert [each["kind"] for each in run.spans()] == ["blinking" if is_a_blink else "repeating"]


def test_flashes_of_two_colours_blink_but_in_neither_colour():
    show = Show()
    for color in ["red", "green"] * 4:
        show.blink(color, 500, 500, 1)
    keys = "device: status, blinking: 1 Hz"
    cases = {keys: None, f"{keys}, color: green": "but shows #ff0000 (red) at 23.23 mA"}
    verdicts(Run(show).to_the_end(), cases)


def test_one_led_blinks_while_another_changes():
    show = Show()
    for turn in range(24):
        show.color((31 * (turn // 3 % 2), 5 + turn, 0), 250)
    run = Run(show).to_the_end()
    verdicts(run, {"device: status, led: led1, blinking: 0.667 Hz, duty: 50 %": None})


def test_a_timer_that_blinks_is_seen_edge_by_edge():
    run = Run(Show().wait(100).timer(1, 0.25)).play(
        "wait_for: {device: keypad, blinking: 1 Hz, duty: 25 %}",
        "wait: 3600.1 s",
        "expect: {device: keypad, blinking: 1 Hz, dark: false}",
        "wait_for: {device: keypad, dark: true}",
        "hold: {device: keypad, dark: true, for: 1 s}",
    )
    assert run.times_s == approx([0.1, 3600.2, 3600.2, 3600.35, 3601.1], abs=0.001)
    assert run.failure.startswith("hold: at 3601 s, keypad should be dark, but shows #ffffff")


@pytest.mark.parametrize(("dark_ms", "is_finished"), [(199, False), (202, True)])
def test_a_burst_ends_with_a_dark_of_twice_its_longest_gap(dark_ms, is_finished):
    show = Show().blink("blue", 50, 100, 1).blink("blue", 50, 60, 1).blink("blue", 50, dark_ms, 1)
    said = None if is_finished else "give a burst of 3, but has finished no burst of flashes"
    verdicts(Run(show).to_the_end(), {"device: status, flashes: 3, color: blue": said})


@pytest.mark.parametrize(("dark_ms", "said"), [(999, "no burst of flashes"), (1001, None)])
def test_a_single_flash_of_any_length_ends_with_a_second_of_dark(dark_ms, said):
    run = Run(Show().wait(100).blink("red", 0.3, dark_ms, 1)).to_the_end()
    verdicts(run, {"device: status, flashes: 1": said})


def test_flashes_are_those_of_the_latest_finished_burst():
    show = Show().bursts("red", 2, 1).blink("green", 100, 100, 1).bursts("red", 2, 1)
    run = Run(show.blink("red", 100, 100, 4)).to_the_end()
    cases = {
        "flashes: 3": None,
        "flashes: 2..3": None,
        "flashes: 4": "status should give a burst of 4, but gave one of 3 at 1.8 s",
        "flashes: 3, color: red": "but shows #00ff00 (green) at 23.23 mA",
    }
    verdicts(run, {f"device: status, {keys}": said for keys, said in cases.items()})


def test_a_blink_code_is_counted_although_a_long_gap_came_before_it():
    run = Run(Show().blink("white", 1000, 600, 1).bursts("red", 3, 4, 700)).to_the_end()
    verdicts(run, {"device: status, flashes: 3, color: red": None})


def test_a_blink_code_is_no_blink():
    run = Run(Show().bursts("red", 5, 5)).play("wait: 10.45 s")
    verdicts(run, {"device: status, blinking: 5 Hz": "but repeats a burst of 5 flashes"})
    run = Run(Show().wait(500).bursts("red", 2, 5))
    assert run.play("wait_for: {device: status, blinking: 5 Hz}").failure


def test_fading_and_its_length():
    show = Show().ramp([25], 1000).ramp(range(24, 4, -1), 50).ramp([4], 1000)
    run = Run(show).play("wait: 1.5 s")
    cases = {
        "fading: down, color: green": None,
        "fading: up": "status should fade up, but fades down from 1 s",
        "over: 1 s": "but has finished no fade, and shows #00ff00 (green) at 10.89 mA",
    }
    verdicts(run, {f"device: status, {keys}": said for keys, said in cases.items()})
    cases = {
        "fading: down": "but does not fade, and shows #00ff00 (green) at 2.903 mA",
        "fading: down, over: 0.91 s": None,
        "fading: down, over: 0.9 s": "status should fade over 900 ms, but took 1 s",
        "over: 1.16 s": None,  # with its last step, 1.05 s
        "over: 1.17 s": "but took 1 s",
        "over: 1.01..2 s": "but took 1 s",
        "fading: up, over: 1 s": "but faded down from 1 s",
    }
    verdicts(run.to_the_end(), {f"device: status, {keys}": said for keys, said in cases.items()})


def test_a_rest_at_the_top_is_no_part_of_a_fade():
    show = Show().wait(500).ramp(range(1, 21), 25).ramp([21], 300).ramp(range(20, 0, -1), 25)
    run = Run(show.color("dark", 500)).play(
        "wait_for: {device: status, fading: up, over: 500 ms}",
        "wait_for: {device: status, fading: down, over: 500 ms}",
    )
    assert (run.failure, run.times_s) == (None, approx([0.5, 1.3], abs=0.001))


def test_findings_and_neighbors():
    run = Run(Show().call("i2c.write", address=0x38, data=[0x3F, 0x5F]).wait(9), WITH_NEIGHBOR)
    verdicts(run, {"finding: i2c-read": "the findings should include i2c-read, but are none"})
    cases = {
        "finding: i2c-byte-dropped": None,
        "finding: [i2c-byte-dropped, i2c-read]": "include i2c-read, but are i2c-byte-dropped",
        "neighbor: imu, registers: {1: 7, 2: 0}": None,
        "neighbor: imu, registers: {1: 7, 2: 9}": "0x02 of imu should be 0x09, but is 0x00",
    }
    verdicts(run.to_the_end(), cases)
    failure = run.play("never: {finding: [i2c-read, i2c-byte-dropped]}", "wait: 1 s").failure
    assert "should never include i2c-read or i2c-byte-dropped, but are i2c-byte-dropped" in failure
    assert run.play("never: {finding: i2c-read}", "wait: 1 s").failure is None


def with_sensors():
    neighbors = {
        "imu": {"address": 0x68},
        "gauge": {"address": 0x36, "register_bytes": 2, "registers": {2: 0x1234}},
        "lux": {"address": 0x23, "reply": [0, 1]},
    }
    return Run(Show().wait(9), WITH_NEIGHBOR | {"buses": {"i2c0": {"neighbors": neighbors}}})


def test_a_scenario_sets_wide_registers_and_a_reply():
    run = with_sensors()
    run.play(
        "expect: {neighbor: gauge, registers: {2: 0x1234}}",
        "set: {neighbor: gauge, registers: {2: 0x56, 3: [0xAB, 0xCD]}}",
        "set: {neighbor: lux, reply: [1, 0x68, 9]}",
        "expect: {neighbor: gauge, registers: {2: 0x5600}}",
    )
    assert run.failure.endswith("0x02 of gauge should be 0x5600, but is 0x0056")
    run.board.i2c_write(0x36, [2])
    read = run.board.i2c_transfer([{"address": 0x36, "read": 4}, {"address": 0x23, "read": 3}])
    assert [each["data"] for each in read["messages"]] == [[0, 0x56, 0xAB, 0xCD], [1, 0x68, 9]]


@pytest.mark.parametrize(
    ("step", "said"),
    [
        ("set: {neighbor: imu, registers: {1: 0x100}}", "more than a byte"),
        ("never: {neighbor: imu, registers: {1: 0x100}}", "more than a byte"),
        ("set: {neighbor: lux, registers: {0: 1}}", "a fixed reply, and no registers"),
        ("expect: {neighbor: lux, registers: {0: 0}}", "a fixed reply, and no registers"),
        ("set: {neighbor: gauge, reply: [1]}", "no fixed reply"),
        ("set: {neighbor: lux, reply: [1], registers: {0: 1}}", "not both"),
        ("set: {reply: [1]}", "go together"),
    ],
)
def test_what_a_neighbor_cannot_hold_is_refused(step, said):
    with pytest.raises(BoardFileError, match=said):
        with_sensors().play(step)


def test_a_finding_under_never_is_not_expected():
    text = b"steps: [{never: {finding: i2c-read}}, {hold: {finding: open-load, for: 1 s}}]"
    assert expected_findings(scenario.read(text, Path("s.yaml"))) == ["open-load"]


def test_a_register_that_changes_briefly_breaks_a_hold():
    show = Show().wait(300).call("i2c.write", address=0x68, data=[1, 8]).wait(3)
    run = Run(show.call("i2c.write", address=0x68, data=[1, 7]), WITH_NEIGHBOR)
    assert "but is 0x08" in run.play("hold: {neighbor: imu, registers: {1: 7}, for: 1 s}").failure
    assert run.times_s == [0.301]


def test_output_is_passed_over_once_it_is_found():
    show = Show().wait(10.5).say("boot\r\nv=12\n").wait(100).say("v=345\n")
    run = Run(show).play(
        "wait_for: {output: boot}",
        r"wait_for: {matches: '^v=\d+$'}",
        r"wait_for: {matches: 'v=\d'}",
        r'expect: {output: "boot\r\nv", matches: "12"}',
        "wait_for: {output: boot, within: 1 s}",
    )
    assert run.times_s == [0.011, 0.011, 0.111, 0.111, 1.111]
    said = "wait_for: after 1 s, the program should write 'boot', but wrote '45\\n'"
    assert run.failure == said


def test_never_on_the_output_looks_from_its_step_on():
    show = Show().say("ERROR at first\n").wait(2000).say("fine\nkernel panic now\nmore")
    run = Run(show).play(
        "wait: 1 s", "never: {matches: 'ERROR|panic'}", "wait: 500 ms", "wait: 9 s"
    )
    assert [each["passed"] for each in run.steps] == [True, False, True]
    assert run.times_s[1] == approx(2.063, abs=0.063)
    assert run.failure.endswith(
        "never write a match of 'ERROR|panic', but wrote 'kernel panic now'"
    )


def test_no_regular_expression_can_hang_a_run():
    run = Run(Show().say("a" * 100_000 + "!")).play("never: {matches: '^(a+)+$'}", "wait: 1 s")
    assert run.failure is None


def test_a_line_is_judged_at_each_edge():
    show = Show().pin(0, 500, line=12).pin(1, 0.002, line=12).pin(0, 500, line=12)
    run = Run(show).play(
        "hold: {line: 12, level: 0, for: 500 ms}", "hold: {line: 12, level: 0, for: 1 s}"
    )
    assert run.failure == "hold: at 500 ms, line 12 should be at 0, but is at 1"
    run = Run(show).play("wait_for: {line: 12, level: high}", "expect: {line: 12, level: 1}")
    assert (run.failure, run.times_s) == (None, [0.5, 0.5])


def test_a_line_and_a_light_are_judged_at_the_same_moment():
    show = Show().wait(5).call("gpio.pwm", line=12, frequency_hz=10_000, duty=0.5).wait(700)
    run = Run(show.color("red", 100)).play(
        "never: {line: 12, level: 0, device: status, color: red}", "wait: 1 s"
    )
    assert run.times_s == approx([0.705], abs=0.001)
    assert "line 12 should never be at 0 and show red, but is at 0 and shows #ff0000" in run.failure


def test_the_battery_is_a_mean_over_the_step_or_the_run():
    show = Show().pin(1, 1000).pin(0, 3000)
    alone = Board("demo")
    alone.gpio_set(9, 1)
    send(alone, 0x3F)
    alone.clock_advance(MS)
    states = alone.device_list()["devices"]
    idle_a = sum(each["ibat_a"] for name, each in states.items() if name != "keypad")
    mean_a = idle_a + states["keypad"]["ibat_a"] / 4
    run = Run(show).play("wait: 1 s", "hold: {battery: < 1 mA, for: 3 s}")
    assert run.failure is None
    cases = {f"battery: {mean_a * off}": None for off in (0.985, 1.015)}
    verdicts(run, cases | {f"battery: {mean_a * off}": "mA" for off in (0.975, 1.025)})
    failure = Run(show).play("hold: {battery: < 1 mA, for: 4 s}").failure
    assert failure.startswith(
        "hold: at 4 s, the mean battery current should be less than 1 mA, but"
    )
    assert Run(show).play("never: {battery: '> 1 mA'}", "wait: 4 s").failure
    run = Run(show).play("wait: 1 ms", f"wait_for: {{battery: < {2 * mean_a}}}")
    assert run.times_s[1] == approx(2.063, abs=0.08)


@pytest.mark.parametrize(("red_ms", "is_seen"), [(4.8, False), (5.2, True)])
def test_a_colour_counts_from_5_ms(red_ms, is_seen):
    show = Show().color("green", 3000).color("yellow", red_ms).color("green", 1000)
    run = Run(show).play("never: {device: status, color: yellow}", "wait: 4 s")
    said = "never: at 3 s, status should never show yellow, but shows #ffff00 (yellow) at 23.23 mA"
    assert run.failure == (said if is_seen else None)
    assert len(run.spans()) == (3 if is_seen else 1)


def test_a_gap_counts_at_any_length_but_not_the_dark_between_two_colours():
    hold = "hold: {device: status, dark: false, for: 2 s}"
    run = Run(Show().color("red", 1000).color("dark", 0.1).color("red", 1000)).play(hold)
    assert run.failure == "hold: at 1 s, status should be lit, but is dark"
    assert Run(Show().color("red", 1000).color("green", 1000)).play(hold).failure is None


def test_a_short_pause_in_quick_pwm_is_a_gap():
    show = Show().toggled(1000, 0.5, 100).pin(0, 8).toggled(1000, 0.5, 100)
    run = Run(show).play("hold: {device: keypad, dark: false, for: 200 ms}")
    assert (run.times_s, run.steps[0]["passed"]) == (approx([0.1], abs=0.001), False)


def test_a_reason_that_lasts_briefly_is_seen():
    show = Show().wait(300).call("fault.set", kind="brown_out").wait(2).call("fault.clear")
    run = Run(show).play("never: {device: keypad, dark: unpowered}", "wait: 1 s")
    assert (run.times_s, run.steps[0]["passed"]) == ([0.3], False)


def test_a_hold_ends_exactly_and_a_never_only_watches_for_its_time():
    show = Show().color("green", 2000).color("red", 1000)
    steps = [
        "never: {device: status, color: red, for: 2 s}",
        "hold: {device: status, color: green, for: 2 s}",
    ]
    run = Run(show).play(*steps, "wait: 1 s")
    assert (run.failure, run.times_s) == (None, [0, 2, 3])
    for step in steps:
        assert "at 2 s" in Run(show).play(step.replace("2 s", "2.01 s"), "wait: 3 s").failure


def test_a_never_sees_the_last_moments_of_the_run():
    show = Show().color("green", 500).color("red", 1000)
    assert Run(show).play("never: {device: status, color: red}", "wait: 506 ms").failure
    assert not Run(show).play("never: {device: status, color: red}", "wait: 504 ms").failure


def test_later_steps_count_from_when_the_state_began():
    show = Show().wait(500).color("red", 8).color("blue", 8).color("dark", 1000)
    run = Run(show).play(
        "wait_for: {device: status, color: red}",
        "expect: {device: status, color: red}",
        "wait_for: {device: status, color: blue, within: 9 ms}",
        "wait: 100 ms",
    )
    assert (run.failure, run.times_s) == (None, approx([0.5, 0.5, 0.508, 0.608], abs=0.0005))
    run = Run(show).play("wait_for: {device: status, color: red}", "send: x", "wait: 100 ms")
    ((sent_ns, _),) = run.stepper.given
    assert 505 * MS < sent_ns < 540 * MS
    assert run.steps[2]["time_ns"] == sent_ns + 100 * MS


@pytest.mark.parametrize("keys", ["dark: false", "blinking: 1 Hz", "flashes: 3"])
def test_within_is_about_when_the_state_began(keys):
    show = Show().wait(3000).blink("red", 500, 500, 3).wait(2000)
    assert Run(show).play(f"wait_for: {{device: status, {keys}, within: 3.001 s}}").failure is None
    run = Run(show).play(f"wait_for: {{device: status, {keys}, within: 2.999 s}}")
    assert run.failure.startswith("wait_for: after 2.999 s, status should ")
    assert run.times_s == [2.999]


def test_a_hold_after_a_pattern_lasts_its_whole_time():
    show = Show().wait(1000).blink("red", 500, 500, 2).color("red", 500).color("dark", 900)
    found, held = (
        "wait_for: {device: status, blinking: 1 Hz}",
        "hold: {device: status, dark: false, for: 1 s}",
    )
    run = Run(show).play(found, held)
    assert (run.times_s, run.steps[1]["passed"]) == (approx([1, 3.5], abs=0.001), False)
    assert Run(show).play(found, "wait: 3 s").times_s == approx([1, 4], abs=0.001)


def test_watching_stops_the_program_seldom():
    for step in ("wait_for: {%s, within: 2 s}", "never: {%s}"):
        run = Run(Show().toggled(500, 0.25, 2200))
        run.play(step % "device: keypad, color: red", "wait: 2 s")
        assert run.stepper.stops < 40
    run = Run(Show().pin(1)).play("hold: {device: keypad, dark: false, for: 24 h}")
    assert (run.failure, run.times_s, run.stepper.stops < 5) == (None, [86400], True)


@pytest.mark.parametrize(("bounce", "edges"), [("0", 2), ("5 ms", 14)])
def test_a_press_bounces_and_lets_go(bounce, edges):
    run = Run(Show()).play("wait: 1 s")
    count = run.board.gpio_changes(2)["count"]
    run.play(f"press: {{line: 2, level: 1, for: 50 ms, bounce: {bounce}}}")
    changes = run.board.gpio_changes(2, count)["changes"]
    assert [level for _, level in changes] == [1, None] * (edges // 2)
    assert (changes[0][0], changes[edges // 2][0]) == (S, 1050 * MS)
    assert changes[-1][0] == run.steps[0]["time_ns"] == (1055 if edges > 2 else 1050) * MS


@pytest.mark.parametrize(
    ("step", "said"),
    [
        ("expect: {device: keypad, dark: true, tolerance: 1}", "its margin is 100 %"),
        ("expect: {device: keypad, dark: true, tolerance: 99 %}", None),
        ("expect: {device: keypad, dark: true, color: }", "its color is empty"),
        ("expect: {device: keypad, dark: true, finding: []}", "its finding is empty"),
        ("expect: {matches: 'ok|'}", "matches even where nothing was written"),
        ("never: {output: x}", "no time passes"),
    ],
)
def test_a_check_that_cannot_fail_is_a_finding(step, said):
    findings = Run(Show()).play("wait: 1 s", step).board.findings_list()["findings"]
    assert [each["code"] for each in findings] == (["check-cannot-fail"] if said else [])
    assert all(said in each["message"] and "s.yaml:3" in each["message"] for each in findings)


@pytest.mark.parametrize(
    ("step", "said"),
    [
        ("hold: {device: keypad, dark: true}", "for: is required"),
        ("hold: {output: x, length: 1 s}", "unknown key"),
        ("expect: {device: keypad, current: 10..5 mA}", "should go from less to more"),
        ("expect: {device: keypad, current: < 5 V}", "is in V"),
        ("expect: {device: keypad, flashes: 2.5}", "a whole number from 1"),
        ("expect: {device: keypad, color: 'lab(50 80 70)'}", "is no colour"),
        ("expect: {device: keypad, color: #00ff0}", "is no colour"),
        ("expect: {device: keypad}", "says nothing of the device"),
        ("expect: {flashes: 2}", "is required with flashes"),
        ("expect: {device: status, led: led4, dark: true}", "there is no LED 'led4'"),
        ("never: {device: keypda, dark: true}", "did you mean 'keypad'"),
        ("hold: {device: status, duty: 1 %, for: 1 s}", "give led as one of led1, led2, led3"),
        ("expect: {}", "needs a device with a condition"),
        ("expect: {line: 9}", "line and level go together"),
        ("never: {line: KEY, level: 0}", "no line named 'KEY'"),
        ("never: {matches: '(a'}", "unclosed group"),
        ("never: {matches: '(?=a)'}", "look-around"),
        ("never: {battery: '> 1 mA', output: x}", "a never of its own"),
        ("press: {line: KEY}", "no line named 'KEY'"),
        ("press: {line: 2, for: 5 ms, bounce: 5 ms}", "longer than bounce"),
    ],
)
def test_a_wrong_step_is_refused_before_the_run(step, said):
    run = Run(Show())
    with pytest.raises(BoardFileError, match=r"s\.yaml:3") as refusal:
        run.play("wait: 1 s", step)
    assert said in str(refusal.value)
    assert run.stepper.stops == 0


def test_a_passed_step_is_told_in_words():
    steps = ["hold: {device: keypad, dark: true, current: < 1 mA, for: 1 min}", "send: 'a b'"]
    assert [each["message"] for each in Run(Show()).play(*steps, "clear").steps] == [
        "s.yaml:2: hold device keypad, current less than 1 mA, dark true, for 60 s",
        "s.yaml:3: send 'a b'",
        "s.yaml:4: clear",
    ]


def test_the_steps_that_act_on_the_board():
    run = Run(Show().pin(1, 100)).play(
        "wait_for: {line: 9, level: 1}",
        "expect: {device: keypad, current: 13.3 mA}",  # the chip first finishes starting
        "force: {line: 2, level: 1}",
        "set: {vbat: 3.1 V, ambient: 40 C}",
        "fault: {kind: led_open, device: keypad}",
        "expect: {device: keypad, dark: ovp_latched, line: 2, level: 1}",
        "reset",
        "clear: {}",
    )
    assert run.failure is None
    assert run.steps[3]["message"] == "s.yaml:5: set vbat 3.1 V, ambient 40 °C"
    assert run.stepper.given == [(run.steps[6]["time_ns"], "reset")]
    now = run.board.env_get()
    assert (now["vbat_v"], now["ambient_c"], now["faults"]) == (3.1, 40, [])
    run = Run(Show(), WITH_NEIGHBOR).play(
        "set: {neighbor: imu, registers: {2: 0x1F}}", "expect: {neighbor: imu, registers: {2: 31}}"
    )
    assert run.steps[1]["message"] == "s.yaml:3: expect neighbor imu, registers 0x02=0x1F"


def test_old_output_is_dropped_and_the_place_in_it_is_kept():
    show = Show().say("one ").wait(10).say("x" * MAX_OUTPUT + "two one").wait(10)
    firmware = Run(show).firmware
    assert [firmware.wait_for_output(each) for each in ("one", "two", "one")] == [0.001, 0.01, 0]
    assert len(firmware.output) == MAX_OUTPUT
    with pytest.raises(AssertionError, match="should write 'one' within 1 s, but wrote nothing"):
        firmware.wait_for_output("one", timeout=1)


def test_a_hex_colour_inside_a_text_stays_as_it_is():
    text = b'steps:\n  - expect:\n      output: "x, color: #00ff00, y"  # color: #123456\n'
    assert scenario.read(text, Path("s.yaml")).steps[0][1].expect.output == "x, color: #00ff00, y"


def test_the_pytest_twins():
    show = Show().wait(500).color("green", 2000).bursts("red", 3, 2).say("done")
    board = Run(show).under_test()
    assert board.assert_soon(1, device="status", color=(0, 9, 0)) == approx(0.5, abs=0.001)
    board.assert_holds(1.5, device="status", led="led2", current="20..25 mA")
    with pytest.raises(AssertionError, match=r"at 2\.5 s, status should never show red"):
        board.assert_never(1, device="status", color="red")
    assert board._report()["steps"][0]["time_ns"] == approx(2.5 * S, abs=MS)
    board.assert_soon(2, device="status", flashes=3)
    with pytest.raises(AssertionError, match="after 1 s, the program should write 'done'"):
        board.assert_soon(1, output="done")
    with pytest.raises(ValueError, match="did you mean 'color'"):
        board.assert_holds(1, device="status", colour="red")
    with pytest.raises(ValueError, match="is no colour"):
        board.assert_color("status", "color(display-p3 1 0 0)")
    assert codes(board) == set()


def test_the_twins_need_no_program(ncpemu_board):
    send(ncpemu_board, 0x5F, 0x25, 0xBE, 0xE5)  # the chip fades by itself: 25 steps of 40 ms
    ncpemu_board.assert_soon(1, device="status", fading="up", over=1.0)
    ncpemu_board.gpio_set(9, 1)
    began_ns = ncpemu_board.time_ns
    ncpemu_board.assert_current("keypad", KEYPAD_A * 1.02)
    with pytest.raises(AssertionError, match=r"carries 13\.33 mA\. Now: string 13\.33 mA"):
        ncpemu_board.assert_current("keypad", KEYPAD_A * 1.021)
    ncpemu_board.assert_holds(60, device="keypad", dark=False)
    assert ncpemu_board.time_ns == began_ns + 60 * S + MS
    with pytest.raises(ValueError, match="need a program"):
        ncpemu_board.assert_never(1, output="x")


@pytest.mark.parametrize(
    "check",
    [
        lambda board: board.assert_holds(1),
        lambda board: board.assert_soon(1),
        lambda board: board.assert_never(0, device="status", color="red"),
        lambda board: board.assert_color("status", "red", within=1),
        lambda board: board.assert_current("keypad", 0.01, rel=2),
        lambda board: board._firmware.wait_for_output(""),
    ],
)
def test_an_assertion_that_cannot_fail_is_a_finding(check):
    board = Run(Show()).under_test()
    check(board)
    assert codes(board) == {"check-cannot-fail"}


@pytest.mark.system
def test_conditions_work_past_the_bound_of_the_trace():
    show = Show().color("blue", 100).color("dark").toggled(10_000, 0.25, 9000)
    run = Run(show).play(
        "hold: {device: keypad, dark: true, for: 99 ms}",
        "wait: 1 s",
        "hold: {device: keypad, duty: 25 %, for: 7.9 s}",
        "expect: {device: status, flashes: 1, color: blue}",
    )
    assert run.board.trace_vcd(0, 1)["truncated"]
    assert run.failure is None


def test_what_a_failure_says_of_the_output():
    show = Show().say("one\ntwo ERROR 7\nthree\n").wait(10)
    said = {
        "expect: {matches: panic}": "the program should write a match of 'panic', but wrote 'one",
        "never: {matches: 'R 7.'}": None,
        "never: {matches: 'R 7\\n'}": "but wrote 'two ERROR 7'",
        "never: {matches: thr}": "program should never write a match of 'thr', but wrote 'three'",
        "never: {matches: '^o'}": "but wrote 'one'",
        "never: {output: two}": "the program should never write 'two', but did",
    }
    for step, words in said.items():
        steps = ["wait: 5 ms", step] if step.startswith("expect") else [step, "wait: 5 ms"]
        failure = Run(show).play(*steps).failure
        assert words in failure if words else failure is None


def test_a_current_is_that_of_every_flash_but_of_a_fades_present_step():
    show = Show().wait(100).ramp([31], 100).ramp([0], 100).ramp([15], 100).ramp([0], 100)
    run = Run(show.ramp([31], 100).ramp([0], 2000)).to_the_end()
    keys = "device: status, led: led2, flashes: 3, current"
    verdicts(run, {f"{keys}: '> 20 mA'": "carries 10.89 mA", f"{keys}: '> 10 mA'": None})
    run = Run(Show().ramp(range(24, 4, -1), 50).ramp([4], 1000)).play("wait: 510 ms")
    verdicts(run, {"device: status, led: led2, fading: down, current: '< 11 mA'": None})
    verdicts(run.to_the_end(), {"device: status, led: led2, over: 1 s, current: '< 3 mA'": None})


def test_a_duty_near_the_top_has_a_small_margin_too():
    run = Run(Show().blink("red", 980, 20, 5).color("red", 10)).to_the_end()
    keys = "device: status, blinking: 1 Hz, duty"
    said = "status should be lit for 97% of each blink, but is for 98%"
    verdicts(run, {f"{keys}: 97.6 %": None, f"{keys}: 97 %": said})


def test_a_fade_is_placed_at_its_start():
    def fading(*colors):
        show = Show().color(colors[0], 1000)
        for color in colors[1:]:
            show.color(color, 50)
        return Run(show.wait(2000))

    down = [(0, level, 0) for level in range(25, 3, -1)]
    for keys in ("fading: down", "over: 1 s"):
        assert fading(*down).play(f"wait_for: {{device: status, {keys}}}").times_s == approx(
            [1], abs=0.001
        )
    cases = {
        "device: status, fading: up": "status should fade up, but does not fade, and is dark",
        "device: status, over: 1 s": "status should fade over 1 s, but has finished no fade",
    }
    for keys, said in cases.items():
        assert said in Run(Show()).play(f"expect: {{{keys}}}").failure
    across = fading(*[(30 - level, level, 0) for level in range(0, 31, 2)]).play("wait: 1.5 s")
    verdicts(across, {"device: status, fading: up": "fades to another colour from 1 s"})


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("expect: {device: keypad, current: '>= 0 mA'}", "a current of at least 0 A is always met"),
        ("expect: {device: keypad, current: '> 0 mA'}", None),
        ("expect: {device: keypad, duty: 0..100 %}", "a duty of 0 % to 100 % is always met"),
        ("expect: {device: keypad, duty: 0..99 %}", None),
        ("expect: {device: keypad, duty: 1..100 %}", None),
        ("expect: {battery: '>= 0 A'}", "always met"),
        ("never: {device: keypad, current: '< 0 A'}", "a current of less than 0 A is never met"),
        ("never: {device: keypad, current: '<= 0 A'}", None),
        ("never: {device: keypad, duty: '> 100 %'}", "never met"),
        ("never: {device: keypad, duty: '> 99 %'}", None),
    ],
)
def test_a_range_that_leaves_no_way_to_fail(step, words):
    run = Run(Show().timer(1000, 0.5, 200)).play("wait: 100 ms", step, "wait: 10 ms")
    found = [each["message"] for each in run.board.findings_list()["findings"]]
    assert run.failure is None
    assert words in found[0] if words else not found


@pytest.mark.parametrize(
    ("times", "failure", "found"),
    [
        (8, None, set()),
        (3, "has stopped since the one at 4 s", set()),
        (1, None, {"check-cannot-fail"}),
    ],
)
def test_under_a_hold_bursts_must_keep_coming(times, failure, found):
    run = Run(Show().bursts("red", 3, times))
    run.play("wait: 1 s", "hold: {device: status, flashes: 3, for: 12 s}")
    assert failure in run.failure if failure else run.failure is None
    assert codes(run.board) == found


@pytest.mark.parametrize("prompt", ["press: {line: 2}", "send: x", "reset: {}"])
def test_what_was_over_before_a_prompt_is_no_answer_to_it(prompt):
    show = Show().bursts("red", 3, 1).ramp(range(20, 0, -1), 50).color("dark", 2000)
    for keys, words in (("flashes: 1..3", "no burst of flashes"), ("over: 1 s", "no fade")):
        awaited = f"wait_for: {{device: status, {keys}, within: 1 s}}"
        assert Run(show).play("wait: 5 s", awaited).failure is None
        assert Run(show).play("wait: 1 ms", prompt, "wait: 5 s", awaited).failure is None
        assert (
            f"has finished {words} since 5 s"
            in Run(show).play("wait: 5 s", prompt, awaited).failure
        )
        never = f"never: {{device: status, {keys}}}"
        assert Run(show).play("wait: 5 s", never, "wait: 1 s").failure is None


def test_output_from_before_a_reset_does_not_count():
    steps = "wait: 1 s", "reset: {}", "wait_for: {output: ready, within: 1 s}"
    assert "but wrote nothing" in Run(Show().say("ready")).play(*steps).failure
    assert Run(Show().say("ready").wait(1500).say("ready")).play(*steps).failure is None


@pytest.mark.parametrize(("error_ms", "fails"), [(99, False), (101, True)])
def test_a_never_on_the_output_counts_from_when_the_light_came(error_ms, fails):
    show = Show().wait(error_ms).say("ERROR\n")
    show.now_ns = 100 * MS
    show.color("green").events.sort(key=lambda event: event[0])
    steps = "wait_for: {device: status, color: green}", "never: {output: ERROR}", "wait: 1 s"
    assert bool(Run(show).play(*steps).failure) == fails


@pytest.mark.parametrize(("within_ms", "fails"), [(7, False), (5, True)])
def test_so_does_the_time_for_the_output(within_ms, fails):
    run = Run(Show().wait(100).color("green", 6).say("ready\n"))
    run.play(
        "wait_for: {device: status, color: green}",
        f"wait_for: {{output: ready, within: {within_ms} ms}}",
    )
    assert run.failure.endswith("but had not by then") if fails else run.failure is None


def test_a_hold_after_a_fade_sees_the_flash_that_ended_it():
    steps = "wait_for: {device: status, over: 1 s}", "hold: {device: status, dark: true, for: 1 s}"
    for flash_ms in (0, 30):
        show = Show().color("green", 500).ramp(range(20, 0, -1), 50).color("dark", 50)
        if flash_ms:
            show.color("green", flash_ms).color("dark")
        assert bool(Run(show).play(*steps).failure) == bool(flash_ms)


@pytest.mark.parametrize(("length_s", "fails"), [(4.9, False), (5.1, True)])
def test_a_never_has_its_whole_time(length_s, fails):
    run = Run(Show().wait(5000).color("red"))
    run.play(f"never: {{device: status, color: red, for: {length_s} s}}", "wait: 1 ms")
    assert (bool(run.failure), codes(run.board)) == (fails, set())


def test_a_never_on_output_and_light_sees_a_short_overlap():
    never = "never: {output: DONE, device: status, color: red}"
    assert (
        Run(Show().wait(510).say("DONE").wait(20).color("red", 80).color("dark"))
        .play(never, "wait: 1 s")
        .failure
    )
    show = Show().wait(510).color("red", 80).color("dark", 5).say("DONE")
    assert Run(show).play(never, "wait: 1 s").failure is None


@pytest.mark.parametrize(("rest", "fails"), [("23\n", False), ("\n", True)])
def test_a_line_has_not_ended_until_its_newline(rest, fails):
    run = Run(Show().say("temp=1").wait(300).say(rest))
    assert bool(run.play("never: {matches: '^temp=1$'}", "wait: 1 s").failure) == fails


def test_a_hold_on_a_board_whose_program_was_stopped():
    board = Run(Show().color("green", 100)).to_the_end().under_test()
    board._firmware, board._stopped_ns = None, board.time_ns
    board.assert_holds(1, device="status", color="green")
    assert codes(board) == {"check-cannot-fail"}


@pytest.mark.parametrize(("pattern", "found"), [("a*", {"check-cannot-fail"}), ("a+", set())])
def test_a_pattern_that_matches_an_empty_text_cannot_fail(pattern, found):
    run = Run(Show().say("a")).play("wait: 1 ms", f"expect: {{matches: '{pattern}'}}")
    assert (run.failure, codes(run.board)) == (None, found)


@pytest.mark.parametrize(("length", "fails"), [("100 ms", False), ("100.001 ms", True)])
def test_an_edge_at_the_very_end_of_a_never_does_not_count(length, fails):
    run = Run(Show().wait(100).pin(1))
    assert (
        bool(run.play(f"never: {{line: 9, level: 1, for: {length}}}", "wait: 1 s").failure) == fails
    )
