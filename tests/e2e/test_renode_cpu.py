"""Faults, halts, resets, flash and polled pins, on each MCU that runs in Renode."""

import pytest
from pytest import approx

from tests.e2e.renode_bench import ABSENT, bench_for, line_with, shell_for
from tests.support import MS

pytestmark = pytest.mark.system
FLASH = {"nrf52840": 0x8000, "stm32f407": 0x08004000, "stm32f746": 0x08008000}
RESET_FLAGS = dict.fromkeys(FLASH, (0x40023874, 1 << 29, 1 << 26)) | {
    "nrf52840": (0x40000400, 2, 1)
}
"""The register, its bit for the watchdog, and its bit for the reset pin."""


@pytest.fixture(params=FLASH)
def bench(request, renode_bench):
    return renode_bench(request.param)


@pytest.mark.parametrize(
    ("word", "cause", "comment"),
    [
        ("read", "read from 0x3AFE0000, where there is nothing", "reads nothing"),
        ("undefined", "undefined instruction", "is undefined"),
        ("null", "such as a null pointer", "calls null"),
        ("nowhere", "0x30000000", "calls nothing"),
        ("fpu", "CPACR has not enabled", "adds floats"),
        ("breakpoint", "there is no debugger", "// breaks"),
    ],
)
def test_a_fault_halts_with_its_function_and_line(bench, word, cause, comment):
    bench.begin("fault", word)
    assert bench.finish() == ""
    places = bench.places("firmware-halted", cause, "It is in fault.")
    assert places[:2] == [line_with(comment, "shell.c"), line_with("table->run()", "shell.c")]


@pytest.mark.parametrize(
    ("way", "offset", "faults"),
    [
        *((way, 2, True) for way in ("two_words", "multiple", "exclusive", "float", "if_true")),
        *((way, 4, False) for way in ("two_words", "multiple", "exclusive", "float", "if_true")),
        *((way, 1, False) for way in ("word", "exclusive_byte", "if_false")),
    ],
)
def test_floats_and_several_words_need_an_aligned_address(bench, way, offset, faults):
    bench.begin("unaligned", way, offset)
    assert bench.finish() == ("" if faults else "survived ")
    if faults:
        places = bench.places("firmware-halted", "not a multiple of 4")
        assert places[0] == line_with(f'READ("{way}",', "shell.c")


@pytest.mark.parametrize(("address", "faults"), [(0x10000000, True), (0x20010000, False)])
def test_code_runs_in_the_sram_and_not_in_the_ccm(renode_bench, address, faults):
    bench = renode_bench("stm32f407")
    bench.begin("call_ram", "-", address)
    assert bench.finish() == ("" if faults else "survived ")
    if faults:
        bench.finding("firmware-halted", "in the CCM", "It is in in_the_ccm")


@pytest.mark.parametrize(
    ("priority", "base", "gets_past"),
    [(0xA0, 0x05, 1), (0xA0, 0xA0, 0), (0xA0, 0xAF, 0), (0xA0, 0xC0, 1)],
)
def test_basepri_has_only_the_bits_of_a_priority(bench, priority, base, gets_past):
    assert bench.run("base_priority", "-", priority, base) == [gets_past]


@pytest.mark.parametrize(("length_ms", "halts"), [(99, False), (103, True)])
def test_a_handler_that_leaves_its_flag_set_halts(bench, length_ms, halts):
    bench.run("stuck", "-", length_ms, 64_000 if bench.mcu == "nrf52840" else 16_000)
    assert ("firmware-halted" in [each["code"] for each in bench.findings()]) == halts
    if halts:
        source = "TIMER0" if bench.mcu == "nrf52840" else "TIM2"
        bench.finding("firmware-halted", f"which {source} raised", "It is in interrupt_handler")


def test_only_the_cortex_m7_locks_its_cycle_counter(bench):
    is_m7 = bench.mcu == "stm32f746"
    assert bench.run("peek", "-", 0xE000ED00) == [0x410FC271 if is_m7 else 0x410FC241]
    assert bench.run("cycles") == [not is_m7]
    assert bench.run("cycles", "unlocked") == [1]


def test_flash_takes_only_writes_of_the_right_size(bench):
    address = FLASH[bench.mcu] + 8
    bench.run("flash", "erase", address, 0xFFFFFFFF)
    if bench.mcu == "nrf52840":
        bench.run("flash", "wrong_size", address, 0x12)
        places = bench.places("firmware-halted", "not a whole, aligned word")
        assert places[0] == line_with("writes a byte", "nrf52840.c")
    else:
        assert (bench.run("flash", "byte", address, 0xF0), bench.findings()) == ([0xFFFFFFF0], [])
        assert bench.run("flash", "wrong_size", address, 0) == [0xFFFFFFF0]
        assert bench.places("wrong-pins", "8 bits, since PSIZE is set to 32")
        assert bench.run("peek", "-", 0x40023C0C) == [0x40]  # PGPERR


@pytest.mark.parametrize("address", [0x08060002, 0x080FFFFE])
def test_an_stm32_refuses_an_unaligned_write_to_flash(renode_bench, address):
    bench = renode_bench("stm32f407")
    bench.run("flash", "once", address, 0)
    assert bench.places("wrong-pins", f"0x{address:08X} is unaligned")
    assert bench.run("peek", "-", address - 2) == [0xFFFFFFFF]


def test_interrupts_may_be_off_for_a_while(bench):
    bench.run("hang", "briefly")
    assert bench.findings() == []


def test_a_wait_for_a_pin_is_no_halt(bench):
    bench.begin("poll_pin")
    bench.wait(2000)
    bench.board.fault_set("sda_stuck_low")
    assert (bench.finish(), bench.findings()) == ("", [])


def test_i2c_by_gpio_sees_its_acks(bench):
    assert bench.run("bit_bang", "-", 0x38 << 1, 0x20 | 17) == [0, 0]
    assert bench.board.device_get("status")["registers"]["iled"] == 17
    assert (bench.run("bit_bang", "-", ABSENT << 1, 0), bench.findings()) == ([1, 1], [])


def test_a_fed_watchdog_is_quiet_and_only_nordic_s_outlasts_a_soft_reset(bench):
    bench.run("watchdog", "-", 20, 19)
    assert bench.findings() == []
    bench.afresh().wait(20)
    if bench.mcu == "nrf52840":
        bench.finish()
    assert len(bench.findings()) == (bench.mcu == "nrf52840")


def test_a_watchdog_resets_the_mcu_and_frees_its_pins(bench):
    register, by_watchdog, _ = RESET_FLAGS[bench.mcu]
    bench.run("pin", "-", 13 if bench.mcu == "nrf52840" else 6, 1, 0)
    from_ns = bench.board.time_ns
    bench.run("watchdog", "-", 20, 21)
    assert bench.finding("firmware-reset", "watchdog")["time_ns"] - from_ns == approx(
        20 * MS, abs=1.5 * MS
    )
    assert line_with("starves the watchdog", "shell.c") in bench.places("firmware-reset")
    assert bench.board.gpio_get("EN")["level"] == 0
    assert bench.run("peek", "-", register)[0] & by_watchdog


def test_a_reset_by_the_program_is_a_finding(bench):
    bench.run("restart")
    assert bench.places("firmware-reset", "SYSRESETREQ")[0] == line_with("SYSRESETREQ", "shell.c")


def test_flash_only_loses_bits_and_outlasts_a_reset(bench):
    address = FLASH[bench.mcu]
    bench.run("flash", "erase", address, 0x1234)
    assert bench.run("flash", "-", address, 0xFF0F) == [0x1204]
    assert bench.findings() == []
    bench.run("poke", "-", address, 0)
    bench.finding("not-modelled", f"wrote to flash at 0x{address:08X}")
    bench.board.findings_clear()
    bench.firmware.reset()
    bench.finish()
    register, _, by_pin = RESET_FLAGS[bench.mcu]
    assert bench.run("peek", "-", register) == [by_pin]
    assert (bench.run("peek", "-", address), bench.findings()) == ([0x1204], [])


@pytest.mark.parametrize(
    ("mcu", "command", "cause", "place"),
    [
        ("nrf52840", ("hang", "spin"), "with interrupts off", ("waits for ticks", "shell.c")),
        (
            "stm32f407",
            ("hang", "sleep"),
            "sleeps with interrupts off",
            ("sleeps for ever", "shell.c"),
        ),
        (
            "stm32f746",
            ("hang", "no_handler"),
            "handler of PendSV",
            ("for (;;) {", "../../../examples/renode/startup.c"),
        ),
        ("stm32f407", ("hang", "in_handler"), "handler of SysTick", ("for itself", "shell.c")),
        (
            "nrf52840",
            ("twim", "blind", 0x06400000, ABSENT, 0, 0),
            "TWIM0 got a NACK",
            ("waits for an event", "nrf52840.c"),
        ),
        (
            "stm32f407",
            ("i2c", "blind", 80, ABSENT, 0, 0),
            "I2C1 got a NACK",
            ("waits for an event", "stm32f407.h"),
        ),
        ("stm32f407", ("clock", "-", 0, 0, 0), "no crystal", ("for the crystal", "stm32.c")),
    ],
)
def test_a_wait_that_cannot_end_halts(tmp_path, mcu, command, cause, place):
    with bench_for(mcu, shell_for(mcu, tmp_path), crystal=None) as bench:
        bench.wait(20)
        assert bench.findings() == []  # it has waited for input, which may yet come
        bench.begin(*command)
        bench.wait(20)
        assert bench.places("firmware-halted", cause)[0] == line_with(*place)
