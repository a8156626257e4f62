"""What a run's report says of the battery."""

import json

from playwright.sync_api import expect
from pytest import approx

from ncpemu import Board
from ncpemu.report.data import make_report
from ncpemu.report.run_text import timeline_lines
from tests.emulator.test_html_report import saved
from tests.emulator.test_metrics import scrape
from tests.support import S, send

COIN_CELL = {
    "vbat": 3,
    "battery": {"resistance": 20, "capacity": "90 mAh"},
    "devices": {"light": {"chip": "NCP5623B"}},
}


def test_the_report_has_the_sag_the_drain_and_the_cells_life(page, tmp_path):
    (tmp_path / "b.json").write_text(json.dumps(COIN_CELL))
    program = """
for command in (0x3F, 0x9F, 0x21):
    board.i2c_write(0x38, [command]); board.clock_advance(10**6)
board.clock_advance(3600 * 10**9)
"""
    page.goto(saved(tmp_path, program, "--board=b.json", "--json=r.json").as_uri())
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["battery_life_s"] == approx(90e-3 / 350e-6 * 3600, rel=1e-4)
    found = {each["code"]: each["severity"] for each in report["findings"]}
    assert found == {"battery-sag": "warning", "standby-drain": "warning"}
    expect(page.locator("#story")).to_contain_text("the cell would last about 11 days")
    lane = page.locator(".lane", has_text="light supply")
    lane.locator("canvas").hover(position={"x": 0, "y": 9})
    expect(lane).to_contain_text("2.06 V")


def test_prometheus_counts_the_drain_of_a_battery_as_a_warning(server, client):
    client.create(COIN_CELL)
    send(client, 0x21)
    client.clock_advance(61 * S)
    assert scrape(server)["ncpemu_findings_total", "(private)", "standby-drain", "warning"] == 1


def test_a_chip_that_has_reset_itself_is_not_called_unused():
    board = Board(COIN_CELL)
    send(board, 0x9F, 0x3F)
    board.clock_advance(S)
    lines = timeline_lines(make_report(board, strict=False, allow=()))
    assert lines[0].startswith("light (NCP5623B, off): dark")
