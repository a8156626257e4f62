import json
import sys

import pytest
from playwright.sync_api import expect

from tests.support import ROOT, cli, tool

STORED = ROOT / "tests/stored/scenario-1.1"
NAME = "</script><img src=x onerror=alert(1)>"
PRELUDE = "import ncpemu; board = ncpemu.Client(); board.clock_claim()\n"
STRIP_COLOR = """(canvas, share) => [...canvas.getContext("2d")
    .getImageData(canvas.width * share, 27 * devicePixelRatio, 1, 1).data.slice(0, 3)]"""


def saved(folder, program, *options, status=0):
    arguments = ["--html=r.html", *options, sys.executable, "-c", PRELUDE + program]
    cli("run", *arguments, cwd=folder, status=status)
    return folder / "r.html"


def test_a_reviewer_sees_the_verdict_the_colours_and_the_frames(page, tmp_path):
    program = """
for data in ([0x3F, 0, 0x5F], [0x40, 0, 0x9F]):
    board.i2c_write(0x38, data); board.clock_advance(5 * 10**9)
    board.gpio_pwm(9, 1000, 0.25)
board.i2c_write(0x38, [0x3F], frequency_hz=1e6)
"""
    page.goto(saved(tmp_path, program, status=1).as_uri())
    expect(page.locator("h1")).to_have_text("Failed: it raised i2c-too-fast.")
    expect(page.locator("#findings")).to_contain_text("Set the I²C clock")
    strip = page.locator(".lane", has_text="status").locator("canvas")
    red, blue = (strip.evaluate(STRIP_COLOR, share) for share in (0.25, 0.75))
    assert (red[0] > 240, red[2] < 20, blue[0] < 20, blue[2] > 240) == (True,) * 4

    strip.hover()  # its middle, where the colour changes
    expect(page.locator(".readout")).to_contain_text("PWM3 = 31")
    strip.hover(position={"x": strip.bounding_box()["width"] * 0.75, "y": 9})
    expect(page.locator(".lane", has_text="status")).to_contain_text("led3 23.2 mA")
    expect(page.locator(".lane", has_text="line9")).to_contain_text("% high")
    page.get_by_role("button", name="Zoom in").click()
    expect(page.locator(".range")).to_have_text("3.750 s to 8.750 s", use_inner_text=True)
    page.get_by_role("button", name="Whole run").click()
    expect(page.locator(".range")).to_have_text("0.000000 s to 10.000 s")


def test_every_name_is_text_and_the_page_fits_a_phone(page, tmp_path):
    device = {"chip": "NCP5623B", "bus": NAME, "leds": {"led1": {"color": NAME}}}
    board = {"buses": {NAME: {}}, "lines": {NAME: 1}, "devices": {NAME: device}}
    (tmp_path / "b.json").write_text(json.dumps(board))
    program = f"board.i2c_write(0x38, [0x3F, 0x5F, 0x5F]); board.gpio_set(1, 1) # {NAME}"
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(saved(tmp_path, program, "--board=b.json").as_uri())
    expect(page.locator(".lane .name", has_text=NAME)).to_have_count(3)
    for part in ("#verdict", "#findings", "#story", "#summary"):
        expect(page.locator(part)).to_contain_text(NAME)
    expect(page.locator("img")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.system
def test_a_busy_hour_stays_under_2_mb(page, tmp_path):
    program = """
import random; random.seed(1)
for _ in range(12):
    calls = []
    for _ in range(600):
        data = [random.randrange(0x21, 0xA0) for _ in range(3)]
        calls += [("i2c.write", {"address": 0x38, "data": data})]
        calls += [("gpio.pwm", {"line": line, "frequency_hz": 997, "duty": random.randrange(9) / 8})
                  for line in (9, 10, 11)]
        calls += [("clock.advance", {"ns": 5 * 10**8})]
    board.pipeline(calls)
"""
    path = saved(tmp_path, program)
    assert path.stat().st_size < 2_000_000
    page.goto(path.as_uri())
    expect(page.locator(".range")).to_contain_text("to 3600.")


def test_the_page_shows_the_baseline_above_the_run(page, tmp_path):
    tool("g++")
    red = (STORED / "lamp.ino").read_text().replace("0x7F", "0x5F").replace("0x60", "0x40")
    (tmp_path / "red.ino").write_text(red)
    options = ["--for=5s", "--baseline", STORED / "report.json", "--html", tmp_path / "r.html"]
    cli("run", *options, tmp_path / "red.ino", status=1)
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.locator("h1")).to_contain_text("status differs from the baseline in its colour")
    read = """(canvas, y) => [...canvas.getContext("2d")
        .getImageData(canvas.width * 0.11, y * devicePixelRatio, 1, 1).data.slice(0, 2)]"""
    strips = page.locator(".lane", has_text="status").locator("canvas")
    (_, green), (red, _) = strips.nth(0).evaluate(read, 12), strips.nth(1).evaluate(read, 27)
    assert (green, red > 100) == (255, True)
    expect(page.locator(".lane .name", has_text="Baseline").first).to_be_visible()
