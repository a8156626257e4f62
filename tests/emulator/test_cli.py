import json
import subprocess

import pytest

from ncpemu import Board, BoardFileError, NcpemuError
from ncpemu.report import baseline
from tests.support import cli


def test_check(tmp_path):
    path = tmp_path / "my board.yml"
    path.write_text("devices: {x: {chip: ncp5623bmutbg, rset: 10k}}")
    assert "reference-out-of-range" in cli("check", path).stdout
    understood = json.loads(cli("check", "--json", path).stdout)
    assert (understood["name"], understood["devices"]["x"]["rset"]) == ("my board", 10e3)
    path.write_text("devices:\n  x: {chip: NCP5623B, rset: 3 V}")
    assert f"{path}:2: devices.x.rset" in cli("check", path, status=1).stderr


def test_two_boards_of_one_name_are_refused():
    assert "two boards" in cli("serve", "demo", "demo", "--port=0", "--no-http", status=1).stderr


def test_driving_a_server(server, client):
    device = {"chip": "NCP5006", "pins": {"en": 9}}
    made = client.create({"devices": {"rgb": {"chip": "NCP5623B"}, "[/b]": device}})
    there = ["--address", server.address, "--board", made["board"]]
    assert cli("write", *there, "0x38", "3F 70", "5f").stdout == "ACK, 3 written\n"
    refused = cli("write", *there, "39", "3F", status=1).stderr
    assert "NACK after 0 of 1" in refused
    assert "Hint: That is the address of an NCP5623C" in refused
    cli("call", *there, "i2c.write", "address=0x38", "data=[0x3f,0X70, 0x5F]")
    assert client.trace_traffic(1)["frames"][0]["data"] == [0x3F, 0x70, 0x5F]
    assert "not a byte" in cli("write", *there, "38", "100", status=2).stderr
    cli("set", *there, "9", "high")
    assert client.gpio_get(9)["level"] == 1
    cli("pwm", *there, "9", "1kHz", "0.25")
    assert json.loads(cli("call", *there, "clock.advance", "ns=1000000").stdout)["time_ns"] > 10**6
    table = cli("status", *there).stdout
    assert all(each in table for each in ("led1 23.23 mA", "[/b]", "3.333 mA at 25%", "i2c-no-ack"))


@pytest.mark.parametrize(
    ("encoding", "warns"), [("cp1251", 1), ("gbk", 1), ("utf-8", 0), ("utf-16", 0)]
)
def test_a_legacy_code_page_is_not_garbled_in_silence(tmp_path, encoding, warns):
    text = "devices:\n  лампа: {chip: NCP5623B}\n"
    (tmp_path / "b.yaml").write_bytes(text.encode(encoding))
    printed = cli("check", tmp_path / "b.yaml").stderr
    assert (
        printed.count("b.yaml:2: this is not UTF-8 or UTF-16, so it was read as Windows-1252")
        == warns
    )


@pytest.mark.parametrize(
    "words",
    [
        ("--help",),
        ("check", "demo"),
        ("check", "--corners", "ncp5006"),
        ("schema",),
        ("replay", "-"),
        ("replay", "-", "--json=-"),
        ("serve", "--port=0", "--no-http"),
    ],
    ids=" ".join,
)
def test_a_full_standard_output_is_one_line(words):
    with open("/dev/full", "w") as full:
        streams = {"capture_output": False, "stdout": full, "stderr": subprocess.PIPE}
        said = cli(*words, input="Time [s],EN\n0,0\n1,1\n", status=1, **streams).stderr
    assert said.count("No space left on device") == 1
    assert "Exception" not in said


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ('// mine\n{"devices": {"x": {"chip": "NCP5623B"}}}', 1),
        ('{\n  // the lamp\n  "devices": {"x": {"chip": "NCP5623B"}}}', 2),
        ('{"name": "a // b",\n "devices": {"x": {"chip": "NCP5623B"}}, /* it\'s red */\n}', 2),
        ('{"devices": {"x": {"chip": "NCP5623B",\n\n "rset": 62000// ohms\n}}}', 3),
    ],
)
def test_a_comment_in_json_is_named(tmp_path, text, line):
    (path := tmp_path / "b.json").write_text(text)
    with pytest.raises(BoardFileError, match=rf"b.json:{line}: JSON has no /[/*] comments"):
        Board(path)
    with pytest.raises(NcpemuError, match=f"line {line}: JSON has no"):
        baseline.load(path)


def test_slashes_in_a_json_text_are_no_comment(tmp_path):
    text = r'{"name": "a \" // b", "devices": {"x": {"chip": "NCP5623B"}}} # see http://x, // y'
    (tmp_path / "b.json").write_text(text)
    assert Board(tmp_path / "b.json").board_describe()["name"] == 'a " // b'
