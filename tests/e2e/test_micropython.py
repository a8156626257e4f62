"""Scripts under the real interpreter."""

import json
import os
import re
import sys
from pathlib import Path

import pytest
from pytest import approx

from tests.support import KEYPAD_A, S, cli, codes, micropython

BOARD = {
    "buses": {"i2c0": {"sda": 0, "scl": 1, "neighbors": {"imu": {"address": 0x68}}}},
    "devices": {"rgb": {"chip": "NCP5623B"}, "keypad": {"chip": "NCP5006", "pins": {"en": 9}}},
}
pytestmark = pytest.mark.ncpemu(BOARD)


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    micropython(os.environ["PATH"])

    def write(text):
        (tmp_path / "main.py").write_text(text)
        return tmp_path / "main.py"

    return write


def test_i2c_with_the_real_errors(ncpemu_board, script, tmp_path):
    (tmp_path / "beside.py").write_text("def light(bus): return bus.writeto(0x38, b'\\x25')")
    program = script("""
import beside, time
from machine import I2C, SoftI2C, Pin
bus = I2C(1, scl=Pin(1), sda=Pin(0))
bus.writeto_mem(0x68, 5, b"ab")
print(bus.scan(), beside.light(SoftI2C(Pin(1), Pin(0))), bus.readfrom_mem(0x68, 5, 2))
for address, data in ((0x39, b"a"), (0x38, [1]), (0x38, b"\\x26"), (0x38, b"\\x27")):
    try:
        print(bus.writeto(address, data))
    except Exception as error:
        print(type(error).__name__, error.errno if isinstance(error, OSError) else "")
    time.sleep(1)
""")
    with ncpemu_board.start(program, platform="micropython") as firmware:
        ncpemu_board.sleep(1.5)
        ncpemu_board.fault_set("nack", byte=1)
        ncpemu_board.sleep(1)
        ncpemu_board.fault_set("sda_stuck_low")
        ncpemu_board.sleep(1)
    assert firmware.output == "[56, 104] 1 b'ab'\nOSError 19\nTypeError \n0\nOSError 110\n"
    assert ncpemu_board.device_get("rgb")["registers"]["iled"] == 5
    ncpemu_board.expect("i2c-bus-stuck")


def test_interrupts_timers_pwm_and_the_adc_outlive_the_script(ncpemu_board, script):
    program = script("""
from machine import ADC, PWM, Pin, Timer
lamp, timer = PWM(Pin(9), freq=1000), Timer()
def pressed(pin):
    lamp.duty_u16(ADC(Pin(26)).read_u16())
    timer.init(mode=Timer.ONE_SHOT, period=30_000, callback=lambda _: lamp.duty_u16(0))
Pin(12, Pin.IN, Pin.PULL_UP).irq(pressed, Pin.IRQ_FALLING)
""")
    with ncpemu_board.start(program, platform="micropython"):
        ncpemu_board.sleep(1)
        ncpemu_board.gpio_force(26, voltage_v=0.825)
        ncpemu_board.gpio_force(12, 0)
        ncpemu_board.sleep(29.999)
        ncpemu_board.assert_current("keypad", KEYPAD_A / 4)
        ncpemu_board.sleep(0.002)
        ncpemu_board.assert_dark("keypad")
    assert not codes(ncpemu_board)


def test_asyncio_keeps_the_boards_time(ncpemu_board, script):
    program = script("""
import asyncio, time
from machine import Timer
async def tick(count, seconds):
    for _ in range(count):
        await asyncio.sleep(seconds)
    return count
async def main():
    print(await asyncio.gather(tick(600, 1), tick(4, 0.25)))
    try:
        await asyncio.wait_for(asyncio.Event().wait(), 1)
    except asyncio.TimeoutError:
        flag = asyncio.ThreadSafeFlag()
        Timer(mode=Timer.ONE_SHOT, period=1000, callback=lambda _: flag.set())
        await flag.wait()
asyncio.run(main())
print(time.ticks_ms() // 1000)
""")
    assert ncpemu_board.run(program, platform="micropython").stdout == "[600, 4]\n602\n"
    assert ncpemu_board.time_ns == approx(602 * S, abs=0.05 * S)


def test_a_polling_script_repeats_and_stops_at_the_limit(script, tmp_path):
    program = script("""
import random, utime
from machine import Pin
lamp, last = Pin(9, Pin.OUT), 0
while True:
    if utime.ticks_diff(utime.ticks_ms(), last) >= 10:
        lamp(random.getrandbits(1))
        last = utime.ticks_ms()
""")
    outputs = ["--vcd", tmp_path / "t.vcd", "--json", tmp_path / "r.json"]
    traces = []
    for _ in range(2):
        cli("run", "--platform=micropython", "--for=300ms", *outputs, program)
        traces.append((tmp_path / "t.vcd").read_text())
    report = json.loads((tmp_path / "r.json").read_text())
    assert traces[0] == traces[1]
    assert report["time_ns"] == 0.3 * S
    assert 0.1 < report["summary"]["keypad"]["leds"]["string"]["lit_ratio"] < 0.9


def test_an_exception_fails_the_run_at_the_scripts_own_line(ncpemu_board, script):
    program = script("import machine\nmachine.Pin(99)")
    result = ncpemu_board.run(program, platform="micropython", check=False)
    assert result.returncode == 1
    assert re.search(
        r'(?s)main.py", line 2.*ValueError: invalid pin', result.stdout + result.stderr
    )
