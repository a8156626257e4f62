import json
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.support import MS, NCPEMU, US, S, Server, codes, eventually, send


def card(page, name):
    return page.locator(f'[data-device="{name}"]')


def test_the_socket_changes_the_page_and_the_page_changes_the_board(page, server, client):
    page.goto(server.url)
    page.locator("#board").select_option(client.hello()["board"])
    expect(page.locator("#clock")).to_contain_text("virtual")
    expect(card(page, "status")).to_contain_text("No command, latch or enable")
    send(client, 0x3F, 0x5F, 0x9F)
    client.i2c_write(0x38, [0x3F, 0x7F])
    expect(card(page, "status")).to_contain_text("23.2 mA")
    expect(card(page, "status")).to_contain_text("#FF00FF")
    expect(page.locator("#traffic")).to_contain_text("PWM3 = 31")
    expect(page.locator("#findings")).to_contain_text("Send one command a frame")

    page.get_by_label("Supply").press("ArrowLeft")
    eventually(lambda: client.env_get()["vbat_v"] == 3.55)
    page.get_by_label("Light on backlight").press("ArrowRight")
    eventually(lambda: client.env_get()["photo_a"] == {"backlight": 0.5e-6})
    page.get_by_label("Bytes").fill("25 70 0x61")
    page.get_by_label("Bytes").press("Enter")
    eventually(lambda: client.device_get("status")["registers"]["pwm"] == [31, 1, 31])
    page.locator("[name=line]").select_option("9")
    page.get_by_role("button", name="High").click()
    page.locator("[name=fault]").select_option(label="keypad string: open LED")
    page.get_by_role("button", name="Inject").click()
    eventually(lambda: "ovp-tripped" in codes(client))
    page.get_by_role("button", name="Mend").click()
    eventually(lambda: not client.env_get()["faults"])
    with page.expect_download() as download:
        page.get_by_role("button", name="Save VCD").click()
    assert download.value.path().read_text() == client.trace_vcd()["vcd"]
    page.get_by_role("button", name="Reset board").click()
    expect(page.locator("#traffic li")).to_have_count(0)
    expect(page.locator("#findings li")).to_have_count(0)


@pytest.mark.parametrize("pause_ms", [0, 100], ids=["events come late", "events come between"])
@pytest.mark.system
def test_what_happens_while_a_board_loads_is_shown_once(page, server, client, pause_ms):
    """The page's first five requests go one by one, with a write after each."""
    steps, waiting, replies, links = range(1, 6), [], [], []

    def intercept(browser):
        link = browser.connect_to_server()
        links.append(link)

        def from_browser(message):
            held = "board.list" not in message and len(replies) < len(steps)
            waiting.append(message) if held or waiting else link.send(message)

        def from_server(message):
            browser.send(message)
            if "time_ns" in json.loads(message).get("result", {}):
                replies.append(message)

        browser.on_message(from_browser)
        link.on_message(from_server)

    page.route_web_socket("**/ws", intercept)
    page.goto(f"{server.url}/#board={client.hello()['board']}")
    for step in steps:
        eventually(lambda: page.wait_for_timeout(1) or waiting)
        links[0].send(waiting.pop(0))
        eventually(lambda step=step: page.wait_for_timeout(1) or len(replies) >= step)
        send(client, 0x20 + step)
        page.wait_for_timeout(pause_ms)
    while waiting:
        links[0].send(waiting.pop(0))

    send(client, 0x26)
    newest_first = [re.compile(f"current step {step}$") for step in range(6, 0, -1)]
    expect(page.locator("#traffic li")).to_have_text(newest_first)
    expect(card(page, "status")).to_contain_text("iled 6")


def test_names_are_text_and_fit_a_phone(page, server, client):
    name = "<img src=x onerror=alert(1)>" + "W" * 30
    device = {"chip": "NCP5623B", "bus": name, "leds": {"led1": {"color": name}}}
    client.create(
        {"name": name, "buses": {name: {}}, "lines": {name: 1}, "devices": {name: device}}
    )
    client.i2c_write(0x38, [0x3F, 0x5F])
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(server.url)
    page.locator("#board").select_option(client.hello()["board"])
    for part in (".card h2", "#findings", "#traffic"):
        expect(page.locator(part).first).to_contain_text(name)
    expect(page.locator("main img")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.system
def test_the_demo_with_a_token_and_a_restart(page):
    with Server("--token=open sesame", command=[*NCPEMU, "demo"]) as first:
        page.goto(first.url)
        page.get_by_label("token").fill("open sesame")
        page.keyboard.press("Enter")
        expect(page.locator(".mode.on")).to_have_count(4)
        expect(card(page, "status")).to_contain_text("iled 30")
        assert "sesame" not in page.url
        with first.client(token="open sesame") as client:
            assert not codes(client, "error")
    expect(page.locator("#link")).to_have_text("Reconnecting")
    with Server("ncp5006", "--token=open sesame", "--http-port", first.http_port):
        expect(page.locator(".card")).to_have_count(1)


@pytest.mark.system
def test_a_fast_run_fills_the_timeline_from_history_and_can_be_paused(page, server, client):
    send(client, 0x3F)
    for _ in range(10):
        for command in (0x5F, 0x40):
            send(client, command)
            client.clock_advance(500 * MS)
    client.gpio_sequence([(3750 * US, 9, 1), (1250 * US, 9, 0)] * 100)
    client.i2c_write(0x38, [0x3F, 0x5F])
    page.goto(f"{server.url}/#board={client.hello()['board']}")
    expect(page.locator(".range")).to_contain_text("to 10.501 s")
    page.locator(".lane", has_text="status").locator("canvas").hover()
    expect(page.locator(".readout")).to_contain_text("status: blinking 1.00 Hz, 50 %")
    expect(card(page, "keypad")).to_contain_text("3.33 mA")
    expect(card(page, "status").locator(".badge")).to_have_text("1 warning")
    expect(card(page, "keypad").locator(".badge")).to_be_hidden()

    page.get_by_role("button", name="Pause").click()
    client.clock_advance(5 * S)
    expect(card(page, "keypad")).to_contain_text("Dark")
    expect(page.locator("#clock")).to_contain_text("15.501 s")
    expect(page.locator(".range")).to_contain_text("to 10.501 s")
    page.get_by_role("button", name="Resume").click()
    expect(page.locator(".range")).to_contain_text("to 15.501 s")


def test_an_address_that_names_no_board_says_so(page, server):
    page.goto(f"{server.url}/#board=<b>gone")
    expect(page.locator("#missing")).to_contain_text("no board named “<b>gone”")


@pytest.mark.system
def test_the_dashboard_can_be_held_open_after_a_run(page):
    program = "import ncpemu; ncpemu.Client().gpio_set(9, 1); exit(3)"
    command = [*NCPEMU, "run", "--hold", "--http-port=0", sys.executable, "-c", program]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = process.stderr.readline().split()[-1]
            assert any("stays open" in line for line in process.stderr)
            page.goto(url)
            expect(card(page, "keypad")).to_contain_text("13.3 mA")
        finally:
            process.terminate()
    assert process.returncode == 3


def test_a_card_shows_the_supply_at_the_pin(page, server, client):
    device = {"chip": "NCP5623B", "supply": {"enable": 10}}
    made = client.create({"battery": {"resistance": 5}, "devices": {"x": device}})
    page.goto(f"{server.url}/#board={made['board']}")
    expect(card(page, "x")).to_contain_text("Supply0 V")
    client.gpio_set(10, 1)
    send(client, 0x3F, 0x5F)
    client.clock_advance(MS)
    expect(card(page, "x")).to_contain_text("Supply3.48 V")  # 3.6 V − 5 Ω × 23.9 mA
    expect(card(page, "x")).to_contain_text("ENABLE 10")
