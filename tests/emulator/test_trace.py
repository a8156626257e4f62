import re

import pytest
from hypothesis import given, settings
from pytest import approx

from ncpemu import Board, ErrorCode, RequestError
from ncpemu.history import chart
from tests.scripts import BOARD, SCRIPTS
from tests.support import FULL_A, KEYPAD_A, MS, US, S, banged, run, send, tool


def measured(board, device, *window):
    return next(iter(board.device_measure(device, *window)["leds"].values()))


@pytest.mark.parametrize("toggled", [True, False])
def test_toggled_pwm_measures_as_gpio_pwm_does(board, toggled):
    if toggled:
        board.gpio_sequence([(750 * US, 9, 1), (250 * US, 9, 0)] * 200)
    else:
        board.gpio_pwm(9, 1000, 0.25)
        board.clock_advance(200 * MS)
    expected = {
        "mean_a": KEYPAD_A / 4,
        "min_a": 0,
        "max_a": KEYPAD_A,
        "duty": 0.25,
        "frequency_hz": 1000,
    }
    assert measured(board, "keypad", 10 * MS + 7, 190 * MS + 7) == approx(expected)


def test_the_chips_own_pwm(board):
    send(board, 0x3F, 0x48)
    board.clock_advance(3600 * S)
    seen = measured(board, "status", MS)
    assert (seen["mean_a"], seen["frequency_hz"]) == approx((FULL_A / 4, 2100), rel=1e-4)


def test_a_fade_is_integrated_step_by_step(board):
    send(board, 0x5F, 0x3A, 0xBE, 0xE1)
    began_ns = board.clock_advance(50 * MS)["time_ns"] - 50 * MS - 5 * US
    seen = measured(board, "status", began_ns + 8 * MS, began_ns + 40 * MS)
    assert seen["mean_a"] == approx(FULL_A * (1 / 4 + 1 / 3 + 1 / 2 + 1) / 4)
    assert (seen["min_a"], seen["duty"], seen["frequency_hz"]) == approx((FULL_A / 4, 1, 0))
    assert measured(board, "status", began_ns + 8 * MS, began_ns + 8 * MS)["mean_a"] == approx(
        FULL_A / 4
    )


@pytest.mark.system
def test_a_window_older_than_the_trace_is_an_error(board):
    for _ in range(3):
        end_ns = board.gpio_sequence([(50 * US, 9, 1), (50 * US, 9, 0)] * 12_000)["time_ns"]
    with pytest.raises(RequestError) as caught:
        board.device_measure("keypad", 0)
    assert caught.value.code == ErrorCode.HISTORY_GONE
    horizon_ns = int(re.search(r"begins at (\d+)", caught.value.message)[1])
    assert measured(board, "keypad", horizon_ns, end_ns)["duty"] == approx(0.5, abs=1e-3)
    exported = board.trace_vcd()
    assert (exported["truncated"], exported["from_ns"]) == (True, horizon_ns)


def test_steady_pwm_does_not_grow_the_export(board):
    board.gpio_pwm(9, 10_000, 0.5)
    board.clock_advance(3600 * S)
    exported = board.trace_vcd()
    assert exported["truncated"]
    assert len(exported["vcd"]) < 50_000
    window = board.trace_vcd(1800 * S, 1800 * S + MS)
    assert not window["truncated"]
    assert len(re.findall("(?m)^#", window["vcd"])) == 21


@pytest.mark.system
def test_a_long_export_keeps_the_end_or_the_start_that_was_asked_for(board):
    for _ in range(200):
        end_ns = board.i2c_write(0x38, [0] * 100)["time_ns"]
    latest, earliest = board.trace_vcd(), board.trace_vcd(0)
    assert (latest["truncated"], earliest["truncated"]) == (True, True)
    assert 0 == earliest["from_ns"] < latest["from_ns"] < latest["to_ns"] == end_ns
    assert earliest["to_ns"] < end_ns


@pytest.fixture
def exported(board, tmp_path):
    board.i2c_write(0x38, [0x3F, 0x70, 0x5F])
    board.i2c_write(0x39, [0x01])
    board.i2c_transfer([{"address": 0x38, "write": [0x60]}, {"address": 0x38, "read": 1}])
    board.fault_set("nack", byte=2)
    board.i2c_write(0x38, [0x80, 0x00])
    board.gpio_sequence(banged([0x70, 0x9F]))
    (tmp_path / "trace.vcd").write_text(board.trace_vcd()["vcd"])
    return tmp_path / "trace.vcd"


def test_sigrok_decodes_the_bytes_that_were_sent(exported):
    decoder = ["-P", "i2c:scl=i2c0_scl:sda=i2c0_sda", "-A", "i2c=addr-data"]
    text = run(tool("sigrok-cli"), "-I", "vcd", "-i", exported, *decoder).stdout
    words = re.findall(r"(?m)\b(Start|repeat|Stop|N?ACK|Read|[0-9A-F]{2})$", text)
    assert " ".join(words) == (
        "Start 38 ACK 3F ACK 70 ACK 5F ACK Stop Start 39 NACK Stop "
        "Start 38 ACK 60 ACK repeat Read 38 NACK Stop Start 38 ACK 80 ACK 00 NACK Stop "
        "Start 38 ACK 9F ACK Stop"
    )


def test_gtkwave_reads_the_wires_and_the_currents(exported):
    run(tool("vcd2fst", "gtkwave"), exported, exported.with_suffix(".fst"))
    text = run("fst2vcd", exported.with_suffix(".fst")).stdout
    assert all(name in text for name in ("i2c0_sda", "line9", "status_led1_a", "r0.0232258"))


@given(script=SCRIPTS)
@settings(max_examples=25)
def test_the_trace_is_the_same_in_process_and_over_a_socket(server, script):
    local = Board(BOARD)
    with server.client() as remote:
        remote.create(BOARD)
        assert local.pipeline(script) == remote.pipeline(script)
        for method in ("trace.vcd", "device.list", "findings.list"):
            assert local.call(method) == remote.call(method)


def test_the_sag_is_in_the_trace_and_in_the_chart():
    """Blue doubles its current, so 20 Ω take 3 V down to 2.058 V, while the chip resets."""
    board = Board(
        {"vbat": 3, "battery": {"resistance": 20}, "devices": {"x": {"chip": "NCP5623B"}}}
    )
    for step in [0x21, 0x22] * 100 + [0x3F]:
        send(board, 0x9F, step)
    board.clock_advance(S)
    low_v = 3 - 20 * (2 * FULL_A + 0.66e-3)
    text = board.trace_vcd()["vcd"]
    mark = re.escape(re.search(r"\$var real 64 (\S+) x_supply_v", text)[1])
    volts = [float(each) for each in re.findall(rf"(?m)^r(\S+) {mark}$", text)]
    assert (min(volts), volts[-1]) == approx((low_v, 3 - 20 * 0.8e-6))
    (series,) = chart.supplies(board._circuit.history, 40)
    assert len(series["points"]) <= 11
    assert min(volts for _, volts in series["points"]) == approx(low_v, abs=1e-3)
    assert "supply" not in Board().trace_vcd()["vcd"]
