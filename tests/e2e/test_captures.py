"""Replay believes the wire, in each format, and agrees with sigrok's decoder."""

import io
import json
import random
import re
import zipfile

import pytest
from click.testing import CliRunner

from ncpemu import Board
from ncpemu.cli import main
from ncpemu.replay.session import replay as play
from tests.captures import as_saleae, as_session, bus_samples
from tests.support import run, tool


def acked(*data):
    return [(byte, True) for byte in data]


RED = bus_samples(acked(0x70, 0x3F), acked(0x70, 0x5F))
SENSOR = (acked(0xD0, 0x75), None, [(0xD1, True), (0x71, False)])


def replay(folder, content, *options):
    (folder / "capture").write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "out.json").write_text("null")
    arguments = ["replay", folder / "capture", "--json", folder / "out.json", *options]
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    return result, json.loads((folder / "out.json").read_text() or "null")


def found(report):
    return [each["code"] for each in report["findings"]]


def is_red(report):
    registers = report["devices"]["status"]["registers"]
    return (registers["iled"], registers["pwm"]) == (31, [31, 0, 0]) and not found(report)


def with_times(heading, written):
    """The capture from time 0, with each time written from its nanoseconds."""
    rows = as_saleae(RED).replace("Time [s]", heading)
    return re.sub(r"(?m)^0\.(\d+)", lambda time: written(int(time[1])), rows)


SALEAE = as_saleae(RED, start_s=-1e-4)
FORMS = {
    "session 1": as_session(RED),
    "session 2 in chunks": as_session(RED, chunk=7),
    "wide units": as_session(RED, unit=4, chunk=50, shift=23),
    "Saleae": SALEAE,
    "semicolons and decimal commas": SALEAE.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d)\.(\d+)", r'"\1,\2"', SALEAE),
    "tabs in UTF-16": SALEAE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a BOM": SALEAE.encode("utf-8-sig"),
    "headings in capitals": SALEAE.upper(),
    "the time last": re.sub(r"(?m)^(.*?),(.*)$", r"\2,\1", SALEAE),
    "a column of notes": SALEAE.replace("SDA", "SDA,Notes").replace(
        ",1,1\n", ",1,1,idle; no START\n"
    ),
    "no data at either end": SALEAE.replace("SDA\n", "SDA\n-0.001,X,X\n") + "0.1,X,X\n",
    "indented metadata": as_session(
        RED,
        metadata="[device 1]\r\ncapturefile = logic-1\r\nsamplerate = 400 kHz\r\nprobe1 = SCL\r\n"
        " trigger1 = f\r\n\tprobe2 = SDA\r\n trigger2 = 0\r\n",
    ),
    "sigrok-cli's META line": "; Channels (2/2): SCL, SDA\nMETA samplerate: 400000\nlogic,logic\n"
    + "".join(f"{each & 1},{each >> 1}\n" for each in RED),
    "100 lines of header": "# a note\n" * 99 + SALEAE,
    "a title and a row of units": "Bus, 2 wires\n" + SALEAE.replace("SDA\n", "SDA\ns,,\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_found_by_its_content(tmp_path, form):
    assert is_red(replay(tmp_path, FORMS[form])[1])


TIMES = {
    "ISO with an offset": ("Time [s]", "2026-01-30T14:06:09.{:09}+05:30".format),
    "ISO in UTC": ("When", "2026-01-30 14:06:09.{:09}Z".format),
    "t [s]": ("t [s]", "0.{:09}".format),
    "t/ms": ("t/ms", "0.{:06}".format),
    "another language": ("Zeit (µs)", lambda ns: str(ns / 1000)),
    "time_ns": ("time_ns", str),
    "a unit in each cell": (
        "Times",
        lambda ns: f"0.{ns // 1000:03} {ns % 1000:03} ms" if ns else "0 ns",
    ),
    "beside sample numbers": ("Sample,Time [ns]", lambda ns: f"{ns // 2500},{ns}"),
}


@pytest.mark.parametrize("options", [(), ("--sample-rate=24MHz",)])
@pytest.mark.parametrize("form", TIMES)
def test_a_time_column_is_found_and_wins_over_the_sample_rate(tmp_path, form, options):
    result, report = replay(tmp_path, with_times(*TIMES[form]), *options)
    assert is_red(report)
    assert "15 µs  i2c0 0x38 W 3F" in result.stdout  # the START is six samples in


@pytest.mark.parametrize("options", [(), ("--sample-rate=24MHz",)])
@pytest.mark.parametrize(
    "content",
    [with_times("Zeit", "0.{:09}".format), with_times("tick", str), SALEAE.partition("\n")[2]],
    ids=["fractions", "whole numbers", "no headings"],
)
def test_a_time_with_no_unit_is_never_passed_over(tmp_path, content, options):
    assert "looks like time, but has no known unit" in replay(tmp_path, content, *options)[0].stderr


@pytest.mark.parametrize(("heading", "first"), [("n,", "{},"), ("X,", "0,"), ("", "")])
def test_rows_that_are_samples_need_the_rate(tmp_path, heading, first):
    rows = [f"{first.format(at)}{each & 1},{each >> 1}" for at, each in enumerate(RED)]
    content = "\n".join([f"{heading}SCL,SDA", *rows])
    assert replay(tmp_path, content)[0].exit_code == 1
    assert is_red(replay(tmp_path, content, "--sample-rate=400kHz")[1])


def test_a_header_past_its_limit_is_named(tmp_path):
    assert "limit of 100 lines" in replay(tmp_path, "# a note\n" * 100 + SALEAE)[0].stderr


def test_a_number_among_levels_is_a_mistake(tmp_path):
    said = replay(tmp_path, SALEAE.replace(",0,0\n", ",0,2\n", 1))[0].stderr
    assert "SDA is '2', not 0 or 1" in said


def test_an_escape_code_in_a_name_stays_text(tmp_path):
    content = "Time [s],\x1b]0;x\x07\n0,0\n1,1\n"
    assert "has ?]0;x?" in replay(tmp_path, content)[0].stderr
    assert "?]0;x?=9" in replay(tmp_path, content, "--map=\x1b]0;x\x07=9")[0].stdout


@pytest.mark.parametrize("output", ["csv", "csv:time=true:label=channel", "vcd"])
def test_sigroks_own_exports(tmp_path, output):
    (tmp_path / "red.sr").write_bytes(as_session(RED, chunk=1000))
    exported = run(tool("sigrok-cli"), "-i", tmp_path / "red.sr", "-O", output).stdout
    assert is_red(replay(tmp_path, exported)[1])


def test_a_chip_that_never_answers_stays_dark(tmp_path):
    _, report = replay(tmp_path, as_session(bus_samples([(0x70, False), (0x3F, False)])))
    assert "capture-nack" in found(report)
    assert report["devices"]["status"]["registers"]["iled"] == 0


def test_another_chips_frames_come_with_their_bytes_and_after_the_timeline(tmp_path):
    result, report = replay(tmp_path, as_session(bus_samples(*SENSOR) + RED))
    assert is_red(report)
    assert re.search(r"(?s)status .*red.*0x68 W 75.*0x68 R 71", result.stdout)


@pytest.mark.parametrize("cell", ["#REF!", "#DIV/0!", "n/a", ""])
@pytest.mark.parametrize("line", [2, 9])
def test_a_damaged_row_is_named(tmp_path, cell, line):
    lines = SALEAE.splitlines()
    lines[line - 1] = cell + lines[line - 1][-4:]
    assert f"line {line}: {cell!r} is no time" in replay(tmp_path, "\n".join(lines))[0].output


def test_swapped_wires_are_named(tmp_path):
    _, report = replay(tmp_path, SALEAE.replace("SCL,SDA", "SDA,SCL"))
    (finding,) = report["findings"]
    assert finding["code"] == "capture-empty"
    assert "swapped" in finding["message"] + finding["hint"]


@pytest.mark.parametrize(("bus_hz", "too_fast"), [(400e3, False), (500e3, True)])
def test_the_rate_is_judged_through_coarse_sampling(tmp_path, bus_hz, too_fast):
    step = 4 * bus_hz / 3e6
    sampled = bytes(RED[int(index * step)] for index in range(int(len(RED) / step)))
    _, report = replay(tmp_path, as_saleae(sampled, period_s=1 / 3e6))
    assert ("i2c-too-fast" in found(report)) == too_fast


def test_the_capture_is_never_overwritten(tmp_path):
    result, _ = replay(tmp_path, SALEAE, "--vcd", tmp_path / "capture")
    assert result.exit_code
    assert (tmp_path / "capture").read_text() == SALEAE


def test_a_whole_path_wins(tmp_path):
    text = (
        "$timescale 1us $end $var wire 1 ! clk $end $scope module dut $end "
        "$var wire 1 # clk $end $upscope $end $enddefinitions $end #0 1! 0#\n"
    )
    assert replay(tmp_path, text, "--map=clk=9")[1]["devices"]["keypad"]["mode"] == "on"


def test_what_a_session_unpacks_to_is_bounded(tmp_path):
    result, _ = replay(tmp_path, as_session(RED, metadata="#" * (1 << 24)))
    assert result.exit_code == 1
    assert "metadata" in result.stderr
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("notes.txt", "no capture")
    assert replay(tmp_path, file.getvalue())[0].exit_code == 1


@pytest.mark.parametrize("seed", range(6))
def test_the_same_bytes_and_acks_as_sigrok(tmp_path, seed):
    rng, frames = random.Random(seed), []
    for _ in range(12):
        address = rng.choice([0x70, 0x40, 0x41, 0xD0, 0xD1])
        data = [*acked(address, *rng.randbytes(rng.randrange(1, 4))), (7, rng.random() < 0.5)]
        frames += [data if rng.random() < 0.8 else [(address, False)], None][: rng.choice([1, 2])]
    samples = bus_samples(*frames, acked(0x40, 1), stretch=seed % 3 * 20)
    content = as_session(samples[seed % 2 * 22 :], chunk=1000)  # odd seeds begin in mid-frame
    (tmp_path / "bus.sr").write_bytes(content)
    rows = "i2c=address-read:address-write:data-read:data-write:ack:nack"
    decoded = run(tool("sigrok-cli"), "-i", tmp_path / "bus.sr", "-P", "i2c", "-A", rows).stdout
    theirs = []
    for kind, direction, value, answer in re.findall(
        r"(Address|Data) (read|write): (\w\w)\n.*: (N?ACK)", decoded
    ):
        if kind == "Address":
            theirs.append([int(value, 16), direction == "read", [], answer == "ACK"])
        else:
            theirs[-1][2].append(int(value, 16))
            theirs[-1][3] = theirs[-1][3] if direction == "read" else answer == "ACK"
    board = Board()
    play(io.BytesIO(content), board, lambda line: None, {})
    ours = board.trace_traffic(1000)["frames"]
    assert len(theirs) >= 11
    assert [[each[key] for key in ("address", "read", "data", "ack")] for each in ours] == theirs
