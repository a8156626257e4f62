"""Each code just past its limit, and just inside it."""

from functools import partial

import pytest

from ncpemu import Board
from ncpemu.config.loader import bundled_names
from ncpemu.devices.rules import RULES
from tests.support import MS, US, WHITE, banged, codes, frame, send, settled, single


def lit(chip, board=None, fault=None, env=None, **section):
    made = single(chip, board, **section)
    if chip == "NCP5623B":
        send(made, *WHITE)
    elif chip == "NCP5006":
        made.gpio_set(9, 1)
    else:
        frame(made, 7)
    if env:
        made.env_set(**env)
    if fault:
        made.fault_set(fault, device="x")
    return made


def rgb(*steps):
    board = single("NCP5623B")
    for step in steps:
        step(board) if callable(step) else send(board, step)
    return board


def pins(*steps, power_cycle=False):
    board = single("NCP5008")
    if power_cycle:
        board.env_set(vbat_v=0)
        board.env_set(vbat_v=3.6)
    board.gpio_sequence(steps)
    return board


def pulses(count):
    board = single("NCP5008")
    frame(board, count)
    return board


def dark_with(fault):
    board = single("NCP5006")
    board.fault_set(fault, device="x")
    return board


def call(method, /, **params):
    return lambda board: board.call(method, **params)


def strings(chip, volts, **section):
    return lit(chip, leds={"series": 4, "vf": volts / 4, "rd": 0}, **section)


def rset_for(current_a):
    return 0.6 * 2400 / current_a


def supply(chip):
    return lambda volts: lit(chip, env={"vbat_v": volts})


def ambient(chip):
    def make(celsius):
        return single(chip, {"ambient": celsius})

    return make


def logic(chip):
    return lambda volts: lit(chip, {"logic": volts})


def bit_banged(edit):
    return lambda ns: rgb(call("gpio.sequence", steps=edit(banged([0x70, 0x3F]), ns)))


def with_delay(index):
    """Step 3 ends START, 5 and 6 are the first bit's clock, and the last one is STOP."""

    def edit(steps, ns):
        steps[index] = (ns, *steps[index][1:])
        return steps

    return edit


def set_up_for(steps, ns):
    steps[7:9] = [(5000, *steps[7][1:]), (ns, *steps[8][1:])]
    return steps


def bus_free_for(steps, ns):
    return [*steps, (ns, *steps[2][1:]), *steps[3:]]


def driven(chip, line, **board):
    made = single(chip, board)
    made.gpio_set(line, 1)
    return made


def timer(chip, line, duty, **section):
    board = single(chip, **section)
    board.gpio_pwm(line, 1000, duty)
    return board


def forced(level):
    board = driven("NCP5006", 9)
    board.gpio_force(9, level)
    return board


def off_with(series):
    return single("NCP5009", {"vbat": 5}, leds={"series": series})


REDS = {"led2": {"color": "red"}, "led3": {"color": "red"}}
LOCAL_PINS = {"cs": 4, "clock": 5, "local": "low"}
OF_BRIDGES_AND_CAPTURES = {
    "capture-nack",
    "capture-empty",
    "capture-incomplete",
    "wrong-pins",
    "not-modelled",
}
OF_THE_REVIEW = {"no-current"}
OF_THE_RUN = {
    "firmware-halted",
    "firmware-reset",
    "firmware-exception",
    "nothing-reached",
    "check-cannot-fail",
}

# The code, what makes a board from a value, a value that raises the code, and one that does not.
LIMITS = [
    ("chip-not-reached", lambda data: rgb(call("i2c.write", address=0x70, data=data)), [0x3F], []),
    *[("i2c-timing", bit_banged(with_delay(index)), 539, 540) for index in (3, 6, -1)],
    ("i2c-timing", bit_banged(with_delay(5)), 1069, 1070),
    ("i2c-timing", bit_banged(set_up_for), 89, 90),
    ("i2c-timing", bit_banged(bus_free_for), 1169, 1170),
    ("line-conflict", forced, 0, 1),
    ("logic-overdrive", logic("NCP5009"), 3.91, 3.9),
    ("driven-while-unpowered", lambda v: driven("NCP5006", 9, logic=3.3, vbat=v), 0, 3.0),
    ("pulse-too-short", lambda duty: timer("NCP5006", 9, duty), 0.0099, 0.01),
    ("pulse-too-short", lambda duty: timer("NCP5008", 4, duty, pins=LOCAL_PINS), 0.9901, 0.99),
    ("pulse-too-short", lambda ns: pins((0, 4, 0), (US, 5, 1), (ns, 5, 0)), 19, 20),
    ("pulse-too-short", lambda ns: pins((0, 4, 0), (US, 5, 1), (ns, 4, 1)), 0, 1),
    ("current-while-off", off_with, 1, 2),
    ("current-while-off", dark_with, "output_short", "led_open"),
    ("unknown-color", lambda name: single("NCP5006", leds={"color": name}), "gren", "green"),
    ("output-overload", lambda v: lit("NCP5623B", leds={"led3": {"vf": v, "rd": 0}}), 4.31, 4.29),
    ("i2c-no-ack", lambda to: rgb(call("i2c.write", address=to, data=[])), 0x39, 0x38),
    (
        "i2c-bus-stuck",
        lambda level: rgb(
            call("gpio.set", line="i2c0_scl", level=level), call("i2c.write", address=0x38, data=[])
        ),
        0,
        1,
    ),
    (
        "i2c-read",
        lambda part: rgb(call("i2c.transfer", messages=[{"address": 0x38} | part])),
        {"read": 1},
        {"write": []},
    ),
    (
        "i2c-too-fast",
        lambda hz: rgb(call("i2c.write", address=0x38, data=[0], frequency_hz=hz)),
        400_001,
        400_000,
    ),
    *[
        (
            "i2c-byte-dropped",
            lambda byte: rgb(call("i2c.write", address=0x38, data=[0x3F, byte])),
            byte + 1,
            byte,
        )
        for byte in (0x00, 0x70, 0x72)
    ],
    ("fade-wraps", lambda target: rgb(0x25, 0xA0 + target, 0xE1), 4, 5),
    ("fade-wraps", lambda target: rgb(0x25, 0xC0 + target, 0xE1), 6, 5),
    *[
        (
            "fade-interrupted",
            lambda ns, last=last: rgb(0x25, 0xA7, 0xE1, call("clock.advance", ns=ns), last),
            16 * MS - 50 * US - 1,
            16 * MS - 50 * US,
        )
        for last in (0x21, 0xE2)
    ],
    ("fade-without-target", lambda time: rgb(0xE0 + time), 1, 0),
    ("fade-unreliable", lambda target: rgb(0x25, 0xA0 + target, 0xE1), 6, 7),
    ("fade-unreliable", lambda time: rgb(0x25, 0xAF, 0xE0 + time), 31, 30),
    ("clock-overflow", pulses, 8, 7),
    ("empty-frame", pulses, 0, 1),
    ("cs-too-short", lambda ns: pins((0, 4, 0), (ns, 4, 1)), 249, 250),
    (
        "clock-too-fast",
        lambda ns: pins((0, 4, 0), (99, 5, 1), (99, 5, 0), (ns - 99, 5, 1)),
        199,
        200,
    ),
    ("clock-too-early", lambda ns: pins((0, 4, 0), (ns, 5, 1)), 29, 30),
    ("input-during-reset", lambda ns: pins((ns, 4, 0), power_cycle=True), 100 * US - 1, 100 * US),
    ("local-floating", lambda level: pins((0, 8, level), (US, 8, None)), 0, 1),
    ("logic-level", logic("NCP5623B"), 1.59, 1.6),
    ("logic-level", logic("NCP5008"), 2.51, 2.52),
    ("logic-level", logic("NCP5006"), 1.29, 1.3),
    *[
        ("supply-out-of-range", supply(chip), 2.69, 2.7)
        for chip in ("NCP5623B", "NCP5008", "NCP5006")
    ],
    ("supply-out-of-range", supply("NCP5623B"), 5.51, 5.5),
    ("supply-out-of-range", supply("NCP5008"), 6.01, 6.0),
    ("supply-out-of-range", supply("NCP5006"), 2.3, 2.29),
    ("reference-out-of-range", lambda ohms: single("NCP5623B", rset=ohms), 29.9e3, 30e3),
    ("reference-out-of-range", lambda ohms: single("NCP5623B", rset=ohms), 201e3, 200e3),
    ("reference-out-of-range", lambda ohms: single("NCP5008", rref=ohms), 19e3, 19.1e3),
    ("ambient-out-of-range", ambient("NCP5623B"), -41, -40),
    ("ambient-out-of-range", ambient("NCP5008"), -26, -25),
    ("ambient-out-of-range", ambient("NCP5006"), 86, 85),
    ("output-overload", lambda amps: lit("NCP5623B", rset=rset_for(amps / 3)), 0.0751, 0.075),
    (
        "output-overload",
        lambda amps: lit("NCP5623B", {"vbat": 3.15}, rset=rset_for(amps / 3)),
        0.0651,
        0.065,
    ),
    ("output-overload", partial(strings, "NCP5008"), 14.66, 14.64),
    ("output-overload", partial(strings, "NCP5006"), 20.46, 20.44),
    ("output-overload", lambda amps: strings("NCP5006", 14.8, rsense=0.2 / amps), 0.0401, 0.04),
    ("out-of-regulation", lambda amps: lit("NCP5623B", rset=rset_for(amps / 3)), 0.0901, 0.09),
    # 3 × (3.2 V + 10 Ω × 13.33 mA) + 0.2 V
    ("part-rating", lambda volts: lit("NCP5006", capacitor_rating=volts), 10.19, 10.21),
    # 231.3 mA, and (3.6 V − 4.71 Ω × 0.235 A) × 60 ns / 22 µH more
    ("part-rating", lambda amps: lit("NCP5008", inductor_rating=amps), 0.2375, 0.2385),
    # 3 × 23.226 mA + 0.66 mA at 1×, from 3.6 V down to 2.7 V
    (
        "battery-sag",
        lambda ohms: lit("NCP5623B", {"battery": {"resistance": ohms}}, leds=REDS),
        12.81,
        12.79,
    ),
    ("standby-drain", lambda ns: rgb(0x3F, call("clock.advance", ns=ns)), 60_000 * MS, 59_999 * MS),
    ("overheating", ambient("NCP5006"), 125.1, 124.9),
    ("absolute-maximum", ambient("NCP5006"), 150.1, 149.9),
    ("absolute-maximum", lambda volts: single("NCP5623B", {"vbat": volts}), 7.01, 7),
    ("absolute-maximum", supply("NCP5006"), 6.01, 6),
    ("absolute-maximum", partial(strings, "NCP5008"), 15.66, 15.64),
    ("absolute-maximum", logic("NCP5006"), 3.91, 3.9),
    ("absolute-maximum", logic("NCP5008"), 6.61, 6.6),
    (
        "absolute-maximum",
        lambda amps: lit("NCP5009", env={"device": "x", "photo_a": amps}),
        66e-6,
        65e-6,
    ),
    (
        "led-overcurrent",
        lambda amps: lit("NCP5623B", leds={"led2": {"max_current": amps}}),
        0.0232,
        0.0233,
    ),
    ("led-overcurrent", lambda amps: lit("NCP5006", leds={"max_current": amps}), 0.0133, 0.0134),
    (
        "open-load",
        lambda on: lit("NCP5623B", fault="led_open") if on else dark_with("led_open"),
        1,
        0,
    ),
    (
        "short-circuit",
        lambda on: lit("NCP5008", fault="output_short") if on else dark_with("led_short"),
        1,
        0,
    ),
    ("ovp-tripped", partial(strings, "NCP5006"), 23.46, 23.44),
    (
        "thermal-shutdown",
        lambda celsius: lit("NCP5006", {"ambient": celsius}, rsense=200),
        160,
        159,
    ),
]


@pytest.mark.parametrize(("code", "make", "past", "inside"), LIMITS)
def test_limit(code, make, past, inside):
    board = make(past)
    settled(board)
    found = [each for each in board.findings_list()["findings"] if each["code"] == code]
    assert found
    assert all(each["message"] and each["hint"] and each["reference"] for each in found)
    board = make(inside)
    settled(board)
    assert code not in codes(board)


def test_every_code_has_a_limit_test():
    assert {each[0] for each in LIMITS} == set(
        RULES
    ) - OF_BRIDGES_AND_CAPTURES - OF_THE_RUN - OF_THE_REVIEW


def test_a_fade_that_climbs_into_overload_is_found_at_its_time():
    board = single("NCP5623B", rset="48k")
    send(board, 0x3C, *WHITE[1:], 0xBF, 0xE1)
    triggered_ns = board.clock_advance(0)["time_ns"] - 5 * US
    board.clock_advance(1000 * MS)
    (finding,) = board.findings_list()["findings"]
    assert (finding["code"], finding["time_ns"]) == ("output-overload", triggered_ns + 16 * MS)
    assert "90 mA" in finding["message"]
    assert "75 mA" in finding["message"]


def test_repeats_are_counted(board):
    for _ in range(3):
        board.i2c_write(0x38, [0x3F, 0x5F])
    (finding,) = board.findings_list()["findings"]
    assert (finding["count"], finding["device"], finding["severity"]) == (3, "status", "warning")
    assert finding["last_time_ns"] - finding["time_ns"] == 2 * 29 * 2500
    assert "PWM1 = 31" in finding["message"]
    assert board.findings_clear()["findings"] == []


@pytest.mark.parametrize(
    ("address", "bus", "hint"),
    [
        (0x70, "a", "7-bit 0x38"),
        (0x1C, "a", "Do not shift"),
        (0x39, "a", "NCP5623C"),
        (0x38, "b", "on a"),
    ],
)
def test_a_nack_hints_at_the_likely_slip(address, bus, hint):
    board = single("NCP5623B", {"buses": {"a": {}, "b": {}}}, bus="a")
    board.i2c_write(address, [0x3F], bus=bus)
    assert hint in board.findings_list()["findings"][0]["hint"]


@pytest.mark.parametrize("where", ["board", "device"])
def test_a_board_file_can_allow_a_code(where):
    allow = {"allow": ["i2c-byte-dropped"]}
    board = single("NCP5623B", allow) if where == "board" else single("NCP5623B", **allow)
    board.i2c_write(0x38, [0x3F, 0x5F, 0xE1])
    assert [each["allowed"] for each in board.findings_list()["findings"]] == [True, False]


@pytest.mark.parametrize("name", bundled_names())
def test_normal_use_of_a_bundled_board_raises_nothing(name):
    board = Board(name)
    devices = board.board_describe()["devices"]
    for device in devices.values():
        wiring = device["pins"]
        if "address" in device:
            send(board, *WHITE, *range(0x20, 0x40), address=device["address"])
        elif "en" in wiring:
            board.gpio_pwm(wiring["en"], 1000, 0.5)
            board.gpio_set(wiring["en"], 1)
        else:
            for level in range(1, 8):
                frame(board, level, wiring["cs"], wiring["clock"])
                board.clock_advance(MS)
    assert [settled(board, each)["dark_because"] for each in devices] == [None] * len(devices)
    assert not codes(board)
