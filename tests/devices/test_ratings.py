"""The limits of parts and packages, and what differs between the parts of a family."""

import pytest
from pytest import approx

from tests.support import WHITE, amps, codes, frame, send, settled, single


def messages(board, code):
    return [each["message"] for each in board.findings_list()["findings"] if each["code"] == code]


@pytest.mark.parametrize("chip", ["NCP5623", "NCP5623DTBR2G"])
def test_with_no_pump_the_leds_hang_on_the_supply(chip):
    board = single(chip, {"vbat": 3.0}, rset="82k")
    send(board, *WHITE)
    state = settled(board)
    green_a = (3.0 - 0.1 - 2.8) / 10
    assert [amps(state, "led1"), amps(state, "led2")] == approx([0.6 / 82e3 * 2400, green_a])
    assert (amps(state, "led3"), state["pump_mode"], state["vout_v"]) == (0, 1, 3.0)
    assert codes(board) == {"out-of-regulation"}


@pytest.mark.parametrize(("chip", "each_a"), [("NCP5623D", 0.036), ("NCP5623A", 0.030)])
def test_the_limits_of_the_pump_need_a_pump(chip, each_a):
    board = single(chip, {"vbat": 4.0}, rset="40k")
    send(board, *WHITE)
    assert amps(settled(board)) == approx(each_a)
    assert ("output-overload" in codes(board)) == (chip == "NCP5623A")


@pytest.mark.parametrize(("total_a", "raised"), [(0.0351, True), (0.035, False)])
def test_the_guarantee_falls_on_below_three_volts(total_a, raised):
    board = single("NCP5623B", {"vbat": 2.7}, rset=0.6 * 2400 * 3 / total_a)
    send(board, *WHITE)
    found = messages(board, "output-overload")
    assert ["nothing is guaranteed below 3.0 V" in each for each in found] == [True] * raised


@pytest.mark.parametrize(
    ("logic_v", "raised"),
    [
        (3.0, set()),
        (3.01, {"logic-overdrive"}),
        (3.3, {"logic-overdrive"}),
        (3.31, {"absolute-maximum"}),
    ],
)
def test_sda_and_scl_may_overshoot(logic_v, raised):
    assert codes(single("NCP5623B", {"vbat": 3.0, "logic": logic_v})) == raised


@pytest.mark.parametrize(
    ("loss_w", "ambient_c", "raised"), [(0.201, 85, True), (0.199, 85, False), (0.25, 84.9, False)]
)
def test_the_dissipation_is_rated_from_85_degrees(loss_w, ambient_c, raised):
    """Three 2 V LEDs at 1× from 5 V, and 0.66 mA for the chip."""
    each_a = (loss_w - 5 * 0.66e-3) / (3 * (5 - 2))
    leds = {name: {"vf": 2, "rd": 0} for name in ("led1", "led2", "led3")}
    board = single("NCP5623B", {"vbat": 5, "ambient": ambient_c}, rset=1440 / each_a, leds=leds)
    send(board, *WHITE)
    expected = ["The dissipation is 201 mW, above the absolute maximum of 200 mW."]
    assert messages(board, "absolute-maximum") == expected * raised


@pytest.mark.parametrize(("vbat_v", "raised"), [(5.5, True), (3.6, False)])
def test_the_peak_is_judged_with_its_overshoot(vbat_v, raised):
    """347 mA are programmed, and in 60 ns 3.3 µH gain (Vbat − 4.2 Ω × 0.38 A) / 55 Ω more."""
    leds = {"series": 3, "parallel": 3, "vf": 3.5}
    board = single(
        "NCP5008", {"vbat": vbat_v}, rref="20k", inductor="3.3uH", inductor_esr=0.2, leds=leds
    )
    frame(board, 7)
    assert settled(board)["inductor_peak_a"] == approx(1.24 / 20e3 * 746 * 7.5)
    assert any("peak is 41" in each for each in messages(board, "output-overload")) == raised


@pytest.mark.parametrize(("corner", "share"), [("low", 0.95), ("high", 1.05)])
def test_the_peak_of_an_ncp5008_is_five_percent_off_in_all(corner, share):
    board = single("NCP5008", {"corner": corner})
    frame(board, 7)
    assert settled(board)["inductor_peak_a"] == approx(1.24 / 30e3 * 746 * 7.5 * share)


@pytest.mark.parametrize(("rating_v", "raised"), [(23.6, True), (23.7, False)])
def test_an_open_led_charges_the_capacitor_before_the_protection_trips(rating_v, raised):
    board = single("NCP5006", capacitor_rating=rating_v)
    board.fault_set("led_open", device="x")
    board.gpio_set(9, 1)
    assert ("part-rating" in codes(board)) == raised


def test_only_what_a_datasheet_says_refers_to_it():
    board = single("NCP5623B")
    board.i2c_write(0x38, [0x3F, 0x5F], frequency_hz=500e3)
    cited = {
        each["code"]: "datasheet" in each["reference"] for each in board.findings_list()["findings"]
    }
    assert cited == {"i2c-too-fast": True, "i2c-byte-dropped": False}
