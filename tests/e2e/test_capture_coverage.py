"""A replay says what its capture left untested, and blames no one for where the capture begins."""

import json

import pytest

from tests.captures import as_saleae, bus_samples
from tests.e2e.test_captures import RED, SENSOR, acked, found, is_red, replay

COUNTED = {"chip": "NCP5008", "pins": {"cs": 4, "clock": 5}}


def table(heads, *rows):
    """Each row begins with its time in nanoseconds."""
    return "\n".join([f"time_ns,{heads}", *(",".join(map(str, row)) for row in rows), ""])


def counted_frame(pulses, *more, start_ns=1000):
    rows = [(0, 1, 0), (start_ns, 0, 0)]
    for index in range(pulses):
        rows += [(start_ns + 1000 + 2000 * index, 0, 1), (start_ns + 2000 + 2000 * index, 0, 0)]
    return [(*row, *more) for row in (*rows, (start_ns + 20_000, 1, 0))]


def on_board(folder, content, **devices):
    (folder / "board.json").write_text(json.dumps({"devices": devices}))
    return replay(folder, content, "--board", folder / "board.json")


def level(report):
    return report["devices"]["x"]["registers"]["level"]


@pytest.mark.parametrize("name", ["CLOCK", "CLK", "sck", "SCLK"])
def test_the_usual_names_of_a_clock(tmp_path, name):
    result, report = on_board(tmp_path, table(f"CS,{name}", *counted_frame(3)), x=COUNTED)
    assert (level(report), found(report)) == (3, [])
    assert "Not used" not in result.stdout


@pytest.mark.parametrize("names", ["D1,D2", "CLK,SCK"])
def test_a_missing_pin_and_the_unused_signals_are_named(tmp_path, names):
    result, report = on_board(tmp_path, table(f"CS,{names}", *counted_frame(3, 0)), x=COUNTED)
    assert "capture-incomplete" in found(report)
    assert "has CS of x, but not CLOCK" in result.stdout
    assert f"Not used: {names.replace(',', ', ')}\n" in result.stdout


def test_a_clk_with_no_cs_is_not_taken(tmp_path):
    content = as_saleae(RED).replace("\n", ",1\n").replace("SDA,1", "SDA,clk")
    board = {"status": {"chip": "NCP5623B"}, "x": COUNTED}
    result, report = on_board(tmp_path, content, **board)
    assert is_red(report)
    assert "Not used: clk" in result.stdout


def test_pins_that_need_not_be_captured(tmp_path):
    local = {"chip": "NCP5008", "pins": {"cs": 4, "clock": 5, "local": "low"}}
    assert not found(on_board(tmp_path, table("CS", (0, 1), (1000, 0)), x=local)[1])
    pulled = {"chip": "NCP5008", "pins": {"cs": 4, "clock": 5, "local": 8}}
    sharing = {"chip": "NCP5008", "pins": {"cs": 6, "clock": 5}}
    content = table("line4,line5", *counted_frame(3))
    assert not found(on_board(tmp_path, content, x=pulled, other=sharing)[1])


def test_a_supplys_enable_that_was_not_captured(tmp_path):
    result, _ = on_board(tmp_path, as_saleae(RED), x={"chip": "NCP5623B", "supply": {"enable": 3}})
    assert "has SDA and SCL of x, but not the supply's enable" in result.stdout


@pytest.mark.parametrize(
    ("frames", "said"),
    [
        ([[(0x60, False)]], "go to 0x30 (no ACK)."),
        ([acked(0x72, 0x3F)], "the address of an NCP5623C"),
        (SENSOR, "go to 0x68."),
    ],
)
def test_a_capture_that_reaches_no_chip(tmp_path, frames, said):
    result, report = replay(tmp_path, as_saleae(bus_samples(*frames)))
    assert found(report) == ["nothing-reached"]
    assert said in result.stdout
    assert not found(replay(tmp_path, as_saleae(bus_samples(*frames, acked(0x70, 0))))[1])


def test_it_gives_way_to_a_finding_that_says_more(tmp_path):
    report = replay(tmp_path, as_saleae(bus_samples([(0xE0, False)])))[1]
    assert sorted(found(report)) == ["chip-not-reached", "i2c-no-ack"]


def test_edges_on_a_line_with_no_chip(tmp_path):
    report = on_board(tmp_path, table("line7", (0, 0), (1000, 1)), x=COUNTED)[1]
    assert found(report) == ["nothing-reached"]


@pytest.mark.parametrize(("end_s", "codes"), [(1.1, ["i2c-bus-stuck"]), (1.0999, [])])
@pytest.mark.parametrize("levels", ["0,1", "1,0"])
def test_a_wire_that_ends_low(tmp_path, levels, end_s, codes):
    content = f"{as_saleae(RED)}1.0,{levels}\n{end_s},{levels}\n"
    assert found(replay(tmp_path, content)[1]) == codes


@pytest.mark.parametrize(
    ("cut", "code"),
    [
        ([(0, 0, 1), (3000, 0, 0), (7000, 1, 0)], "clock-too-early"),
        ([(0, 0, 0), (10, 0, 1), (3000, 0, 0), (7000, 1, 0)], "clock-too-early"),
        ([(0, 0, 0), (100, 1, 0)], "cs-too-short"),
        ([(0, 0, 0), (7000, 1, 0)], "empty-frame"),
    ],
)
def test_a_frame_that_the_capture_cut_is_not_judged(tmp_path, cut, code):
    rest = counted_frame(2, start_ns=1_000_000)[1:]
    report = on_board(tmp_path, table("CS,CLOCK", *cut, *rest), x=COUNTED)[1]
    assert (level(report), found(report)) == (2, [])
    whole = [(0, 1, 0), *((at + 1, *levels) for at, *levels in cut), *rest]
    assert code in found(on_board(tmp_path, table("CS,CLOCK", *whole), x=COUNTED)[1])


@pytest.mark.parametrize(("before", "codes"), [([], []), ([(0, 0)], ["pulse-too-short"])])
def test_a_pulse_that_the_capture_cut_is_not_judged(tmp_path, before, codes):
    content = table("EN", *before, (1, 1), (3000, 0), (1_000_000, 1))
    assert found(replay(tmp_path, content, "--board", "ncp5006")[1]) == codes


@pytest.mark.parametrize(("active", "on"), [("high", 1), ("low", 0)])
def test_a_supply_that_is_on_at_first_has_long_been_on(tmp_path, active, on):
    device = COUNTED | {"supply": {"enable": 3, "active": active}}
    rows = counted_frame(3, on)
    report = on_board(tmp_path, table("CS,CLOCK,line3", *rows), x=device)[1]
    assert (level(report), found(report)) == (3, [])
    rows[:1] = [(0, 1, 0, 1 - on), (1, 1, 0, on)]
    report = on_board(tmp_path, table("CS,CLOCK,line3", *rows), x=device)[1]
    assert "input-during-reset" in found(report)


@pytest.mark.parametrize(
    ("commands", "code"), [((0xC1, 0xE4), "fade-wraps"), ((0xE4,), "fade-without-target")]
)
def test_a_fades_hint_says_that_a_replay_starts_from_power_on(tmp_path, commands, code):
    content = as_saleae(bus_samples(*(acked(0x70, each) for each in commands)))
    (finding,) = replay(tmp_path, content)[1]["findings"]
    assert finding["code"] == code
    assert "starts from power-on" in finding["hint"]


@pytest.mark.parametrize(("width_ns", "is_clean"), [(0, True), (50, True), (51, False)])
@pytest.mark.parametrize(("sample", "wire"), [(8, 1), (10, 1), (10, 2)])
def test_a_spike_of_50_ns_is_suppressed(tmp_path, sample, wire, width_ns, is_clean):
    """On SCL while it is low and high, and on SDA while SCL is high."""
    rows = [(2500 * index, each & 1, each >> 1) for index, each in enumerate(RED)]
    at_ns, spike = 2500 * sample + 1000, RED[sample] ^ wire
    rows[sample + 1 : sample + 1] = [
        (at_ns, spike & 1, spike >> 1),
        (at_ns + width_ns, *rows[sample][1:]),
    ]
    result, report = replay(tmp_path, table("SCL,SDA", *rows))
    assert (is_red(report), "1 spike of 50 ns" in result.stdout) == (is_clean, is_clean)


def test_a_whole_bus_that_quick_is_judged(tmp_path):
    assert "i2c-too-fast" in found(replay(tmp_path, as_saleae(RED, period_s=1e-8))[1])
