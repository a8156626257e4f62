import sysconfig
from pathlib import Path

import pytest
from pyftdi.ftdi import Ftdi
from pyftdi.i2c import I2cController, I2cNackError
from pytest import approx

from tests.support import FULL_A, KEYPAD_A, amps, registers


@pytest.mark.parametrize(("hertz", "status"), [(100_000, 0), (400_000, 0), (1_000_000, 1)])
def test_the_i2c_controller_with_its_gpio(user, hertz, status):
    result, report = user.script("ftdi_libraries.py", "i2c", hertz, status=status)
    assert result.stdout == "NACK 0x210\n"
    assert (registers(report, "status")["pwm"], registers(report, "backlight")["level"]) == (
        [1, 2, 3],
        3,
    )
    assert amps(report["devices"]["keypad"]) == approx(KEYPAD_A)
    found = {each["code"]: each["count"] for each in report["findings"]}
    assert found.pop("i2c-no-ack") == 3  # pyftdi tries three times
    assert list(found) == ["i2c-too-fast"] * status


@pytest.mark.parametrize("kind", ["Async", "Sync", "Mpsse"])
def test_the_gpio_controllers(user, kind):
    result, report = user.script("ftdi_libraries.py", "gpio", kind)
    assert result.stdout == "0xd0\n"  # CS high, CLOCK low, and two inputs pulled up
    assert registers(report, "backlight")["level"] == 3
    assert all(each["severity"] == "info" for each in report["findings"])


def test_i2cscan(user):
    source = Path(sysconfig.get_path("scripts"), "i2cscan.py").read_text()
    result, _ = user.run(user.python, "-c", source, "ftdi://ftdi:232h/1")
    rows = [line.split()[1:] for line in result.stdout.splitlines()[1:]]
    assert [(row, cells.index("W")) for row, cells in enumerate(rows) if "W" in cells] == [(3, 8)]


def test_blinka(user):
    result, report = user.script("ftdi_libraries.py", "blinka", env={"BLINKA_FT232H": "1"})
    assert result.stdout.split() == ["[]", "I2cNackError"]
    assert registers(report, "status")["pwm"] == [1, 2, 3]
    assert amps(report["devices"]["keypad"]) == approx(KEYPAD_A)


@pytest.mark.parametrize("closes", [False, True])
def test_the_fixture(ncpemu_board, ncpemu_ftdi, closes):
    assert [device.description for device, _ in Ftdi.list_devices()] == ["Single RS232-HS"]
    cable = I2cController()
    cable.configure(ncpemu_ftdi)
    cable.get_port(0x38).write([0x3F, 0x70, 0x5F])
    ncpemu_board.assert_current("status", FULL_A, led="led1")
    ncpemu_board.fault_set("nack", byte=1)
    with pytest.raises(I2cNackError):
        cable.get_port(0x38).write([0])
    if closes:
        cable.close()
