"""The STM32s' peripherals. Expected values are from ST's reference manuals and datasheets."""

import pytest
from pytest import approx

from tests.e2e.renode_bench import ABSENT, REGISTERS, SENSOR, line_with
from tests.support import MS

pytestmark = pytest.mark.system
FAST, DUTY = 1 << 15, 1 << 14
F4, F7 = "stm32f407", "stm32f746"
STANDARD = {F4: 80, F7: 0x30420F13}
"""CCR or TIMINGR for 100 kHz from 16 MHz."""
EN, KEY = 6, 45
INPUT, OUTPUT, ALTERNATE, ANALOG, OPEN_DRAIN, PULL_UP, PULL_DOWN = 0, 1, 2, 3, 4, 8, 16
DOWN, CENTRED, CC1E, CC1P = 0x10, 0x20, 1, 2
APB1_BY_2, APB1_BY_4, APB2_BY_2 = 4 << 10, 5 << 10, 4 << 13
WAYS = ["polled", "interrupt", "dma"]


def pll(m=8, n=336):
    """From the 8 MHz crystal, and divided by 2."""
    return 1 << 22 | n << 6 | m


def only_on(mcu):
    return pytest.mark.parametrize("bench", [mcu], indirect=True)


@pytest.fixture(params=[F4, F7])
def bench(request, renode_bench):
    return renode_bench(request.param)


@pytest.mark.parametrize("way", WAYS)
def test_i2c_writes_reads_and_is_nacked(bench, way):
    step = 5 + WAYS.index(way)
    assert bench.run("i2c", way, STANDARD[bench.mcu], 0x38, 0x20 | step, 0) == [0]
    assert bench.board.device_get("status")["registers"]["iled"] == step
    for count in (1, 2, 3, 4):
        read = bench.afresh().run("i2c", way, STANDARD[bench.mcu], SENSOR, 0x10, count)
        assert read == [0, *REGISTERS.values()][: count + 1]
        assert bench.board.neighbor_get("sensor")["pointer"] == 0x10 + count
    assert bench.findings() == []
    assert bench.afresh().run("i2c", way, STANDARD[bench.mcu], ABSENT, 0, 0) == [1]
    bench.afresh().board.fault_set("nack", device="status", byte=1)
    assert bench.run("i2c", way, STANDARD[bench.mcu], 0x38, 0x3F, 0) == [1]


@pytest.mark.parametrize(
    ("bench", "setting", "cycles"),
    [
        (F4, STANDARD[F4], 160),
        (F4, FAST | 14, 42),
        (F4, FAST | DUTY | 2, 50),
        (F4, FAST | 13, 39),
        # ST's examples for 100 kHz and 400 kHz, and one count less.
        (F7, STANDARD[F7], 160),
        (F7, 0x10320309, 40),
        (F7, 0x10320308, 38),
    ],
    indirect=["bench"],
)
def test_the_register_gives_the_speed(bench, setting, cycles):
    bench.run("i2c", "-", setting, 0x38, 0x3F, 0)
    assert bench.scl_period_ns() == approx(cycles * 62.5, abs=1)
    assert [each["code"] for each in bench.findings()] == ["i2c-too-fast"] * (cycles < 40)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("no_clock", "I2C1 has no clock, since I2C1EN is clear in RCC_APB1ENR"),
        ("no_port_clock", "GPIOB has no clock"),
        ("disabled", "while it is not enabled"),
        ("no_mode", "PB7 needs alternate function AF4 for that, but is an input"),
        ("wrong_af", "PB7 needs alternate function AF4 for that, but has AF2"),
        ("push_pull", "PB7, which is push-pull"),
        ("other_pins", "SDA on PB9 and SCL on PB8, but i2c0 has SDA on PB7"),
        ("no_dma_clock", "DMA1 has no clock"),
        ("wrong_channel", "DMA1 stream 6 on channel 2 never hears from I2C1_TX"),
    ],
)
def test_a_mistake_with_i2c_is_named_and_sets_nothing(bench, mistake, cause):
    bench.board.i2c_write(0x38, [0x20])
    assert bench.run("i2c", mistake, STANDARD[bench.mcu], 0x38, 0x3F, 0) == [1]
    assert bench.places("wrong-pins", cause)
    assert bench.board.device_get("status")["registers"]["iled"] == 0


@only_on(F4)
def test_dma_cannot_reach_the_ccm(bench):
    assert bench.run("i2c", "from_ccm", STANDARD[F4], 0x38, 0x3F, 0) == [1]
    assert bench.places("wrong-pins", "in the CCM")


@only_on(F7)
@pytest.mark.parametrize(
    ("word", "codes"),
    [(word, []) for word in ("cleaned", "all_cleaned", "write_through")]
    + [(word, ["not-modelled"]) for word in ("-", "cleaned_early", "other_line", "invalidated")],
)
def test_dma_from_ram_that_was_not_cleaned_is_reported(bench, word, codes):
    assert bench.run("cached", word) == [0xC]
    assert [each["code"] for each in bench.findings()] == codes


@only_on(F7)
@pytest.mark.parametrize(("after_ms", "codes"), [(99, []), (101, ["not-modelled"])])
def test_dma_to_ram_that_is_not_invalidated_is_reported(bench, after_ms, codes):
    bench.run("cached_copy", "-", after_ms)
    assert [each["code"] for each in bench.findings()] == codes


@pytest.mark.parametrize(("word", "step"), [("dma", 2), ("old_flags", 1)])
def test_a_stream_starts_again_only_once_its_flags_are_cleared(bench, word, step):
    bench.run("i2c", "old_flags", STANDARD[bench.mcu], 0x38, 0x21, 0)
    assert bench.findings() == []
    bench.run("i2c", word, STANDARD[bench.mcu], 0x38, 0x22, 0)
    assert bench.board.device_get("status")["registers"]["iled"] == step
    if step == 1:
        assert bench.places("wrong-pins", "DMA1 stream 6", "does not start", "HIFCR")


def test_a_byte_is_lost_with_the_controllers_clock(bench):
    # At 100 kHz a byte takes 90 µs, which are 480 turns, or 720 on the F746.
    bench.run("gated", "-", STANDARD[bench.mcu], {F4: 500, F7: 1000}[bench.mcu])
    assert bench.findings() == []
    bench.afresh().run("gated", "-", STANDARD[bench.mcu], 450)
    assert bench.places("wrong-pins", "I2C1 lost its clock in the middle of a byte")


def test_a_stuck_bus_is_busy(bench):
    bench.board.fault_set("sda_stuck_low")
    assert bench.run("i2c", "-", STANDARD[bench.mcu], 0x38, 0x3F, 0) == [1]
    bench.finding("i2c-bus-stuck", "SDA is low")


@pytest.mark.parametrize(
    ("word", "registers", "duty", "frequency_hz"),
    [
        ("-", (15, 999, 250, 0, CC1E), 0.25, 1000),
        ("-", (15, 999, 250, 0, CC1E | CC1P), 0.75, 1000),
        ("mode2", (31, 999, 100, 0, CC1E), 0.9, 500),
        ("-", (15, 999, 249, DOWN, CC1E), 0.25, 1000),
        ("-", (15, 1000, 300, CENTRED, CC1E), 0.3, 500),
        ("toggle", (15, 999, 100, 0, CC1E), 0.5, 500),
        ("-", (15, 999, 1000, 0, CC1E), 1, 0),
        ("-", (15, 999, 0, 0, CC1E), 0, 0),
        ("no_update", (15, 999, 250, 0, CC1E), 0.25, 1000),
        ("tim1", (15, 999, 250, 0, CC1E), 0.25, 1000),
    ],
)
def test_pwm(bench, word, registers, duty, frequency_hz):
    bench.run("pwm", word, *registers)
    device = "lcd" if word == "tim1" else "keypad"
    assert bench.measured(device) == approx((duty, frequency_hz), rel=1e-3)
    assert bench.findings() == []


def test_pwm_goes_from_full_to_dark(bench):
    bench.run("pwm", "-", 15, 999, 1000, 0, CC1E)
    bench.run("poke", "-", 0x40000434, 0)
    assert bench.measured() == (0, 0)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("no_clock", "TIM3 has no clock"),
        ("no_mode", "PA6 needs alternate function AF2 for that, but is an input"),
        ("wrong_af", "its AF1 is no timer. It has TIM3_CH1 as AF2"),
        ("tim1_no_moe", "MOE is clear"),
    ],
)
def test_a_mistake_with_pwm_is_named_and_lights_nothing(bench, mistake, cause):
    bench.run("pwm", mistake, 15, 999, 250, 0, CC1E)
    assert bench.measured() == bench.measured("lcd") == (0, 0)
    assert bench.places("wrong-pins", cause)


def test_the_clock_tree_feeds_the_timers_systick_and_i2c(bench):
    bench.run("clock", "-", pll(), APB1_BY_4 | APB2_BY_2, 5)
    for ticks, csr in ((1_680_000, 0b101), (210_000, 0b001)):  # 168 MHz, and an eighth of it
        from_ns = bench.board.time_ns
        bench.run("systick", "-", ticks, csr)
        (rise_ns, _), (fall_ns, _) = bench.board.trace_levels("EN", from_ns)["levels"][-2:]
        assert fall_ns - rise_ns == approx(10 * MS, abs=200)
    bench.run("pwm", "-", 83, 999, 250, 0, CC1E)  # twice APB1's 42 MHz
    bench.run("pwm", "tim1", 167, 999, 250, 0, CC1E)
    assert bench.measured() == bench.measured("lcd") == approx((0.25, 1000), rel=1e-3)
    bench.run("i2c", "-", {F4: FAST | 35, F7: 0x60000E26}[bench.mcu], 0x38, 0x3F, 0)
    period_ns = {F4: 2500, F7: 10000}[bench.mcu]
    assert (bench.scl_period_ns(), bench.findings()) == (approx(period_ns, abs=1), [])


def test_wait_states_come_before_the_clock_rises(bench):
    bench.run("clock", "late", pll(), APB1_BY_4 | APB2_BY_2, 5)
    bench.finding("not-modelled", "needs 5 wait states, and FLASH_ACR gives 0")


@only_on(F7)
def test_216_mhz_needs_the_over_drive(bench):
    bench.run("clock", "-", pll(n=432), APB1_BY_4 | APB2_BY_2, 7)
    bench.finding("not-modelled", "with no over-drive, runs at 216 MHz, above its limit of 180")
    bench.afresh().run("poke", "-", 0x40023840, 1 << 28 | 1 << 17)
    bench.run("poke", "-", 0x40007000, 0xF << 14)
    bench.run("clock", "-", pll(n=432), APB1_BY_4 | APB2_BY_2, 7)
    assert bench.findings() == []


@pytest.mark.parametrize(
    ("registers", "cause"),
    [
        ((pll(), APB1_BY_4 | APB2_BY_2, 4), "needs 5 wait states, and FLASH_ACR gives 4"),
        ((pll(), APB1_BY_2 | APB2_BY_2, 5), "APB1 runs at 84 MHz, above its limit of 42 MHz"),
        ((pll(n=338), APB1_BY_4 | APB2_BY_2, 5), "SYSCLK runs at 169 MHz"),
        ((pll(m=25), APB1_BY_4 | APB2_BY_2, 5), "The PLL's input runs at 0.32 MHz"),
    ],
)
@only_on(F4)
def test_a_clock_outside_its_limits_is_reported(bench, registers, cause):
    bench.run("clock", "-", *registers)
    bench.finding("not-modelled", cause)


@pytest.mark.parametrize(("how", "level"), [(PULL_UP, 1), (PULL_DOWN, 0), (PULL_UP | ANALOG, 0)])
def test_an_input_follows_its_pull_and_its_mode(bench, how, level):
    assert bench.run("pin", "-", KEY, how, 0) == [level]


def test_only_a_push_pull_output_lights_the_keypad(bench):
    bench.run("pin", "-", EN, INPUT, 0)
    assert bench.measured()[0] == 0
    bench.afresh().run("pin", "-", EN, OUTPUT | OPEN_DRAIN, 0)
    assert bench.measured()[0] == 0
    places = bench.places("wrong-pins", "PA6 is open drain", "EN of keypad")
    assert places[0] == line_with("sets the pin", "stm32.c")
    bench.afresh().run("pin", "-", EN, OUTPUT, 0)
    assert (bench.measured()[0], bench.findings()) == (1, [])


def test_a_lost_write_matters_only_on_a_port_that_the_board_uses(bench):
    bench.run("pin", "no_port_clock", 16 * 6, OUTPUT, 0)
    assert bench.findings() == []


def test_edges_are_exact_enough_for_an_ncp5008(bench):
    bench.run("pulses", "-", 0)
    assert (bench.board.device_get("panel")["registers"]["level"], bench.findings()) == (2, [])
    bench.run("clock", "-", pll(), APB1_BY_4 | APB2_BY_2, 5)
    bench.run("pulses", "-", 0)
    bench.finding("clock-too-fast")


@pytest.mark.parametrize(("word", "count"), [("-", 3), ("no_clock", 0)])
def test_each_press_interrupts_if_syscfg_has_a_clock(bench, word, count):
    bench.begin("key", word)
    bench.firmware.wait_for_output("armed ")
    bench.press(3)
    assert bench.finish() == f"armed {count:08} "
    assert ["SYSCFG has no clock" in each["message"] for each in bench.findings()] == [True] * (
        not count
    )


@pytest.mark.parametrize(
    ("after_ms", "cause"), [(8, "before its window"), (17, "not fed for 16.38")]
)
def test_the_window_watchdog_takes_no_early_or_late_feed(bench, after_ms, cause):
    bench.run("window", "-", after_ms)
    bench.finding("firmware-reset", cause)


@pytest.mark.parametrize("after_ms", [9, 16])
def test_the_window_watchdog_takes_a_feed_in_its_window(bench, after_ms):
    bench.run("window", "-", after_ms)
    assert bench.findings() == []


@pytest.mark.parametrize(("word", "echo"), [("-", "ping"), ("no_mode", "")])
def test_a_usart_works_by_dma_and_needs_its_pin(bench, word, echo):
    bench.begin("uart_dma", word)
    bench.firmware.wait_for_output("armed ")
    bench.firmware.send("ping")
    assert bench.finish() == f"armed {echo}"
    assert ["AF7 on PA2" in each["message"] for each in bench.findings()] == [True] * (not echo)


@pytest.mark.parametrize(
    ("address", "setting", "enable", "name"),
    [(0x40013000, 0x04, 0x44, "SPI1"), (0x40012008, 0x02, 0x01, "ADC1")],
)
def test_what_is_not_modelled_is_named_once_it_is_set_to_work(
    bench, address, setting, enable, name
):
    bench.run("poke", "-", address, setting)
    assert bench.findings() == []
    bench.run("poke", "-", address, enable)
    bench.finding("not-modelled", name)


@only_on(F4)
def test_the_crc_unit_and_bit_banding(bench):
    bench.run("poke", "-", 0x42000000 + 32 * 0x23830 + 4 * 12, 1)  # CRCEN
    bench.run("poke", "-", 0x40023000, 0x12345678)
    # CRC-32/MPEG-2 of the bytes 12 34 56 78.
    assert (bench.run("peek", "-", 0x40023000), bench.findings()) == ([0xDF8A8A2B], [])
