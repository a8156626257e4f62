import json

import jsonschema
import pytest
import yaml

from ncpemu import BoardFileError
from ncpemu.config import loader
from tests.support import ROOT

CLEAN = """\
name: café
vbat: 3,6 V
ambient: 25 °C
devices:
  lamp:
    chip: NCP5008
    inductor: 22 µH
    pins: {cs: 4, clock: 5}
"""


def read(text):
    return loader.as_data(loader.read(text.encode() if isinstance(text, str) else text, "my.yaml"))


def with_device(section):
    return f"devices:\n  x: {{{section}}}\n"


@pytest.mark.parametrize(
    "typed", ["47k5", "47.5K", "47.5 kΩ", "47.5 k\u2126", "4.75e4", "47500", "47,5 kohm"]
)
def test_resistances(typed):
    assert read(with_device(f"chip: NCP5623B, rset: {typed}"))["devices"]["x"]["rset"] == 47500


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("rsense", "22R", 22),
        ("rsense", "2R2", 2.2),
        ("inductor", "22uH", 22e-6),
        ("inductor", "22 µH", 22e-6),
        ("inductor", "22 μH", 22e-6),
        ("diode_vf", "3V3", 3.3),
        ("diode_vf", "3,6 V", 3.6),
        ("diode_vf", "350 mV", 0.35),
    ],
)
def test_quantities(key, typed, value):
    data = read(with_device(f"chip: NCP5006, pins: {{en: 1}}, {key}: {typed}"))
    assert data["devices"]["x"][key] == value


@pytest.mark.parametrize(
    ("typed", "part"),
    [("ncp5623b", "NCP5623B"), ("NCP5623BMUTBG", "NCP5623B"), ("Ncp5623cMUTBG", "NCP5623C")],
)
def test_chip_names(typed, part):
    assert read(with_device(f"chip: {typed}"))["devices"]["x"]["chip"] == part


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", " \t\n"])
def test_files_as_editors_save_them(encoding, ending):
    data = read(CLEAN.replace("\n", ending).encode(encoding))
    assert (data["name"], data["vbat"], data["ambient"]) == ("café", 3.6, 25)
    assert data == read(CLEAN)


def test_a_file_saved_by_editors_of_both_kinds():
    assert read(CLEAN.encode().replace("°".encode(), b"\xb0")) == read(CLEAN)


def test_json_with_tabs_reads_like_yaml():
    assert read(json.dumps(yaml.safe_load(CLEAN), indent="\t")) == read(CLEAN)


def test_anchors_and_merges():
    text = "devices:\n  a: &base {chip: NCP5006, pins: {en: 1}}\n  b: {<<: *base, rsense: 22}\n"
    assert read(text)["devices"]["b"]["pins"] == {"en": 1}


def test_defaults_are_the_demos():
    device = read(with_device("chip: NCP5006, pins: {en: 9}"))["devices"]["x"]
    assert (device["rsense"], device["inductor"], device["inductor_esr"]) == (15, 22e-6, 0.71)
    assert (device["leds"]["series"], device["leds"]["rd"], device["leds"]["at"]) == (3, 10, 0.02)


RGB = "devices: {x: {chip: NCP5623B}}\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 8)}]\n" for n in range(1, 10)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_device("chip: NCP5623B, rset: 62 kV"), r":2: devices.x.rset: .*is in V.*Ω"),
        (with_device("chip: NCP5623B, rset: 0"), "devices.x.rset: .*outside the range"),
        (with_device("chip: NCP5623B, rset: 62"), "did you mean 62 kΩ"),
        (with_device("chip: NCP5623B, rset: '47,500'"), "ambiguous"),
        (with_device("chip: NCP5623B, rest: 62k"), "devices.x.rest: .*did you mean 'rset'"),
        (with_device("chip: NCP500"), "NCP5008 or"),
        (with_device("chp: NCP5623B"), "did you mean 'chip'"),
        (with_device("chip: NCP5623B, bus: i2c1"), "did you mean 'i2c0'"),
        (with_device("chip: NCP5006"), "devices.x.pins: is required"),
        (with_device("chip: NCP5006, pins: {en: 1, cs: 2}"), "pins.cs: the chip has no such pin"),
        (with_device("chip: NCP5006, pins: {en: 64}"), "no line 64"),
        (with_device("chip: NCP5006, pins: {en: hihg}"), "did you mean 'high'"),
        (with_device("chip: NCP5623B, allow: [i2c-raed]"), "did you mean 'i2c-read'"),
        ("devices: {a: {chip: NCP5623B}, b: {chip: NCP5623B}}", "devices.b: 'a' already has.*0x38"),
        ("vbat: 3\nvbat: 4\n" + RGB, ":2: vbat: duplicate key; it is also on line 1"),
        ("vbat: .nan\n" + RGB, "vbat: .*not a number"),
        ("version: 2\n" + RGB, "reads version 1, not 2"),
        ("buses: {i2c0: {sda: 2}}\n" + RGB, "both lines or neither"),
        ("buses: {i2c0: {sda: 2, scl: 2}}\n" + RGB, "already carries i2c0_sda"),
        ("devices:\n\tx: 1", ":2: .*no tab"),
        ("", "empty"),
        ("- a", "mapping"),
        pytest.param(BOMB, "limit of 20000 values", id="aliases"),
        ("a: &a [*a]", "nested deeper"),
        pytest.param("[" * 9999, "nested deeper", id="depth"),
        pytest.param("#" * 300_000, "256 KiB", id="size"),
        pytest.param(
            json.dumps({"devices": {f"d{n}": {} for n in range(65)}}), "limit is 64", id="devices"
        ),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_cause(text, message):
    with pytest.raises(BoardFileError, match=message) as caught:
        read(text)
    assert str(caught.value).startswith("my.yaml")


def test_a_missing_board_suggests_a_bundled_one():
    with pytest.raises(BoardFileError, match="did you mean 'demo'"):
        loader.load("dmeo")


@pytest.mark.parametrize("name", loader.bundled_names())
def test_bundled_boards_fit_the_published_schema_and_read_back(name):
    schema = json.loads((ROOT / "docs/board.schema.json").read_text())
    jsonschema.validate(yaml.safe_load((ROOT / f"config/boards/{name}.yaml").read_text()), schema)
    understood = loader.as_data(loader.load(name))
    jsonschema.validate(understood, schema)
    assert read(json.dumps(understood)) == understood
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(understood | {"vbatt": 3}, schema)
