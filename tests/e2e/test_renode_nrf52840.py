"""The nRF52840's peripherals. Expected values are from Nordic's product specification."""

import pytest
from pytest import approx

from tests.e2e.renode_bench import ABSENT, REGISTERS, SENSOR, line_with
from tests.support import MS, US

pytestmark = pytest.mark.system
K100, K250, K400, K400_OF_TWI = 0x01980000, 0x04000000, 0x06400000, 0x06680000
ANACK, DNACK, HIGH_FIRST = 2, 4, 0x8000
NFC_EN, KEY, EN = 9, 11, 13
OUTPUT, PULL_DOWN, PULL_UP, DISCONNECT, OPEN_DRAIN = 1, 4, 12, 2, 6 << 8
RESETREAS = 0x40000400
MASTERS = [("twim", "polled"), ("twim", "interrupt"), ("twi", "polled")]


@pytest.fixture
def bench(renode_bench):
    return renode_bench("nrf52840")


@pytest.mark.parametrize("master", MASTERS)
def test_i2c_writes_reads_and_is_nacked(bench, master):
    step = 5 + MASTERS.index(master)
    assert bench.run(*master, K400, 0x38, 0x20 | step, 0) == [0]
    assert bench.board.device_get("status")["registers"]["iled"] == step
    for count in (1, 2, 4):
        read = bench.afresh().run(*master, K100, SENSOR, 0x10, count)
        assert read == [0, *REGISTERS.values()][: count + 1]
    assert bench.findings() == []
    assert bench.afresh().run(*master, K400, ABSENT, 0, 0) == [ANACK]
    bench.afresh().board.fault_set("nack", device="status", byte=1)
    assert bench.run(*master, K400, 0x38, 0x3F, 0) == [DNACK]


@pytest.mark.parametrize(("frequency", "period_ns"), [(K100, 10000), (K250, 4000), (K400, 2500)])
def test_the_register_gives_the_speed(bench, frequency, period_ns):
    bench.run("twim", "-", frequency, 0x38, 0x3F, 0)
    assert bench.scl_period_ns() == approx(period_ns, abs=1)


def test_the_400_khz_of_twi_is_410_khz_and_too_fast(bench):
    bench.run("twi", "-", K400_OF_TWI, 0x38, 0x3F, 0)
    bench.finding("i2c-too-fast", "410")


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("disabled", "TWIM0 was started while it is not enabled"),
        ("no_psel", "no pin for SDA, since PSEL.SDA is 0xFFFFFFFF"),
        ("swapped", "SDA on P0.27 and SCL on P0.26, but i2c0 has SDA on P0.26"),
        ("from_flash", "not in RAM, so EasyDMA cannot reach"),
    ],
)
def test_a_mistake_with_twim_is_named_and_sets_nothing(bench, mistake, cause):
    bench.board.i2c_write(0x38, [0x20])
    bench.run("twim", mistake, K400, 0x38, 0x3F, 0)
    assert line_with("starts TWIM", "nrf52840.c") in bench.places("wrong-pins", cause)
    assert bench.board.device_get("status")["registers"]["iled"] == 0


def test_twim_waits_for_a_stuck_bus(bench):
    bench.board.fault_set("sda_stuck_low")
    bench.begin("twim", "-", K400, SENSOR, 0x10, 1)
    bench.wait(20)
    bench.finding("i2c-bus-stuck", "SDA is low")
    bench.board.fault_clear()
    assert bench.finish().split() == ["00000000", "000000a1"]


@pytest.mark.parametrize(
    ("word", "prescaler", "top", "value", "duty", "frequency_hz"),
    [
        ("-", 4, 1000, HIGH_FIRST | 250, 0.25, 1000),
        ("-", 4, 1000, 250, 0.75, 1000),
        ("-", 3, 4000, HIGH_FIRST | 400, 0.1, 500),
        ("centred", 4, 1000, HIGH_FIRST | 300, 0.3, 500),
        ("-", 4, 1000, HIGH_FIRST | 1000, 1, 0),
        ("-", 4, 1000, HIGH_FIRST, 0, 0),
    ],
)
def test_pwm(bench, word, prescaler, top, value, duty, frequency_hz):
    bench.run("pwm", word, prescaler, top, value)
    assert bench.measured() == approx((duty, frequency_hz), rel=1e-3)
    assert bench.findings() == []


def test_pwm_plays_its_sequences_and_keeps_the_last_value(bench):
    from_ns = bench.board.time_ns
    bench.run("pwm", "fade", 4, 1000, HIGH_FIRST | 250)
    # LOOPSDONE comes as the fourth value is loaded.
    assert bench.board.time_ns - from_ns == approx(60 * MS, abs=2 * MS)
    duty = bench.board.device_measure("keypad", from_ns)["leds"]["string"]["duty"]
    assert duty == approx((0.25 + 0.5 + 0.25) / 3, abs=0.02)
    assert bench.measured() == approx((0.5, 1000), rel=1e-3)


@pytest.mark.parametrize(
    ("mistake", "cause"), [("disabled", "while it is not enabled"), ("no_psel", "no PSEL.OUT")]
)
def test_a_mistake_with_pwm_is_named_and_lights_nothing(bench, mistake, cause):
    bench.run("pwm", mistake, 4, 1000, HIGH_FIRST | 250)
    assert bench.measured() == (0, 0)
    assert bench.places("wrong-pins", "PWM0", cause)[0] == line_with("starts the PWM", "nrf52840.c")


def test_a_timer_pulses_a_pin_through_the_ppi(bench):
    bench.run("ppi", "-", 400)
    assert bench.measured() == approx((0.4, 1000), rel=1e-3)


@pytest.mark.parametrize(
    ("config", "level"), [(PULL_UP, 1), (PULL_DOWN, 0), (PULL_UP | DISCONNECT, 0)]
)
def test_an_input_follows_its_pull_and_its_buffer(bench, config, level):
    assert bench.run("pin", "-", KEY, config) == [level]


def test_only_a_push_pull_output_lights_the_keypad(bench):
    bench.run("pin", "-", EN, DISCONNECT)
    assert bench.measured()[0] == 0
    bench.afresh().run("pin", "-", EN, OUTPUT | OPEN_DRAIN)
    assert bench.measured()[0] == 0
    bench.finding("wrong-pins", "P0.13 is open drain", "EN of keypad")
    bench.afresh().run("pin", "-", EN, OUTPUT)
    assert (bench.measured()[0], bench.findings()) == (1, [])


def test_an_nfc_pin_drives_nothing_until_uicr_frees_it(bench):
    bench.run("pin", "-", NFC_EN, OUTPUT)
    assert bench.measured("lcd")[0] == 0
    bench.finding("wrong-pins", "P0.9", "NFC")
    bench.afresh().run("flash", "-", 0x1000120C, 0xFFFFFFFE)
    bench.run("restart")  # as SystemInit does, which is no finding
    bench.run("pin", "-", NFC_EN, OUTPUT)
    assert (bench.measured("lcd")[0], bench.findings()) == (1, [])


def test_edges_are_exact_enough_for_an_ncp5008(bench):
    bench.run("pulses", "-", 3)
    assert (bench.board.device_get("panel")["registers"]["level"], bench.findings()) == (2, [])
    bench.afresh().run("pulses", "-", 0)
    bench.finding("clock-too-fast")


@pytest.mark.parametrize("way", ["channel", "sense"])
def test_each_press_interrupts(bench, way):
    bench.begin("key", way)
    bench.firmware.wait_for_output("armed ")
    bench.press(3)
    assert bench.finish() == "armed 00000003 "


def test_a_key_ends_system_off(bench):
    bench.run("poke", "-", RESETREAS, 0xFFFFFFFF)
    bench.begin("key", "off")
    bench.wait(100)
    assert bench.firmware.output.endswith("armed ")
    bench.press(1)
    bench.finish()
    assert (bench.run("peek", "-", RESETREAS), bench.findings()) == ([1 << 16], [])


def test_the_rtc_wakes_wfe_and_needs_its_clock(bench):
    from_ns = bench.board.time_ns
    assert bench.run("rtc", "-", 8192) == [8192]
    assert bench.board.time_ns - from_ns == approx(250 * MS, abs=2000 * US)
    bench.wait(1000)
    assert bench.findings() == []
    assert bench.afresh().run("rtc", "no_clock", 1) == [0]
    bench.wait(1000)
    bench.finding("wrong-pins", "RTC0 does not count", "LFCLKSTART")


def test_a_sleep_on_systick_is_reported(bench):
    bench.run("systick_sleep")
    bench.finding("not-modelled", "stops SysTick")


@pytest.mark.parametrize(("word", "echo"), [("-", "ping"), ("no_psel", "")])
def test_uarte_needs_its_pin(bench, word, echo):
    bench.begin("uarte", word)
    bench.firmware.wait_for_output("armed ")
    bench.firmware.send("ping")
    assert bench.finish() == f"armed {echo}"
    assert ["PSEL.TXD" in each["message"] for each in bench.findings()] == [True] * (not echo)


@pytest.mark.parametrize(
    ("address", "value", "name"),
    [(0x40007500, 1, "SAADC"), (0x40004500, 7, "SPIM1"), (0x40001000, 1, "RADIO")],
)
def test_what_is_not_modelled_is_named_once_it_is_set_to_work(bench, address, value, name):
    bench.run("poke", "-", address & ~0xFFF | 0x510, 1)
    assert bench.findings() == []
    bench.run("poke", "-", address, value)
    bench.finding("not-modelled", name)
