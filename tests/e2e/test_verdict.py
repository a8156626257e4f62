"""Firmware that is dead, or that never ran, does not pass. Firmware that only idles does."""

import json
import re

import pytest
from pytest import approx

from tests.firmware import PATH, WIRE, Ran, board_with, ran, saved
from tests.support import MS, cli, codes, run, tool

slow = pytest.mark.system
BOTH_CORES = ["arduino", pytest.param("uno", marks=slow)]
LIT = "pinMode(9, OUTPUT); digitalWrite(9, HIGH);"
KEY = "pinMode(2, INPUT_PULLUP); attachInterrupt(digitalPinToInterrupt(2), key, FALLING);"


@pytest.fixture(autouse=True)
def _tools_of_the_venv(monkeypatch):
    monkeypatch.setenv("PATH", PATH)


def in_setup(body, before=""):
    """The body is on line 4."""
    return f"{WIRE}{before}\nvoid setup() {{ {body} }}\nvoid loop() {{}}\n"


@pytest.mark.parametrize("platform", BOTH_CORES)
@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("while (1);", "no handler"),
        pytest.param('noInterrupts(); while (1) asm volatile("");', "interrupts off", marks=slow),
        pytest.param("volatile bool flag = false; while (!flag);", "no handler", marks=slow),
        pytest.param("for (volatile byte n = 0;; n++);", "no handler", marks=slow),
        (
            "Wire.begin(); noInterrupts(); Wire.beginTransmission(0x38); Wire.endTransmission();",
            "Wire waits",
        ),
        pytest.param("noInterrupts(); while (millis() < 200);", "interrupts", marks=slow),
    ],
)
def test_a_halt_has_its_time_and_its_line(tmp_path, platform, body, words):
    result = ran(tmp_path, in_setup(f"{LIT} delay(100); {body}"), platform, 0.3)
    assert list(result.findings) == ["firmware-halted"]
    halt = result.findings["firmware-halted"]
    assert words in halt["message"]
    assert halt["time_ns"] == approx(100 * MS, abs=2 * MS)
    assert halt["source"][0] == {"file": str(tmp_path / "lamp.ino"), "line": 4, "function": "setup"}
    assert result.board.time_ns == 300 * MS


@pytest.mark.parametrize("platform", BOTH_CORES)
@pytest.mark.parametrize(
    "body",
    [
        "",
        pytest.param("noInterrupts();", marks=slow),
        pytest.param("while (1) delay(10);", marks=slow),
        pytest.param("pinMode(2, INPUT_PULLUP); while (digitalRead(2));", marks=slow),
        pytest.param("while (millis() < 5000);", marks=slow),
        pytest.param("Serial.begin(9600); while (!Serial.available());", marks=slow),
        pytest.param("for (volatile long n = 0; n < 3000000; n++);", marks=slow),
        f"{KEY} while (1);",
    ],
)
def test_idle_firmware_has_not_halted(tmp_path, platform, body):
    assert not ran(tmp_path, in_setup(LIT + body, "void key() {}"), platform, 0.3).findings


@slow
def test_sleep_with_interrupts_off_is_no_halt(tmp_path):
    body = f"{LIT} set_sleep_mode(SLEEP_MODE_PWR_DOWN); cli(); sleep_mode();"
    assert not ran(tmp_path, in_setup(body, "#include <avr/sleep.h>"), "uno").findings


@pytest.mark.parametrize("platform", BOTH_CORES)
def test_the_usual_guard_for_a_missing_sensor(tmp_path, platform):
    body = "Wire.begin(); Wire.beginTransmission(0x44); if (Wire.endTransmission()) while (1);"
    found = ran(tmp_path, in_setup(body), platform, 0.1).findings
    assert set(found) == {"firmware-halted", "nothing-reached"}
    assert all("0x44" in each["hint"] for each in found.values())


@slow
@pytest.mark.parametrize("platform", ["arduino", "uno"])
def test_a_delay_in_a_constructor(tmp_path, platform):
    result = ran(tmp_path, in_setup(LIT, "struct Lamp { Lamp() { delay(10); } } lamp;"), platform)
    assert result.line_of("firmware-halted") == 3
    assert result.keypad["kind"] == "dark"


@pytest.mark.parametrize("platform", BOTH_CORES)
@pytest.mark.parametrize("allowed", [False, pytest.param(True, marks=slow)])
def test_a_halt_in_a_handler_fails_the_step_unless_it_is_allowed(tmp_path, platform, allowed):
    program = saved(
        tmp_path, in_setup(f"Wire.begin(); cmd(0x34); {KEY}", "void key() { cmd(0x5F); }"), platform
    )
    board = board_with()
    with board.start(program, platform=platform):
        board.sleep(0.1)
        board.gpio_force(2, 0)
        if allowed:
            board.allow("firmware-halted")
            board.sleep(0.1)
        else:
            with pytest.raises(AssertionError, match=r"halted at 100.*lamp\.ino:2"):
                board.sleep(0.1)
    assert Ran(board, "", 0).pwm == [0, 0, 0]


def test_a_loop_that_spins_lets_its_handler_run_the_same_way_each_time(tmp_path):
    flag = "volatile bool pressed; void key() { pressed = true; }"
    program, traces = (
        saved(tmp_path, in_setup(f"{KEY} while (!pressed); {LIT}", flag), "arduino"),
        [],
    )
    for _ in range(2):
        board = board_with()
        with board.start(program):
            board.sleep(0.1)
            board.gpio_force(2, 0)
            board.sleep(0.05)
        assert Ran(board, "", 0).keypad["from_ns"] == approx(100 * MS, abs=MS)
        traces.append(board.trace_vcd())
    assert traces[0] == traces[1]


@slow
@pytest.mark.parametrize(
    ("body", "code", "words", "count"),
    [
        ("abort();", "firmware-halted", "abort()", 1),
        ("wdt_enable(WDTO_250MS); while (1);", "firmware-reset", "watchdog", 3),
        ("delay(300); ((void (*)())0)();", "firmware-reset", "address 0", 3),
        ("wdt_enable(WDTO_250MS); for (;;) { wdt_reset(); delay(240); }", None, "", 0),
    ],
)
def test_what_only_the_avr_core_knows(tmp_path, body, code, words, count):
    result = ran(tmp_path, in_setup(LIT + body, "#include <avr/wdt.h>"), "uno")
    assert list(result.findings) == ([code] if code else [])
    if code:
        assert words in result.findings[code]["message"]
        assert (result.findings[code]["count"], result.line_of(code)) == (count, 4)


@pytest.mark.parametrize("platform", BOTH_CORES)
def test_a_reset_by_the_test_keeps_the_eeprom_and_the_chips(tmp_path, platform):
    body = "Serial.begin(9600); EEPROM[0]++; Serial.println(EEPROM[0] + 1000L * millis());"
    body += f"if (!EEPROM[0]) {{ Wire.begin(); cmd(0x5F); {LIT} }}"
    program, board = saved(tmp_path, in_setup(body, "#include <EEPROM.h>"), platform), board_with()
    with board.start(program, platform=platform) as firmware:
        board.sleep(0.1)
        firmware._stepper.reset()
        board.sleep(0.1)
    first, second = map(int, firmware.output.split())
    result = Ran(board, "", 0)
    assert (first % 1000, second % 1000, second // 1000 < 10) == (0, 1, True)
    assert (result.pwm, result.keypad["kind"], result.findings) == ([31, 0, 0], "dark", {})


def test_a_finding_has_the_line_of_each_call_and_one_that_comes_later_too(tmp_path):
    body = "Wire.begin(); Wire.setClock(1000000);\ncmd(0x3F); Wire.setClock(100000);\n"
    board = board_with()
    board.fault_set("led_open", device="keypad")
    result = ran(tmp_path, in_setup(f"{body}{LIT}\ncmd(0x20);"), board=board)
    places = [
        (each["line"], each["function"]) for each in result.findings["i2c-too-fast"]["source"]
    ]
    assert places == [(2, "cmd"), (5, "setup")]
    assert result.line_of("ovp-tripped") == 6
    assert not any("site" in each for each in result.findings.values())


def test_the_report_shows_its_evidence(tmp_path):
    text = in_setup(
        'Serial.begin(9600); delay(20); Serial.println("<b>up"); Wire.begin(); while (1);',
        "int lacks_a_return() {}",
    )
    saved(tmp_path, text, "arduino")
    files = ["--json=r.json", "--junit=r.xml", "--html=r.html"]
    said = cli("run", "--strict", "--for=1s", *files, "lamp.ino", cwd=tmp_path, status=1).stderr
    assert "lamp.ino:3:23: warning: no return statement" in said
    assert "Ran lamp.ino on the host for 1 s of board time. No MCU is named" in said
    for each in (said, *((tmp_path / name).read_text() for name in ("r.xml", "r.html"))):
        assert "lamp.ino:4 in setup" in each
    program = json.loads((tmp_path / "r.json").read_text())["program"]
    assert (program["platform"], program["mcu"]) == ("arduino", None)
    page = (tmp_path / "r.html").read_text()
    assert '"output":[{"time_ns":20000000,"text":"\\u003cb>up"}]' in page
    assert (
        "<code>void setup() { Serial.begin(9600); delay(20); Serial.println(&quot;&lt;b&gt;" in page
    )


def test_a_halt_ends_a_run_that_has_no_end(tmp_path):
    assert list(ran(tmp_path, in_setup(f"{LIT} while (1);"), seconds=None).findings) == [
        "firmware-halted"
    ]


def test_a_forgotten_end_of_transmission(tmp_path):
    begin = "Wire.beginTransmission(0x38); Wire.write(0x34);"
    result = ran(tmp_path, in_setup(f"Wire.begin(); {begin} {begin}"))
    assert "endTransmission" in result.findings["nothing-reached"]["hint"]


@pytest.mark.parametrize(
    ("script", "hint"),
    [
        ("true", "static binary"),
        ("echo 9 >/sys/class/gpio/export; true", "/sys/class/gpio"),
        ("i2cset -y 0 0x70 0; true", None),
        ("i2cset -y 0 0x38 0", None),
    ],
)
def test_a_linux_program_that_reaches_nothing(script, hint):
    board = board_with()
    board.run(
        ["sh", "-c", script],
        env={"PATH": f"{PATH}:{tool('i2cset', 'i2c-tools').rpartition('/')[0]}"},
    )
    found = Ran(board, "", 0).findings
    assert ("nothing-reached" in found) == bool(hint)
    assert not hint or hint in found["nothing-reached"]["hint"]


ON_A_STREAM = """#include <linux/i2c-dev.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>
int main(void) {
    FILE *bus = fopen(NODE, "r+");
    if (!bus) return 0;
    ioctl(fileno(bus), I2C_SLAVE, 0x38);
    if (BY_DESCRIPTOR) write(fileno(bus), "\\x3f", 1);
    if (BY_STREAM) fputc(0x5f, bus);
    fclose(bus);
}
"""


@pytest.mark.parametrize(
    ("by_descriptor", "by_stream", "is_static", "said"),
    [
        (0, 1, False, r"nothing-reached.*\n.*fopen"),
        (1, 1, False, r"through stdio(.|\n)*Failed: it raised not-modelled\."),
        (1, 0, False, r"Passed\. No findings"),
        (1, 0, True, r"nothing-reached.*\n.*statically linked"),
    ],
)
def test_a_c_program_that_cannot_reach_the_nodes(
    tmp_path, by_descriptor, by_stream, is_static, said
):
    # A static binary would open the host's own node, so it asks for one that no host has.
    flags = ["-static", '-DNODE="/dev/i2c-7777"'] if is_static else ['-DNODE="/dev/i2c-0"']
    flags += [f"-DBY_DESCRIPTOR={by_descriptor}", f"-DBY_STREAM={by_stream}"]
    run(tool("gcc"), *flags, "-xc", "-", "-o", tmp_path / "a", input=ON_A_STREAM)
    assert re.search(said, cli("run", "--strict", tmp_path / "a", status=None).stderr)


@pytest.mark.parametrize(("seconds", "found"), [(None, True), (0, True), (1e-6, False)])
def test_a_program_that_was_never_let_run(tmp_path, seconds, found):
    board = board_with()
    with board.start(saved(tmp_path, in_setup(""), "arduino")):
        if seconds is not None:
            board.sleep(seconds)
    assert codes(board) == {"check-cannot-fail" if found else "nothing-reached"}


@pytest.mark.parametrize(("data", "found"), [([0x20], True), ([0x20, 0x70], False)])
def test_a_nack_fault_that_hit_nothing(data, found):
    board = board_with()
    board.strict = True
    board.fault_set("nack", byte=2, count=5)
    board.i2c_write(0x38, data)
    board.fault_clear()
    assert ("check-cannot-fail" in (board.problem() or "")) == found
