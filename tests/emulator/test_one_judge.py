"""Shows drawn at random: the truth passes, each near miss fails, and the timeline agrees."""

import random

import pytest
from pytest import approx

from tests.shows import RGB, Run, Show
from tests.support import MS

COLORS = [each for each in RGB if each != "dark"]
MAKERS = ["chip", "timer", "firmware", "firmware over I²C"]
QUICK_SEEDS = 3


def seeds():
    slow = [pytest.param(seed, marks=pytest.mark.system) for seed in range(QUICK_SEEDS, 30)]
    return pytest.mark.parametrize("seed", [*range(QUICK_SEEDS), *slow])


class Lamp:
    """One way to dim a light, with its rate, duty and colour drawn."""

    def __init__(self, maker, name, seed):
        self.draw = draw = random.Random(f"{maker} {name} {seed}")
        self.maker, self.device = maker, "keypad" if maker in ("timer", "firmware") else "status"
        self.color = "white" if self.device == "keypad" else draw.choice(COLORS)
        self.other = draw.choice([each for each in COLORS if each != self.color])
        self.hertz = draw.choice(
            [60, 2000, draw.uniform(61, 900)]
            if maker == "timer"
            else [60, draw.uniform(61, 140), draw.uniform(140, 300)]
        )
        self.duty, self.lead_ms = draw.uniform(0.2, 0.8), draw.uniform(2500, 3000)
        if maker == "chip":  # its PWM has 32 slots
            self.duty = round(self.duty * 32) / 32

    def show(self):
        return Show().wait(self.lead_ms)

    def lit(self, show, ms, part=1.0):
        duty = self.duty * part
        if self.maker == "chip":
            show.color(tuple(round(32 * duty) if each else 0 for each in RGB[self.color]), ms)
        elif self.maker == "timer":
            show.timer(self.hertz, duty, ms)
        else:
            show.toggled(self.hertz, duty, ms, self.color if self.device == "status" else None)

    def dark(self, show, ms):
        show.color("dark", ms) if self.device == "status" else show.pin(0, ms)

    def judge(self, run, kind, keys):
        return run.play(f"{kind}: {{device: {self.device}, {keys}}}").failure

    def near_misses(self, run, true, misses):
        assert self.judge(run, "expect", true) is None
        for miss in misses:
            assert self.judge(run, "expect", miss), miss


@seeds()
@pytest.mark.parametrize("maker", MAKERS)
def test_a_steady_light_and_one_glitch(maker, seed):
    lamp = Lamp(maker, "steady", seed)
    before_ms, glitch_ms = lamp.draw.uniform(200, 600), lamp.draw.uniform(20, 40)
    for has_glitch in (False, True):
        show = lamp.show()
        lamp.lit(show, before_ms + (0 if has_glitch else 600))
        if has_glitch:
            lamp.dark(show, glitch_ms)
            lamp.lit(show, 600)
        run = Run(show)
        assert lamp.judge(run, "wait_for", f"color: {lamp.color}") is None
        assert run.times_s == approx([lamp.lead_ms / 1000], abs=0.001)
        failure = lamp.judge(run, "hold", f"color: {lamp.color}, for: {before_ms + 400:.1f} ms")
        if has_glitch:
            assert "is dark" in failure
            assert run.times_s == approx([(lamp.lead_ms + before_ms) / 1000], abs=0.017)
        else:
            assert failure is None
            led = f"led: led{RGB[lamp.color].index(31) + 1}, " if lamp.device == "status" else ""
            true = f"{led}duty: {lamp.duty:.3f}, tolerance: 2 %"
            wrong = [f"color: {lamp.other}", "dark: true", "blinking: 0.1..59 Hz", "flashes: 1"]
            lamp.near_misses(run, true, [*wrong, f"{led}duty: {lamp.duty + 0.05:.3f}"])
        kinds = [each["kind"] for each in run.to_the_end().spans(lamp.device)]
        assert kinds == ["dark", "steady"] * (2 if has_glitch else 1)


@seeds()
@pytest.mark.parametrize("maker", MAKERS)
def test_a_blink(maker, seed):
    lamp = Lamp(maker, "blink", seed)
    period_ms, part = lamp.draw.uniform(500, 900), lamp.draw.uniform(0.3, 0.7)
    show, rate = lamp.show(), 1000 / period_ms
    for _ in range(5):
        lamp.lit(show, part * period_ms)
        lamp.dark(show, (1 - part) * period_ms)
    run = Run(show).play(f"wait: {lamp.lead_ms + lamp.draw.uniform(3, 4.9) * period_ms:.3f} ms")
    true = f"blinking: {rate:.4f} Hz"
    misses = [f"blinking: {rate * off:.4f} Hz" for off in (0.9, 1.1)]
    misses += [f"{true}, duty: {part + off:.3f}" for off in (-0.09, 0.09)]
    misses += [f"{true}, color: {lamp.other}", "flashes: 1..9"]
    lamp.near_misses(run, f"{true}, duty: {part:.3f}, color: {lamp.color}", misses)
    _, span = run.to_the_end().spans(lamp.device)
    assert (span["kind"], span["count"]) == ("blinking", 5)
    assert (span["frequency_hz"], span["duty"]) == approx((rate, part), abs=0.04)
    run = Run(show)
    assert lamp.judge(run, "wait_for", f"{true}, within: 3 s") is None
    assert run.times_s == approx([span["from_ns"] / 1e9], abs=0.001)


@seeds()
@pytest.mark.parametrize("maker", MAKERS)
def test_a_blink_code(maker, seed):
    lamp = Lamp(maker, "code", seed)
    count, lit_ms, gap_ms = lamp.draw.randint(2, 6), *(lamp.draw.uniform(60, 200) for _ in "ab")
    show, pause_ms = lamp.show(), lamp.draw.uniform(500, 1500)
    period_ms = count * (lit_ms + gap_ms) + pause_ms
    for _ in range(5):
        for _ in range(count):
            lamp.lit(show, lit_ms)
            lamp.dark(show, gap_ms)
        show.wait(pause_ms)
    run = Run(show).play(f"wait: {lamp.lead_ms + lamp.draw.uniform(3, 4.9) * period_ms:.3f} ms")
    misses = [f"flashes: {count - 1}", f"flashes: {count + 1}", "blinking: 0.1..59 Hz"]
    misses += [f"flashes: {count}, color: {lamp.other}"]
    lamp.near_misses(run, f"flashes: {count}, color: {lamp.color}", misses)
    _, span = run.to_the_end().spans(lamp.device)
    assert (span["kind"], span["flashes"]) == ("repeating", count)
    assert span["period_ns"] == approx(period_ms * MS, rel=0.005)


@seeds()
@pytest.mark.parametrize("maker", MAKERS)
def test_a_fade(maker, seed):
    lamp = Lamp(maker, "fade", seed)
    lamp.duty, length_ms, show = 0.95, lamp.draw.uniform(1000, 2000), lamp.show()
    way, other_way = lamp.draw.sample(["up", "down"], 2)
    parts = [0.2 + 0.8 * step / 24 for step in range(25)][:: 1 if way == "up" else -1]
    step_ms = round(length_ms / 24 * lamp.hertz / 1000) * 1000 / lamp.hertz  # whole cycles
    for index, part in enumerate(parts):
        cycles_ms = 1000 / lamp.hertz * round(0.6 * lamp.hertz)
        lamp.lit(show, step_ms if 0 < index < 24 else cycles_ms, part)
    run, over_s = Run(show).to_the_end(), 24 * step_ms / 1000
    misses = [f"fading: {other_way}, over: {over_s:.3f} s"]
    misses += [f"fading: {way}, over: {over_s * off:.3f} s" for off in (0.75, 1.25)]
    lamp.near_misses(run, f"fading: {way}, over: {over_s:.3f} s, color: {lamp.color}", misses)
    seen = [(each["kind"], each.get("direction")) for each in run.spans(lamp.device)]
    assert seen == [("dark", None), ("steady", None), ("fading", way), ("steady", None)]
