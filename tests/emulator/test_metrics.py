import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support import FULL_A, KEYPAD_A, Server, eventually, fetch, free_port, run, send, tool


@pytest.fixture
def server():
    with Server("--clock=virtual", "--mqtt", f"mqtt://127.0.0.1:{free_port()}") as running:
        yield running


def scrape(server):
    families = text_string_to_metric_families(fetch(f"{server.url}/metrics")[1])
    return {
        (sample.name, *(sample.labels[key] for key in sorted(sample.labels))): sample.value
        for family in families
        for sample in family.samples
    }


def test_values_are_read_at_scrape_time_and_promtool_is_clean(server):
    odd = 'a"} 1\\'
    with server.client() as client:
        client.gpio_pwm(9, 1000, 0.5)
        client.i2c_write(0x39, [])
        client.clock_advance(10**6)
        kept = client.create({"devices": {odd: {"chip": "NCP5623B"}}}, keep=True)["board"]
        seen = scrape(server)
        text = fetch(f"{server.url}/metrics")[1]
    assert seen["ncpemu_led_current_amperes", "demo", "keypad", "string"] == pytest.approx(
        KEYPAD_A / 2
    )
    assert seen["ncpemu_led_duty_ratio", kept, odd, "led1"] == 0
    assert seen["ncpemu_i2c_transfers_total", "demo", "nack"] == 1
    assert seen["ncpemu_findings_total", "demo", "i2c-no-ack", "info"] == 1
    assert (seen["ncpemu_connections",], seen["ncpemu_boards", "private"]) == (1, 1)
    result = run(tool("promtool", "prometheus"), "check", "metrics", input=text)
    assert result.stdout + result.stderr == ""


def test_short_lived_boards_add_no_series_and_counters_never_fall(server):
    series = []
    for _ in range(20):
        with server.client() as client:
            client.create()
            client.i2c_write(0x38, [0])
            client.board_reset()
            series.append(set(scrape(server)))
    assert all(each == series[0] for each in series)
    eventually(lambda: scrape(server)["ncpemu_boards", "private"] == 0)
    assert scrape(server)["ncpemu_i2c_transfers_total", "(private)", "ack"] == 20


def test_a_chips_supply_sags_and_the_boards_does_not(server):
    with server.client() as client:
        config = {"battery": {"resistance": 5}, "devices": {"x": {"chip": "NCP5623B"}}}
        kept = client.create(config, keep=True)["board"]
        send(client, 0x3F, 0x5F)
        client.clock_advance(10**6)
        seen = scrape(server)
    assert seen["ncpemu_supply_voltage_volts", kept] == 3.6
    sagged_v = 3.6 - 5 * (FULL_A + 0.66e-3)
    assert seen["ncpemu_device_supply_voltage_volts", kept, "x"] == pytest.approx(sagged_v)
