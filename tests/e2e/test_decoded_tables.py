"""Saleae's decoded tables give the same frames as the edges that they were decoded from."""

import io
import random
from functools import partial

import pytest
from pytest import approx

from ncpemu import Board
from ncpemu.protocols.captures import i2c_table_reader
from ncpemu.replay.session import replay as play
from tests.captures import as_byte_table, as_event_table, as_saleae, bus_samples
from tests.e2e.test_captures import SENSOR, acked, found, is_red, replay

RED = (acked(0x70, 0x3F), acked(0x70, 0x5F))
TABLES = {
    "events": as_event_table,
    "bytes": as_byte_table,
    "8-bit addresses": partial(as_byte_table, bits=8),
    "decimal": partial(as_byte_table, radix="{}"),
    "binary": partial(as_byte_table, radix="0b  {:08b}"),
    "ASCII and hex": partial(as_byte_table, radix="? (0x{:02X})"),
    "no packet numbers": partial(as_byte_table, numbered=False),
}


def frames_of(content, source="demo"):
    board = Board(source)
    play(io.BytesIO(content.encode()), board, lambda line: None, {})
    return board.trace_traffic(1000)["frames"]


def bytes_of(content, source="demo"):
    frames = frames_of(content, source)
    return [[each[key] for key in ("address", "read", "data", "ack")] for each in frames]


@pytest.mark.parametrize("byte_s", [9e-5, 2.6e-6])
@pytest.mark.parametrize("table", TABLES)
def test_the_same_frames_as_the_wires(table, byte_s):
    rng, frames = random.Random(table), [*SENSOR]
    for _ in range(20):
        address = rng.choice([0x70, 0x40, 0x41, 0xD0, 0xD1])
        data = [*acked(address, *rng.randbytes(rng.randrange(3))), (7, rng.random() < 0.5)]
        frames.append(data if rng.random() < 0.8 else [(address, False)])
    on_wires = bytes_of(as_saleae(bus_samples(*frames)))
    assert len(on_wires) == 22
    assert bytes_of(TABLES[table](*frames, byte_s=byte_s)) == on_wires


def test_a_table_with_no_durations_says_that_no_timing_is_judged(tmp_path):
    result, report = replay(tmp_path, as_byte_table(*RED, byte_s=3e-6))
    assert is_red(report)
    assert report["devices"]["status"]["dark_because"] is None
    assert "no wire timing is judged." in result.stdout


@pytest.mark.parametrize(("byte_s", "codes"), [(19.5e-6, []), (19.4e-6, ["i2c-too-fast"])])
def test_durations_show_a_clock_that_is_too_fast(tmp_path, byte_s, codes):
    """Eight periods at 400 kHz are 20 µs, and a sample may be 0.5 µs."""
    assert found(replay(tmp_path, as_event_table(*RED, byte_s=byte_s))[1]) == codes


def test_only_the_chips_whole_bytes_are_timed(tmp_path):
    quick = '"I2C","address",1,8.5e-6,true,0x20,false,\n"I2C","address",2,9e-5,true,0x38,false,\n'
    cut = '"I2C","data",3,1e-6,,,,0x5F\n'
    assert is_red(replay(tmp_path, as_event_table(*RED) + quick + cut)[1])
    result, _ = replay(tmp_path, as_event_table(*RED) + quick.replace("0x20", "0x38"))
    assert "SCL runs at 1 MHz" in result.stdout


@pytest.mark.parametrize("table", [as_event_table, as_byte_table])
def test_a_nak_is_believed(tmp_path, table):
    report = replay(tmp_path, table([(0x70, True), (0x3F, False)]))[1]
    assert "capture-nack" in found(report)
    assert report["devices"]["status"]["registers"]["iled"] == 0


def test_a_quick_bus_keeps_the_tables_times():
    frames = frames_of(as_byte_table(*[acked(0x40, 1, 2)] * 200, byte_s=9e-6))
    assert frames[-1]["time_ns"] == approx(199 * 27_000, abs=10_000)


@pytest.mark.parametrize(
    ("others", "bits", "reason"),
    [
        ((), 8, "8 bits, since only then is one on the board"),
        ((), 7, "7 bits, since one is then on the board"),
        ((acked(0xD0, 1),), 8, "8 bits, since one is above 0x7F"),
        ((acked(0x42, 1),), 7, "7 bits, since a write has an odd one"),
    ],
)
def test_the_width_of_addresses_is_told(tmp_path, others, bits, reason):
    result, report = replay(tmp_path, as_byte_table(*RED, *others, bits=bits))
    assert is_red(report)
    assert reason in result.stdout


def test_a_neighbor_at_0x70_is_not_taken_for_the_chip():
    board = {
        "buses": {"i2c0": {"neighbors": {"mux": {"address": 0x70}}}},
        "devices": {"status": {"chip": "NCP5623B"}},
    }
    assert bytes_of(as_byte_table(acked(0xE0, 1)), board) == [[0x70, False, [1], True]]


def test_a_late_address_of_the_other_width_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(i2c_table_reader, "MAX_ROWS_AHEAD", 2)
    content = as_byte_table(*[acked(0x40, 1)] * 2, acked(0xD0, 1), bits=8)
    assert "line 4: the addresses above have 7 bits" in replay(tmp_path, content)[0].stderr


def test_other_analyzers_and_a_byte_that_was_cut_off(tmp_path):
    content = as_event_table(*RED).replace('"I2C","stop"', '"Serial","data",9,1,,,,A\n"I2C","stop"')
    last = '"I2C","address",1,1,true,0x20,false,\n"I2C","data",1.1,1,,,,0x55\n'
    assert is_red(replay(tmp_path, content + last)[1])
    assert bytes_of(content + last)[-1][:3] == [0x20, False, [0x55]]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (as_byte_table(acked(0x70, 0x35), radix="{:c}"), "line 2: '8' is no byte; export"),
        (as_byte_table(*RED).replace("0x5F", "0x15F"), "line 3: '0x15F' is no byte"),
        (as_byte_table(*RED).replace(",ACK\n", ",OK\n"), "line 2: 'OK' is no ACK"),
        (as_event_table(*RED).replace("0x38", "0xD0"), "line 3: the address 0xD0 has more"),
        (as_event_table(*RED).replace('"I2C","address"', '"B","address"', 1), "two I²C analyzers"),
        (as_event_table(*RED) + '"I2C","data",1,1,true,,,0x01\n', "this byte has no address"),
        ('name,type,start_time,duration,"data"\n"Serial","data",1,1,A\n', "no column 'address'"),
        ("Time [s],Packet ID,MOSI,MISO\n0.1,0,0x01,0x00\n", "export the I²C analyzer"),
    ],
    ids=range(8),
)
def test_a_wrong_table_is_refused(tmp_path, content, said):
    assert said in replay(tmp_path, content)[0].stderr
