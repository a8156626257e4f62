"""Firmware that does not wait for replies does just what it would if it waited for each."""

import random
import signal
import subprocess

import pytest

from ncpemu import Board
from ncpemu.testing import BoardUnderTest
from tests.support import KEYPAD_A, MS, ROOT, amps, cli, eventually, run, sketch, tool, uno

BOARD = {
    "buses": {"i2c0": {"sda": 18, "scl": 19, "neighbors": {"imu": {"address": 0x68}}}},
    "devices": {
        "rgb": {"chip": "NCP5623B"},
        "keypad": {"chip": "NCP5006", "pins": {"en": 9}},
        "panel": {"chip": "NCP5008", "pins": {"cs": 4, "clock": 5, "local": 8}},
    },
}
LOCKSTEP = {"NCPEMU_LOCKSTEP": "1"}
RANDOM_FIRMWARE = """
#include <Wire.h>
const int PINS[] = {2, 4, 5, 8, 9, 9}, ADDRESSES[] = {0x38, 0x38, 0x39, 0x68};
volatile unsigned long edge_us;
void note() { edge_us = micros(); }
void setup() {
  Wire.begin(); Wire.setWireTimeout(500); randomSeed(atoi(getenv("SEED")));
  attachInterrupt(digitalPinToInterrupt(2), note, CHANGE);
}
void loop() {
  int pin = PINS[random(6)], address = ADDRESSES[random(4)];
  switch (random(9)) {
    case 0: pinMode(pin, random(4) ? OUTPUT : INPUT_PULLUP); break;
    case 1: case 2: digitalWrite(pin, random(2)); break;
    case 3: printf("%d %lu\\n", digitalRead(pin), edge_us); break;
    case 4: delayMicroseconds(random(900)); break;
    case 5: analogWrite(9, random(256)); printf("%d\\n", analogRead(A0)); break;
    case 6: Wire.requestFrom(address, 1); printf("%d\\n", Wire.read()); break;
    default:
      Wire.beginTransmission(address);
      for (int n = random(3); n; n--) Wire.write(random(256));
      printf("%d %lu\\n", Wire.endTransmission(random(5) > 0), micros());
  }
}
"""


def disturb(board, rng):
    rng.choice(
        [
            lambda: board.gpio_force(rng.choice([2, 2, 8, 9]), rng.choice([0, 1, None])),
            lambda: board.gpio_force(14, voltage_v=rng.uniform(0, 3)),
            lambda: board.env_set(vbat_v=rng.choice([0, 3.0, 3.6, 3.6])),
            lambda: board.fault_set("nack", byte=rng.randrange(2), count=rng.randrange(1, 4)),
            lambda: board.fault_set(rng.choice(["sda_stuck_low", "brown_out"])),
            lambda: board.neighbor_set("imu", 0, list(rng.randbytes(256))),
            board.fault_clear,
            board.fault_clear,
        ]
    )()


@pytest.fixture(scope="module")
def random_firmware(tmp_path_factory):
    return sketch(tmp_path_factory.mktemp("random"), RANDOM_FIRMWARE)


def disturbed(config, program, seed, env, platform=None):
    board, rng = BoardUnderTest(Board(config)), random.Random(seed)
    with board.start(program, env=env | {"SEED": str(seed)}, platform=platform) as firmware:
        for _ in range(40):
            board.clock_advance(rng.randrange(8 * MS))
            disturb(board, rng)
        return firmware.output, board.findings_list(), board.trace_vcd()


@pytest.mark.parametrize("seed", range(1, 7))
def test_random_firmware_under_random_stimuli(random_firmware, seed):
    runs = [disturbed(BOARD, random_firmware, seed, env) for env in ({}, LOCKSTEP)]
    assert runs[0][0].count("\n") > 200
    assert runs[0] == runs[1]


@pytest.mark.system
@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("bus", [{}, {"sda": 18, "scl": 19}])
def test_random_firmware_on_the_avr_core(tmp_path, seed, bus):
    says = "#define printf(format, ...) say(__VA_ARGS__)\n"
    says += "void say(long a, long b = 0) { Serial.println(a + b); }\n"
    text = RANDOM_FIRMWARE.replace('atoi(getenv("SEED"))', str(seed))
    program = sketch(
        tmp_path, says + text.replace("Wire.begin();", "Serial.begin(2000000); Wire.begin();")
    )
    config = BOARD | {"buses": {"i2c0": bus | {"neighbors": {"imu": {"address": 0x68}}}}}
    runs = [disturbed(config, program, seed, env, uno()) for env in ({}, LOCKSTEP)]
    assert runs[0][0].count("\n") > 100
    assert runs[0] == runs[1]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSEGV])
def test_nothing_sent_is_lost_when_the_program_dies(ncpemu_board, tmp_path, number):
    program = sketch(
        tmp_path,
        "#include <Wire.h>\n#include <signal.h>\nvoid loop() {}\n"
        "void setup() { Wire.begin(); for (int i = 1; i <= 3000; i++) {\n"
        "  Wire.beginTransmission(0x38); Wire.write(0x40 | i % 31); Wire.endTransmission(); }\n"
        f"  raise({int(number)}); }}",
    )
    assert ncpemu_board.run(program, check=False).returncode == -number
    assert ncpemu_board.device_get("status")["registers"]["pwm"] == [3000 % 31, 0, 0]


def test_another_clients_force_reaches_firmware_that_runs_ahead(server, client, tmp_path):
    program = sketch(
        tmp_path,
        "void setup() { pinMode(9, OUTPUT); pinMode(2, INPUT_PULLUP); while (digitalRead(2)) {}\n"
        "  digitalWrite(9, 1); delay(1); exit(0); } void loop() {}",
    )
    board = client.hello()["board"]
    command = ["run", "--address", server.address, "--attach", board, program]
    with subprocess.Popen([*cli("--version").args[:-1], *map(str, command)]) as process:
        try:
            eventually(lambda: client.clock_advance(0)["time_ns"] > MS)
            client.gpio_force(2, 0)
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert amps(client.device_get("keypad")) == pytest.approx(KEYPAD_A)


def test_a_program_built_with_the_first_header(ncpemu_board, tmp_path):
    source = (
        f'#include "{ROOT}/tests/stored/ncpemu-1.0.0.h"\n'
        "int main(void) { ncpemu b; if (ncpemu_connect(&b, NULL)) return 1;\n"
        "  for (;;) { ncpemu_gpio_set(&b, 9, ncpemu_gpio_get(&b, 2)); ncpemu_delay_ms(&b, 7); } }"
    )
    run(tool("gcc"), "-xc", "-", "-o", tmp_path / "old", input=source)
    with ncpemu_board.start(tmp_path / "old"):
        ncpemu_board.sleep(0.1)
        ncpemu_board.gpio_force(2, 1)
        assert ncpemu_board.time_ns == 100 * MS
        ncpemu_board.sleep(0.008)
        ncpemu_board.assert_current("keypad", KEYPAD_A)
