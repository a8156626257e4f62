"""A board that names its MCU. The pin numbers are from the vendors' pin tables."""

import pytest

from ncpemu import Board, BoardFileError, RequestError
from tests.support import cli


def board(mcu, en, **more):
    return Board({"mcu": mcu, "devices": {"x": {"chip": "NCP5006", "pins": {"en": en}}}, **more})


@pytest.mark.parametrize(
    ("mcu", "name", "line"),
    [
        ("uno", "D9", 9),
        ("Nano", "A3", 17),
        ("ATmega328P", "PB1", 9),
        ("esp32", "GPIO25", 25),
        ("pico", "gp2", 2),
        ("nRF52840", "P0.13", 13),
        ("nrf52840", "P1.02", 34),
        ("nrf52840", "P1_10", 42),
        ("stm32f407", "PB6", 22),
        ("stm32f746", "PK7", 167),
    ],
)
def test_a_pins_name_stands_wherever_a_line_does(mcu, name, line):
    for made in (board(mcu, name), board(mcu, "EN", lines={"EN": name})):
        assert made.board_describe()["devices"]["x"]["pins"] == {"en": line}
        made.gpio_set(name, 1)
        assert made.gpio_get(line)["level"] == 1
        assert "$var" in made.trace_vcd()["vcd"]


@pytest.mark.parametrize(
    ("mcu", "wrong", "right", "words"),
    [
        ("esp32", 34, 33, "GPIO34 of the ESP32 is only an input"),
        ("esp32", 24, 23, "has no pin 24"),
        ("rp2040", 30, 29, "has no pin 30"),
        ("uno", "A6", "A5", "only an input"),
        ("nrf52840", "P1.16", "P1.15", "not a line's number or name"),
        ("stm32f407", "PI12", "PI11", "not a line's number or name"),
        (None, 64, 63, "0 to 63"),
        (None, "GPIO25", 25, "give the board an `mcu`"),
    ],
)
def test_wiring_that_the_mcu_lacks_is_refused(mcu, wrong, right, words):
    board(mcu, right)
    with pytest.raises(BoardFileError, match=words):
        board(mcu, wrong)
    if isinstance(wrong, int):
        with pytest.raises(BoardFileError, match=words):
            board(mcu, right, buses={"i2c0": {"sda": 0, "scl": wrong}})


def test_an_unknown_mcu_and_a_request_for_a_pin_that_is_not_there():
    with pytest.raises(BoardFileError, match=r"no MCU 'esp32s3'; known: .*esp32"):
        board("esp32s3", 1)
    with pytest.raises(RequestError, match="has no pin 30"):
        board("pico", 1).gpio_set(30, 1)


@pytest.mark.parametrize(("en", "status"), [(6, 1), (5, 0)])
def test_check_refuses_a_pin_of_the_flash(tmp_path, en, status):
    (tmp_path / "b.yaml").write_text(
        f"mcu: esp32\ndevices: {{x: {{chip: NCP5006, pins: {{en: {en}}}}}}}"
    )
    assert ("flash" in cli("check", tmp_path / "b.yaml", status=status).stderr) == bool(status)


def with_neighbor(**section):
    return board(None, 9, buses={"i2c0": {"neighbors": {"n": {"address": 0x10, **section}}}})


def read(made, register, count):
    messages = [{"address": 0x10, "write": [register]}, {"address": 0x10, "read": count}]
    return made.i2c_transfer(messages)["messages"][1]["data"]


def test_wide_registers_lie_side_by_side_in_the_order_of_the_wire():
    made = with_neighbor(register_bytes=2, registers={2: 0xABCD, 3: [1, 2]})
    made.i2c_write(0x10, [0, 0x00, 0x18])
    made.i2c_write(0x10, [1, 0x34, 0x12])
    assert read(made, 0, 8) == [0x00, 0x18, 0x34, 0x12, 0xAB, 0xCD, 1, 2]
    made.neighbor_set("n", 255, [7, 8])
    assert read(made, 255, 4) == [7, 8, 0x00, 0x18]
    assert made.neighbor_get("n")["registers"][:3] == [0x0018, 0x3412, 0xABCD]
    with pytest.raises(RequestError, match="past 0xFF"):
        made.neighbor_set("n", 255, [1, 2, 3])


def test_a_fixed_reply_begins_again_with_each_read():
    made = with_neighbor(reply=[1, 0x68])
    assert [read(made, 0x10, count) for count in (2, 1, 3)] == [[1, 0x68], [1], [1, 0x68, 0xFF]]
    made.neighbor_set("n", reply=b"\5\6")
    assert read(made, 0, 2) == made.neighbor_get("n")["reply"] == [5, 6]
    with pytest.raises(RequestError, match="has no registers"):
        made.neighbor_set("n", 3, [1])
    with pytest.raises(RequestError, match="no fixed reply"):
        with_neighbor().neighbor_set("n", reply=[1])


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"registers": {0: 0x100}}, "register_bytes: 2"),
        ({"registers": {0: 0x10000}, "register_bytes": 2}, "two bytes"),
        ({"register_bytes": 3}, "register_bytes"),
        ({"reply": [1], "registers": {0: 1}}, "no registers"),
    ],
)
def test_a_neighbor_that_cannot_be(section, words):
    with pytest.raises(BoardFileError, match=words):
        with_neighbor(**section)
