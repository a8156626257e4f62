import json
import os
import time
from functools import cache
from pathlib import Path

import pytest
from pytest import approx

from tests.support import (
    KEYPAD_A,
    MS,
    PROGRAMS,
    ROOT,
    SANITIZED,
    S,
    Server,
    amps,
    cli,
    free_port,
    missing,
    run,
    tool,
)


@cache
def cflags(*options):
    return cli("cflags", *options).stdout.split()


def for_the_host(folder, *sources, flags=()):
    run(
        tool("g++"),
        *SANITIZED,
        *flags,
        *cflags("--arduino"),
        "-x",
        "c++",
        *sources,
        "-o",
        folder / "sketch",
    )
    return folder / "sketch"


def from_text(folder, text):
    (folder / "sketch.ino").write_text(text)
    return for_the_host(folder, folder / "sketch.ino")


def on_an_avr(folder, sketch):
    tool("avr-g++", "gcc-avr avr-libc arduino-core-avr")
    if not (ROOT / "examples/avr/node_modules/avr8js").is_dir():
        missing("avr8js: npm install --prefix examples/avr")
    run(ROOT / "examples/avr/build.sh", sketch, folder / "sketch.hex")
    return [tool("node", "nodejs"), ROOT / "examples/avr/bridge.js", folder / "sketch.hex"]


def outcome(folder, *arguments):
    result = cli("run", "--json", folder / "report.json", *arguments)
    return result, json.loads((folder / "report.json").read_text())


def test_the_c_client(tmp_path):
    program = tmp_path / "client"
    run(
        tool("gcc"),
        "-std=c99",
        "-pedantic",
        *SANITIZED,
        *cflags(),
        PROGRAMS / "client.c",
        "-o",
        program,
    )
    unix = Path("/tmp", f"ncpemu-{free_port()}")
    with Server("--token", 'a"b', "--unix", unix) as server:
        for address in (server.address, f"tcp://localhost:{server.port}", f"unix:{unix}"):
            env = os.environ | {"NCPEMU_ADDRESS": address, "NCPEMU_TOKEN": 'a"b'}
            # The keypad's pulses of 190 µs each lose 100 µs to start-up, 10.5 times a second.
            assert run(program, env=env).stdout == "0.02323 1.27e-05\n"
        assert "token is wrong" in run(program, env=env | {"NCPEMU_TOKEN": "x"}, status=1).stdout
    assert "no ncpemu server" in run(program, env=env, status=1).stdout


@pytest.mark.parametrize("standard", ["gnu++11", "gnu++20"])
@pytest.mark.system
def test_a_sketch_with_a_library(tmp_path, standard):
    sources = PROGRAMS / "everyday.ino", PROGRAMS / "lamp.cpp"
    result, report = outcome(tmp_path, for_the_host(tmp_path, *sources, flags=[f"-std={standard}"]))
    assert result.stdout == "660000\na1b2.50c FF-33203.142\n"
    assert report["devices"]["status"]["registers"]["iled"] == 15  # the last of 32 bytes
    assert amps(report["devices"]["keypad"]) == approx(KEYPAD_A / 5, rel=1e-4)
    assert 660 * S < report["devices"]["keypad"]["time_ns"] < 661 * S


@pytest.mark.system
def test_host_and_avr_end_in_the_same_registers(tmp_path):
    sketch = ROOT / "examples/arduino/all_chips/all_chips.ino"
    for program in ([for_the_host(tmp_path, sketch)], on_an_avr(tmp_path, sketch)):
        traces = []
        for _ in range(2):
            result, report = outcome(tmp_path, "--for=200ms", "--vcd", tmp_path / "t.vcd", *program)
            traces.append((tmp_path / "t.vcd").read_bytes())
        assert traces[0] == traces[1]
        assert (result.stdout, report["findings"]) == ("ready\n", [])
        assert {each["time_ns"] for each in report["devices"].values()} == {200 * MS}
        assert {
            name: list(each["registers"].values()) for name, each in report["devices"].items()
        } == {
            "status": [29, [31, 12, 0], 29, 0, 2, 0],
            "backlight": [5, False],
            "panel": [3, False],
            "keypad": [True, False],
        }


@pytest.mark.system
def test_host_and_avr_get_the_same_findings(tmp_path):
    sketch = ROOT / "examples/arduino/mistakes/mistakes.ino"
    found = []
    for program in ([for_the_host(tmp_path, sketch)], on_an_avr(tmp_path, sketch)):
        findings = outcome(tmp_path, "--for=20ms", *program)[1]["findings"]
        found.append(
            [(each["code"], each["device"], each["count"], each["message"]) for each in findings]
        )
    assert found[0] == found[1]
    assert [each[0] for each in found[0]] == ["i2c-byte-dropped", "clock-overflow"]


@pytest.mark.system
def test_host_and_avr_get_the_same_codes_from_wire(tmp_path):
    program = from_text(
        tmp_path,
        """#include <Wire.h>
        void setup() {
            Serial.begin(115200);
            Wire.begin();
            for (int address = 0x38; address < 0x3A; address++) {
                Wire.beginTransmission(address);
                for (int i = 0; i < 33; i++) Wire.write(0);
                Serial.print(Wire.endTransmission());
            }
            Serial.print(Wire.requestFrom(0x38, 1));
            pinMode(2, INPUT_PULLUP);
            for (int pin = 2; pin < 5; pin++) Serial.print(digitalRead(pin));
        }
        void loop() {}""",
    )
    for each in ([program], on_an_avr(tmp_path, tmp_path / "sketch.ino")):
        assert outcome(tmp_path, "--for=20ms", *each)[0].stdout == "020101"


def test_a_damaged_hex_file_is_named(tmp_path):
    (tmp_path / "bad.hex").write_text(":0100000000FE\n")
    command = on_an_avr(tmp_path, ROOT / "examples/arduino/mistakes/mistakes.ino")[:2]
    assert (
        "line 1 of the hex file has a wrong checksum"
        in cli("run", *command, tmp_path / "bad.hex", status=1).stderr
    )


def test_a_sketch_may_call_ahead_and_use_the_c_librarys_names(tmp_path):
    (tmp_path / "mine.h").write_text("#include <vector>\n#include <chrono>\ntypedef int Count;")
    text = """#include "mine.h"
        unsigned long time; const int clock = 5; byte gamma[] = {1, 2}, index[] = {3};
        // void twice() {
        void setup() { Serial.print(twice(clock)); Serial.print(*name("}")); pause(); }
        static Count twice(Count value) { return 2 * value; }
        const char *
        name(const char *given /* any */) { return given; }
        void pause() { Serial.print(__LINE__); exit(0); }
        void loop() {}"""
    assert outcome(tmp_path, from_text(tmp_path, text))[0].stdout == "10}8"


@pytest.mark.system
def test_serial_reads_standard_input(tmp_path):
    text = "void setup() { while (!Serial.available()) {} Serial.print(Serial.parseInt() + 1); }"
    program = from_text(tmp_path, text + "void loop() { exit(Serial.read() != ';'); }")
    assert cli("run", program, input="n=41;").stdout == "42"


@pytest.mark.system
def test_pace_holds_a_sketch_to_real_time(tmp_path):
    program = from_text(tmp_path, "void setup() { delay(2500); exit(0); } void loop() {}")
    began = time.monotonic()
    outcome(tmp_path, "--pace", program)
    assert time.monotonic() - began >= 2.5


@pytest.mark.system
def test_a_sketch_that_halts_still_ends(tmp_path):
    program = from_text(
        tmp_path, "void setup() { analogWrite(9, 255); for (;;) usleep(1000); } void loop() {}"
    )
    result, report = outcome(tmp_path, "--for=10min", program)
    assert "left the board's clock alone" in result.stderr
    assert (report["devices"]["keypad"]["time_ns"], report["devices"]["keypad"]["mode"]) == (
        600 * S,
        "on",
    )


def test_wire_before_begin_is_an_error(tmp_path):
    program = from_text(
        tmp_path, "#include <Wire.h>\nvoid setup() { Wire.endTransmission(); } void loop() {}"
    )
    assert "before Wire.begin()" in cli("run", program, status=70).stderr
