"""Scripts do what MicroPython's ports would do, by their sources."""

import pytest
from pytest import approx

from tests.firmware import PATH, Ran, board_with, ran, saved
from tests.support import MS

HEAD = "import time, machine, micropython\nfrom machine import *\nen = Pin(9, Pin.OUT, value=1)\n"
"""Three lines."""


@pytest.fixture(autouse=True)
def _tools_of_the_venv(monkeypatch):
    monkeypatch.setenv("PATH", PATH)


def script(folder, text, seconds=1.0, **wiring):
    return ran(folder, HEAD + text, "micropython", seconds, **wiring)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time.sleep(0.1)\nwhile True: pass", "no handler"),
        pytest.param(
            "time.sleep(0.1); é = 0\nwhile(not é):\n  é = 0", "no handler", marks=pytest.mark.system
        ),
        (
            "Timer(period=9, callback=id); time.sleep(0.1); disable_irq()\nwhile 1: pass",
            "interrupts off",
        ),
    ],
)
def test_a_halt(tmp_path, text, words):
    result = script(tmp_path, text)
    halt = result.findings["firmware-halted"]
    assert words in halt["message"]
    assert (halt["time_ns"], result.line_of("firmware-halted")) == (approx(100 * MS, abs=MS), 5)


def test_timers_run_while_a_script_or_its_module_spins(tmp_path):
    (tmp_path / "lib/waits").mkdir(parents=True)
    (tmp_path / "lib/waits/__init__.py").write_text(
        "done = []\ndef wait():\n  while not done: pass\n"
    )
    text = "import waits\nTimer(period=100, mode=0, callback=waits.done.append)\nwaits.wait()\n"
    text += (
        "print(time.ticks_ms())\nTimer(period=250, "
        "callback=lambda t: en.toggle())\nwhile True: pass"
    )
    result = script(tmp_path, text, 3)
    assert (result.output, result.findings) == ("100\n", {})
    assert result.keypad["frequency_hz"] == approx(2, rel=0.01)


def test_a_finite_loop_is_no_halt_and_a_bare_except_does_not_catch_the_end(tmp_path):
    text = (
        "n = 0\nwhile n < 20000: n += 1\nwhile True:\n "
        " try: time.sleep(1)\n  except: print('caught')"
    )
    result = script(tmp_path, text, 2)
    assert (result.status, result.output, result.findings) == (0, "", {})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "def f(t): 1 / 0\nTimer(period=9, mode=0, callback=f)\ntime.sleep(0.5)",
            "ZeroDivisionError",
        ),
        ("def f(t): [t]\nTimer(period=9, callback=f, hard=True)\ntime.sleep(0.5)", "MemoryError"),
        (
            "async def f(): missing()\nimport asyncio\nasyncio.create_task(f())\n"
            "async def main(): await asyncio.sleep(0.5)\nasyncio.run(main())",
            "NameError",
        ),
    ],
)
def test_an_exception_that_the_script_outlives(tmp_path, text, words):
    result = script(tmp_path, f"{text}\nprint('went on', time.ticks_ms())")
    died = result.findings["firmware-exception"]
    assert words in died["message"]
    assert (died["count"], result.line_of("firmware-exception")) == (1, 4)
    assert result.output.endswith("went on 500\n")
    assert "ncpemu" not in result.output.replace(str(tmp_path), "")


def test_a_hard_handler_that_allocates_nothing(tmp_path):
    text = "bus, red = I2C(0), b'\\x5f'\ndef later(t): print([t][1:])\n"
    text += (
        "def f(t): en.off(); bus.writeto(0x38, red); time.ticks_ms(); "
        "print('a', 1); micropython.schedule(later, t)\n"
    )
    result = script(tmp_path, text + "Timer(period=9, mode=0, callback=f, hard=True)")
    assert (result.output, result.pwm, result.findings) == ("a 1\n[]\n", [31, 0, 0], {})


def test_an_edge_in_a_handler_is_queued_and_asking_for_the_irq_keeps_it(tmp_path):
    text = (
        "def f(pin): time.sleep_ms(200); print(time.ticks_ms())\n"
        "key = Pin(2, Pin.IN, Pin.PULL_UP)\n"
    )
    board = board_with()
    program = saved(tmp_path, f"{HEAD}{text}key.irq(f, Pin.IRQ_FALLING); key.irq()", "micropython")
    with board.start(program, platform="micropython") as firmware:
        for level in (0, None, 0):
            board.sleep(0.01)
            board.gpio_force(2, level)
        board.sleep(1)
    assert firmware.output.split() == ["210", "410"]


@pytest.mark.parametrize(
    ("mcu", "text", "error"),
    [
        (None, "Pin(9, Pin.OUT, val=1)", "TypeError"),
        (None, "en.irq(callback=print)", "TypeError"),
        ("rp2040", "Pin(9, Pin.OUT, hold=True)", "TypeError"),
        ("rp2040", "I2C(7)", "ValueError"),
        ("rp2040", "I2C(0, sda=Pin(2), scl=Pin(3))", "bad SDA pin"),
        ("rp2040", "I2C(0).writeto(0x39, b'a')", "EIO"),
        ("esp32", "I2C(0).writeto(0x39, b'a')", "ENODEV"),
        ("rp2040", "Timer(0)", "ValueError"),
        ("rp2040", "PWM(en, freq=7)", "too small"),
        ("rp2040", "ADC(Pin(9))", "ValueError"),
        ("esp32", "Pin(34, Pin.OUT)", "only be input"),
        ("esp32", "Timer(0, period=1, callback=id, hard=True)", "ValueError"),
        (None, "machine.SPI(0)", "not modelled"),
        (
            "rp2040",
            "PWM(en, 8).duty_u16(65536); Signal(8, mode=Pin.OUT); Pin.board.LED; RTC().datetime()",
            None,
        ),
        (
            "esp32",
            "ADC(Pin(34)).width(12); Pin(2, Pin.IN, hold=False); reset_cause(); Timer(3)",
            None,
        ),
    ],
)
def test_calls_that_a_port_refuses(tmp_path, mcu, text, error):
    result = script(tmp_path, text, mcu=mcu)
    assert result.status == bool(error), result.output
    assert not error or error in result.output


@pytest.mark.parametrize(
    ("mcu", "text", "duty", "code"),
    [
        ("rp2040", "PWM(en, freq=500, duty_u16=32768); en.off()", 0.5, "wrong-pins"),
        (
            "rp2040",
            "PWM(en, freq=500, duty_u16=32768); time.sleep(0.1); en.init(Pin.OUT, value=1)",
            1,
            None,
        ),
        ("rp2040", "PWM(en).duty_u16(32768)", 0, "wrong-pins"),
        ("rp2040", "p = PWM(en); p.duty_u16(32768); p.freq(500)", 0.5, None),
        ("rp2040", "PWM(en, freq=500, duty_ns=500000); PWM(8, freq=1000)", 0.5, None),
        ("esp32", "PWM(en)", 0.5, None),
        (
            "esp32",
            "for f in (lambda t: en.off(), id): Timer(0).init(period=100, callback=f)",
            1,
            None,
        ),
        (
            "esp32",
            "for n, f in enumerate((lambda t: en.off(), "
            "id)): Timer(n).init(period=100, callback=f)",
            0,
            None,
        ),
        (None, "import _thread; _thread.start_new_thread(en.off, ())", 1, "not-modelled"),
    ],
)
def test_pwm_and_timers(tmp_path, mcu, text, duty, code):
    result = script(tmp_path, f"time.sleep(0.1)\n{text}\ntime.sleep(1)", mcu=mcu)
    assert result.keypad_duty == approx(duty, abs=0.001)
    assert list(result.findings) == ([code] if code else [])


@pytest.mark.parametrize(("bus", "red"), [("I2C(0)", 0), ("I2C(1, sda=Pin(2), scl=Pin(3))", 31)])
def test_a_controller_has_pins_of_its_own(tmp_path, bus, red):
    result = script(tmp_path, f"{bus}.writeto(0x38, b'\\x5f')", mcu="pico", bus=(2, 3))
    assert (result.pwm[0], "wrong-pins" in result.findings) == (red, not red)


def test_sleep_counts_whole_milliseconds_and_adc_0_is_gp26(tmp_path):
    board = board_with("pico")
    board.gpio_force("GP26", voltage_v=1.65)
    text = (
        "for s in (0.0009, 0.0029, 0.57): time.sleep(s)\nprint(time.ticks_ms(), ADC(0).read_u16())"
    )
    assert script(tmp_path, text, board=board).output == "572 32768\n"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("reset()", "firmware-reset"),
        ("WDT(timeout=200); time.sleep(0.3)", "firmware-reset"),
        ("deepsleep(200)", None),
    ],
)
def test_a_script_that_starts_again(tmp_path, text, code):
    result = script(tmp_path, f"print(reset_cause() == PWRON_RESET); time.sleep(0.2)\n{text}", 0.6)
    assert result.output.split()[:2] == ["True", "False"]
    assert list(result.findings) == ([code] if code else [])


def test_a_watchdog_that_is_fed(tmp_path):
    assert not script(
        tmp_path, "w = WDT(timeout=200)\nwhile 1: time.sleep_ms(199); w.feed()"
    ).findings


@pytest.mark.parametrize("name", ["", "main.py"])
def test_boot_py_runs_first_and_shares_its_names(tmp_path, name):
    saved(tmp_path, HEAD, "micropython").rename(tmp_path / "boot.py")
    (tmp_path / "main.py").write_text("time.sleep(1)")
    board = board_with("pico")
    board.run(tmp_path / name)
    assert Ran(board, "", 0).keypad_duty == 1


def test_a_callback_that_schedules_itself_leaves_time_for_the_script(tmp_path):
    text = """calls = 0
def again(_):
    global calls
    calls += 1
    micropython.schedule(again, None)
again(None)
before = calls
time.sleep_ms(10)
print("went on", calls > before + 100)
"""
    assert "went on True" in script(tmp_path, text, 0.02).output


@pytest.mark.parametrize(
    "wait",
    [
        "p = select.poll(); p.register(sys.stdin, select.POLLIN); ready = p.poll(250)",
        "ready = select.select([sys.stdin], [], [], 0.25)[0]",
    ],
)
def test_a_poll_of_the_input_waits_on_the_boards_clock(tmp_path, wait):
    text = f"import select, sys\nwhile True:\n  {wait}\n  en(not en())\n"
    text += "  if ready: print(sys.stdin.read(1), time.ticks_ms())\n"
    assert script(tmp_path, text, 2).keypad["frequency_hz"] == approx(2, rel=0.01)
    board = board_with()
    with board.start(
        saved(tmp_path, HEAD + text, "micropython"), platform="micropython"
    ) as running:
        board.sleep(0.1)
        running.send("x")
        board.sleep(0.1)
        assert running.output == "x 100\n"


def test_a_for_loop_takes_time(tmp_path):
    text = "for i in range(10_000):\n  if i: pass\n  x = i\nfor i in range(10_000): x = i\n"
    assert script(tmp_path, text + "print(time.ticks_ms())").output.startswith("100\n")


@pytest.mark.parametrize(("mcu", "port"), [("rp2040", "rp2"), ("esp32", "esp32")])
def test_the_port_has_its_name(tmp_path, mcu, port):
    text = "import os, sys; print(sys.platform, os.uname().sysname)"
    assert script(tmp_path, text, mcu=mcu).output.startswith(f"{port} {port}\n")


def test_a_projects_files_are_its_flash_and_each_run_finds_them_as_saved(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/count").write_text("1")
    text = "count = open('data/count').read(); print(count)\n"
    text += "with open('/data/count', 'a') as file: file.write('1')\nif count == '1': reset()\n"
    main = saved(tmp_path, HEAD + text, "micropython").rename(tmp_path / "main.py")
    for program in (main, tmp_path):
        result = board_with().run(program, platform="micropython", seconds=1, check=False)
        assert result.stdout == "1\n11\n"
