"""Another chip on the bus, read through each way in."""

import json
import sys

import pytest

from tests.support import banged, cli, codes, run, sketch, tool, uno

BOARD = {
    "buses": {"i2c0": {"neighbors": {"imu": {"address": 0x68, "registers": {0x75: 0x71}}}}},
    "devices": {"rgb": {"chip": "NCP5623B"}},
}
WHO_AM_I = [{"address": 0x68, "write": [0x75]}, {"address": 0x68, "read": 2}]
pytestmark = pytest.mark.ncpemu(BOARD)

READS = """
#include <Wire.h>
void setup() {
  Serial.begin(115200); Wire.begin();
  Wire.beginTransmission(0x38); Wire.write(0x3F); Wire.endTransmission();
}
void loop() {
  Wire.beginTransmission(0x68); Wire.write(0x75); Wire.endTransmission(false);
  Wire.requestFrom(0x68, 1);
  int value = Wire.read();
  Wire.beginTransmission(0x68); Wire.write(0x10); Wire.write(value + 1); Wire.endTransmission();
  Serial.println(value); delay(10);
}
"""


def test_the_pointer_moves_and_wraps(ncpemu_board):
    ncpemu_board.i2c_write(0x68, [0xFF, 1, 2])
    got = ncpemu_board.neighbor_get("imu")
    assert (got["registers"][255], got["registers"][0], got["pointer"]) == (1, 2, 1)
    assert ncpemu_board.i2c_transfer(WHO_AM_I)["messages"][1]["data"] == [0x71, 0]
    assert ncpemu_board.trace_traffic()["frames"][-1]["data"] == [0x71, 0]
    assert not codes(ncpemu_board)


def test_it_takes_faults(ncpemu_board):
    ncpemu_board.fault_set("nack", device="imu", count=1)
    assert ncpemu_board.i2c_write(0x38, [0])["ack"]
    assert [ncpemu_board.i2c_transfer(WHO_AM_I)["ack"] for _ in range(2)] == [False, True]


def test_bit_banging(ncpemu_board):
    ncpemu_board.gpio_sequence(banged([0xD0, 0x75], [0xD1])[:-3])
    ncpemu_board.gpio_set("i2c0_sda", 1)
    bits = ""
    for _ in range(8):
        ncpemu_board.gpio_sequence([(5000, "i2c0_scl", 1)])
        bits += str(ncpemu_board.gpio_get("i2c0_sda")["level"])
        ncpemu_board.gpio_sequence([(5000, "i2c0_scl", 0)])
    assert int(bits, 2) == 0x71


def test_a_sensors_driver_at_0x38_is_told_of_the_clash(ncpemu_board):
    ncpemu_board.i2c_transfer([each | {"address": 0x38} for each in WHO_AM_I])
    hints = {each["code"]: each["hint"] for each in ncpemu_board.findings_list()["findings"]}
    assert "other chips" in hints["i2c-read"].lower()


@pytest.mark.parametrize("platform", ["arduino", "uno"])
def test_a_scenario_changes_and_checks_registers(tmp_path, platform):
    (tmp_path / "board.json").write_text(json.dumps(BOARD))
    (tmp_path / "steps.yaml").write_text(
        "board: board.json\nsteps:\n"
        "  - wait_for: {output: '113'}\n"
        "  - set: {neighbor: imu, registers: {0x75: 0x20}}\n"
        "  - wait_for: {neighbor: imu, registers: {0x10: 0x21}, within: 30 ms}\n"
    )
    options = ["--platform", uno() if platform == "uno" else platform]
    result = cli("run", *options, "--scenario", tmp_path / "steps.yaml", sketch(tmp_path, READS))
    assert "No findings" in result.stderr


def test_linux(ncpemu_board):
    script = (
        "import smbus2; bus = smbus2.SMBus(0); bus.write_word_data(0x68, 0x76, 0x0302)\n"
        "print(bus.read_byte_data(0x68, 0x75), bus.read_i2c_block_data(0x68, 0x75, 3))\n"
        "read = smbus2.i2c_msg.read(0x68, 2)\n"
        "bus.i2c_rdwr(smbus2.i2c_msg.write(0x68, [0x76]), read); print(list(read))"
    )
    assert ncpemu_board.run([sys.executable, "-c", script]).stdout == "113 [113, 2, 3]\n[2, 3]\n"
    i2cget = [tool("i2cget", "i2c-tools"), "-y", "0", "0x68", "0x75", "w"]
    assert ncpemu_board.run(i2cget).stdout == "0x0271\n"


@pytest.mark.parametrize("frequency", [100e3, 400e3])
def test_the_ft232h_reads_with_no_false_alarm(ncpemu_board, ncpemu_ftdi, frequency):
    from pyftdi.i2c import I2cController

    cable = I2cController()
    cable.configure(ncpemu_ftdi, frequency=frequency)
    assert cable.get_port(0x68).read_from(0x75, 2) == b"\x71\x00"
    cable.get_port(0x38).write([0x3F])
    cable.close()
    assert not codes(ncpemu_board)


def test_the_c_client(ncpemu_board, tmp_path):
    source = (
        "#include <ncpemu.h>\nint main(void) { ncpemu b; uint8_t at = 0x75, got = 0;\n"
        "  if (ncpemu_connect(&b, NULL) || ncpemu_i2c_write(&b, NULL, 0x68, &at, 1)) return 1;\n"
        '  ncpemu_i2c_read(&b, NULL, 0x68, &got, 1); printf("%d", got); }'
    )
    flags = cli("cflags").stdout.split()
    run(tool("gcc"), *flags, "-xc", "-", "-o", tmp_path / "reads", input=source)
    assert ncpemu_board.run(tmp_path / "reads").stdout == "113"
