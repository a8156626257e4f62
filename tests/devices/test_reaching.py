"""`chip-not-reached`: firmware tried to reach a chip, and never did."""

import pytest

from tests.support import banged, codes, single

TWO_BUSES = {"buses": {"i2c0": {}, "i2c1": {}}}


def whole(board, address, data):
    board.i2c_write(address, data)


def by_hand(board, address, data):
    board.gpio_sequence(banged([address << 1, *data]))


def not_reached(board):
    found = board.findings_list()["findings"]
    return [each for each in found if each["code"] == "chip-not-reached"]


@pytest.mark.parametrize("write", [whole, by_hand])
@pytest.mark.parametrize(
    ("chip", "section", "address", "slip"),
    [
        ("NCP5623B", {}, 0x70, "R/W bit"),
        ("NCP5623C", {}, 0x72, "R/W bit"),
        ("NCP5623B", {}, 0x1C, "Do not shift"),
        ("NCP5623C", {}, 0x38, "an NCP5623B"),
        ("NCP5623B", {"bus": "i2c1"}, 0x38, "on i2c1"),
    ],
)
def test_each_slip_is_named(write, chip, section, address, slip):
    board = single(chip, TWO_BUSES, **section)
    write(board, address, [0x3F])
    (finding,) = not_reached(board)
    assert (finding["severity"], finding["device"]) == ("warning", "x")
    assert slip in finding["hint"]
    assert board.findings_clear()["findings"] == []


@pytest.mark.parametrize("write", [whole, by_hand])
@pytest.mark.parametrize(
    "frames",
    [
        [(0x39, [0x3F]), (0x38, [0x3F])],
        [(0x38, []), (0x39, [0x3F])],
        [(address, []) for address in range(3, 0x78)],
        [(address, [0]) for address in range(0x77, 2, -1) for _ in range(3)],
        [(0x68, [1, 2])],
        [],
    ],
    ids=["tries both", "probes both", "scan", "scan with retries", "another chip", "unused"],
)
def test_what_correct_firmware_does_raises_no_warning(write, frames):
    board = single("NCP5623B")
    for address, data in frames:
        write(board, address, data)
    assert not codes(board, "warning", "error")


def test_a_scan_does_not_make_up_for_a_slip():
    board = single("NCP5623B")
    for address in range(3, 0x78):
        board.i2c_write(address, [])
    board.i2c_write(0x70, [0x3F])
    assert len(not_reached(board)) == 1


def test_a_pin_that_is_no_output(board):
    for line, level in ((9, 0), (4, 1), (13, 1)):  # the pulls give these, or nothing is wired
        board.findings_attempt(line=line, level=level)
    assert not not_reached(board)
    board.findings_attempt(line=9, level=1)
    assert "line 9, EN of keypad" in not_reached(board)[0]["message"]
    board.gpio_set(9, 0)
    assert not not_reached(board)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ([0x01, 0x1F], ["0x01 shut the chip down", "one byte 0x3F"]),
        ([0x04, 0xFF], ["0x04 shut the chip down", "one byte 0x9F"]),
        ([0x40, 0x10], ["0x40 meant PWM1 = 0", "one byte 0x50"]),
        ([0x3F, 0x5F], ["filler"]),
    ],
)
def test_a_register_and_a_value_are_told_to_share_a_byte(board, data, words):
    board.i2c_write(0x38, data)
    (finding,) = board.findings_list()["findings"]
    assert all(each in finding["message"] + finding["hint"] for each in words)
