"""Tolerances, ranges, batteries and supplies, as people type them."""

import pytest

from ncpemu import BoardFileError
from ncpemu.config import loader


def read(device="", board=""):
    text = f"{board}\ndevices:\n  x:\n    chip: NCP5623B\n    {device}\n"
    config = loader.read(text.encode(), "my.yaml")
    assert loader.load(loader.as_data(config)) == config
    return config


@pytest.mark.parametrize(
    "typed",
    [
        *("47k5 0.5%", "47.5 kΩ ±0.5 %", "47,5k 0,5%", "47500 +/-0.5%", "47.5K, .5%", "47k5/0.5%"),
        *("47.5k (0.5%)", "47k5±0.5%", "47.5k\u00a00.5\u00a0%", "4.75e4 +-0.5%", "47.5k,0.5%"),
    ],
)
def test_a_tolerance(typed):
    assert read(f"rset: {typed}").devices["x"].rset == (47500, 0.005)


@pytest.mark.parametrize(
    "typed",
    [
        *("1.8..2.4 V", "1.8 V .. 2.4 V", "1,8-2,4V", "1.8 – 2.4 V", "1.8 to 2.4", "1.8…2.4 V"),
        *("1800..2400 mV", "1V8..2V4", "[1.8, 2.4 V]", "2.4..1.8", "1.8~2.4V"),
    ],
)
def test_a_range(typed):
    led = read(f"leds:\n      led1:\n        vf_range: {typed}").devices["x"].leds.led1
    assert (led.vf, led.vf_range) == (2.0, (1.8, 2.4))


def test_a_drop_that_is_left_out_stays_in_its_range():
    assert read("leds: {led1: {vf_range: 2.5..3.5}}").devices["x"].leds.led1.vf == 3.0


@pytest.mark.parametrize("typed", ["90 mAh", "90mah", "0,09 Ah", "90 mA h", "0.09"])
def test_a_capacity(typed):
    assert read(board=f"battery:\n  capacity: {typed}").battery.capacity == 0.09


@pytest.mark.parametrize(
    ("device", "board", "cause"),
    [
        ("rset: 62k1%", "", "rset: '62k1%' should be a value and then a tolerance"),
        ("rset: 1%", "", "should be a value and then a tolerance"),
        ("rset: 62k 100%", "", "more than 50 %"),
        ("rset: 62 V 1%", "", "is in V"),
        ("leds: {led1: {vf_range: 2 V}}", "", "vf_range: should have two ends"),
        ("leds: {led1: {vf: 3, vf_range: 1.8..2.4}}", "", "vf: 3 V is outside the vf_range"),
        ("leds: {led1: {vf_range: 0.1..2.4}}", "", "must be less than vf, 100 mV"),
        ("supply: {enable: LED_EN}", "", "supply.enable: 'LED_EN' is not a line"),
        ("supply: {active: low}", "", "supply.enable: is required"),
        ("supply: {enable: 2}", "buses: {i2c0: {sda: 2, scl: 3}}", "already carries"),
        ("", "logic_dropout: 0.1", "logic: is required"),
        ("", "battery: {capacity: 90 mA}", "is in A, but this value is in Ah"),
        ("", "battery: {capacity: 90}", "did you mean 90 mAh"),
    ],
)
def test_a_mistake_is_named(device, board, cause):
    with pytest.raises(BoardFileError, match=cause):
        read(device, board)
