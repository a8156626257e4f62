"""A battery that sags, rails of a chip's own, enable lines, and chips that stay awake."""

import pytest
from pytest import approx

from ncpemu import Board
from ncpemu.report.battery_life import battery_life_in_words, battery_life_s
from tests.support import FULL_A, MS, US, WHITE, S, amps, codes, frame, send, settled, single

OWN_A = 0.66e-3
"""What a lit NCP5623 draws for itself."""
RED, BLUE = (0x3F, 0x5F), (0x3F, 0x9F)
HOUR = 3600 * S


def cell(ohms, volts=3.0, **more):
    return {"vbat": volts, "battery": {"resistance": ohms, "capacity": "90 mAh"}, **more}


def found(board, code):
    return [each for each in board.findings_list()["findings"] if each["code"] == code]


def pair(board, **second):
    return Board(
        {"devices": {"x": {"chip": "NCP5623B"}, "y": {"chip": "NCP5623C", **second}}} | board
    )


@pytest.mark.parametrize(("commands", "pump"), [(RED, 1), (BLUE, 2), ((0x3F, 0x41), 1)])
def test_the_sag_of_one_chip_is_that_of_its_pulses(commands, pump):
    board = single("NCP5623B", cell(5))
    send(board, *commands)
    assert settled(board)["supply_v"] == approx(3.0 - 5 * (pump * FULL_A + OWN_A))
    assert not codes(board)
    send(board, 0x00)
    assert settled(board)["supply_v"] == approx(3.0 - 5 * 0.8e-6)


def test_one_chip_pulls_another_into_doubling():
    """Blue needs 3.325 V at 1×, and alone leaves 3.381 V. With red beside it, 3.261 V are left."""
    board = pair(cell(5, 3.5))
    send(board, *BLUE)
    assert settled(board)["pump_mode"] == 1
    send(board, *RED, address=0x39)
    assert settled(board)["pump_mode"] == 2
    expected_v = 3.5 - 5 * (2 * FULL_A + OWN_A + FULL_A + OWN_A)
    assert [settled(board, each)["supply_v"] for each in "xy"] == approx([expected_v] * 2)


def test_a_boost_converter_runs_as_on_an_ideal_supply_of_the_sagged_voltage():
    board = single("NCP5006", cell(8, 3.6))
    board.gpio_pwm(9, 1000, 0.1)
    volts = settled(board)["supply_v"]
    ideal = single("NCP5006", {"vbat": volts})
    ideal.gpio_set(9, 1)
    assert volts == approx(3.6 - 8 * settled(ideal)["ibat_a"])
    assert volts < 3.6 - 8 * (10.2 * 0.2 / 15) / 3.6


def test_a_chip_that_browns_itself_out_resets_its_neighbour_too():
    board = pair(cell(20))
    send(board, 0x25, address=0x39)
    send(board, *BLUE)
    for name in "xy":
        state = settled(board, name)
        assert (state["dark_because"], state["registers"]["iled"]) == ("never_programmed", 0)
    assert codes(board) == {"battery-sag"}
    assert "to 2.05 V" in found(board, "battery-sag")[0]["message"]  # 3 − 20 × (47.11 + 0.35) mA
    send(board, 0x34, 0x5F)
    assert amps(settled(board)) == approx(FULL_A / 11)


def test_the_rest_of_a_frame_is_refused_after_a_reset():
    board = single("NCP5623B", cell(20))
    send(board, 0x3F)
    settled(board)
    assert board.i2c_write(0x38, [0x9F, 0x70, 0x5F])["written"] == 1


@pytest.mark.parametrize("chip", ["NCP5006", "NCP5008"])
@pytest.mark.parametrize("pulsed", [False, True])
def test_a_chip_that_its_pins_restart_stays_down_until_they_change(chip, pulsed):
    board = single(chip, cell(150))
    line, on = (9, 1) if chip == "NCP5006" else (4, 0)
    board.gpio_set(8, 0)
    board.gpio_pwm(line, 1000, 0.5) if pulsed else board.gpio_set(line, on)
    board.clock_advance(1000 * HOUR)
    assert board.device_get("x")["mode"] == "unpowered"
    assert [each["count"] for each in found(board, "battery-sag")][-1] == 2
    board.gpio_set(line, 1 - on)
    assert settled(board)["supply_v"] == approx(3.0, abs=1e-3)


@pytest.mark.parametrize("ohms", [2, 30])
def test_timers_that_are_played_edge_by_edge_come_to_rest(ohms):
    chip = {"chip": "NCP5006", "pins": {"en": 9}, "fb_dimming": {"line": 10, "c3": "none"}}
    other = chip | {"fb_dimming": {"line": 11, "c3": "none"}}
    board = Board(cell(ohms, 3.6) | {"devices": {"x": chip, "y": other}})
    board.gpio_pwm(10, 1000, 0.5)
    board.gpio_pwm(11, 700, 0.5)
    board.gpio_set(9, 1)
    board.clock_advance(HOUR)
    assert (board.device_get("x")["mode"], "battery-sag" in codes(board)) == (
        ("on", False) if ohms == 2 else ("unpowered", True)
    )


def test_limits_are_judged_at_the_sagged_voltage():
    """About 35 mA at 4.2 V, and under 30 mA once 6 Ω have taken 0.74 V."""
    for ohms, raised in ((0, {"led-overcurrent"}), (6, set())):
        board = single("NCP5008", cell(ohms, 4.2), leds={"max_current": "33 mA"})
        frame(board, 7)
        settled(board)
        assert codes(board) == raised


def test_a_stalled_converter_is_found_on_a_battery():
    board = single("NCP5008", cell(0.1, 3.6), inductor_esr=20)
    frame(board, 7)
    settled(board)
    assert "out-of-regulation" in codes(board)


def test_a_rail_of_its_own_neither_loads_the_battery_nor_follows_it():
    board = pair(cell(20), supply={"voltage": "5 V"})
    send(board, *WHITE, address=0x39)
    board.env_set(vbat_v=2.8)
    state = settled(board, "y")
    assert (state["supply_v"], state["ibat_a"]) == (5, 0)
    assert state["rail_a"] == approx(3 * FULL_A + OWN_A)
    assert settled(board)["supply_v"] == approx(2.8, abs=1e-4)
    assert board.trace_summary()["summary"]["y"]["battery_mean_a"] == 0


@pytest.mark.parametrize(("active", "on"), [("high", 1), ("LOW", 0)])
def test_an_enable_line_must_be_driven(active, on):
    supply = {"enable": "LED_EN", "active": active}
    board = single("NCP5623B", {"lines": {"LED_EN": 10}, "logic": 3.3}, supply=supply)
    for level in (None, 1 - on):
        board.gpio_set(10, level)
        assert not board.i2c_write(0x38, [0x3F])["ack"]
    assert codes(board, "warning", "error") == {"chip-not-reached"}
    assert "line 10 (LED_EN)" in found(board, "chip-not-reached")[0]["message"]
    board.gpio_set(10, on)
    send(board, *RED)
    assert amps(settled(board)) == approx(FULL_A)
    board.gpio_set(10, None)
    assert (settled(board)["supply_v"], settled(board)["ibat_a"]) == (0, 0)
    board.gpio_set(10, on)
    assert settled(board)["dark_because"] == "never_programmed"
    assert not codes(board, "warning", "error")


def test_no_ack_is_promised_where_firmware_can_take_the_supply_away():
    for made in (single("NCP5623B", supply={"enable": "high"}), single("NCP5623B", cell(1))):
        assert made.call("clock.lease")["buses"]["i2c0"][1:] == []
    assert single("NCP5623B").call("clock.lease")["buses"]["i2c0"][1:] == [0x38]


def test_a_pin_of_a_chip_that_is_switched_off():
    board = single("NCP5006", {"logic": 3.3}, supply={"enable": 10})
    board.gpio_set(9, 0)
    assert not codes(board)
    board.gpio_set(9, 1)
    assert codes(board) == {"chip-not-reached", "driven-while-unpowered"}
    board.gpio_force(10, 1)
    assert board.device_get("x")["mode"] == "on"
    assert "chip-not-reached" not in codes(board)


def test_one_line_may_switch_the_supply_and_enable_the_chip():
    board = single("NCP5006", {"logic": 3.3}, supply={"enable": 9})
    for level in (1, 0, 1):
        board.gpio_set(9, level)
        assert settled(board)["mode"] == ("on" if level else "unpowered")
    assert not codes(board)


def test_pwm_on_an_enable_line_is_reported():
    board = single("NCP5623B", supply={"enable": 10})
    board.gpio_pwm(10, 1000, 0.5)
    assert codes(board) == {"not-modelled"}


@pytest.mark.parametrize(("dropout", "raised"), [({"logic_dropout": 0.1}, False), ({}, True)])
def test_logic_follows_the_cell_down(dropout, raised):
    fresh = single("NCP5623B", {"vbat": 3.7, "logic": 3.3} | dropout)
    fresh.env_set(vbat_v=2.9)
    loaded = single("NCP5623B", cell(20, 3.4, logic=3.3, **dropout))
    send(loaded, *RED)
    settled(loaded)
    assert ["absolute-maximum" in codes(each) for each in (fresh, loaded)] == [raised] * 2


def test_standby_drain_needs_a_minute_with_no_light_and_no_shutdown():
    board = single("NCP5623B")
    for pause in (0x5F, 0x00, 0x5F):
        send(board, 0x3F, 0x40)
        board.clock_advance(59 * S)
        send(board, pause)
        board.clock_advance(100 * S)
    assert not codes(board)
    for step in range(7):
        send(board, 0x40, 0x20 + step)
        board.clock_advance(10 * S)
    board.clock_advance(HOUR)
    (finding,) = board.findings_list()["findings"]
    assert (finding["code"], finding["severity"], finding["count"]) == ("standby-drain", "info", 1)
    assert "draws 350 µA. Shut down it would draw 800 nA" in finding["message"]


@pytest.mark.parametrize(("asleep_ms", "drains"), [(0, True), (700, True), (1000, False)])
def test_a_short_shutdown_does_not_restart_the_minute(asleep_ms, drains):
    board = single("NCP5623B")
    for _ in range(250):
        send(board, 0x00)
        board.clock_advance(asleep_ms * MS)
        send(board, 0x40)
        board.clock_advance(S)
    assert [each["count"] for each in found(board, "standby-drain")] == [1] * drains


def test_light_restarts_the_minute_also_after_a_shutdown():
    board = single("NCP5623B")
    for _ in range(3):
        send(board, 0x3F, 0x40)
        board.clock_advance(59 * S)
        send(board, 0x00, 0x5F)
        board.clock_advance(MS)
    assert not codes(board)


def test_a_chip_select_left_low_drains_too():
    board = single("NCP5008")
    board.gpio_set(4, 0)
    board.clock_advance(60 * S + US)
    assert "600 µA. Shut down it would draw 3 µA" in found(board, "standby-drain")[0]["message"]


def test_battery_life_is_the_capacity_over_the_mean_current():
    board = single("NCP5623B", cell(20))
    send(board, 0x3F)
    board.clock_advance(HOUR + MS)
    summary = board.trace_summary()["summary"]
    life_s = battery_life_s(board.board_describe()["config"], summary)
    assert life_s == approx(90e-3 / 350e-6 * 3600, rel=1e-4)
    assert battery_life_in_words(life_s).endswith("about 11 days.")
    assert battery_life_s(single("NCP5623B").board_describe()["config"], summary) is None
