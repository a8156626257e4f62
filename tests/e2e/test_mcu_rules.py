"""A sketch does what the named MCU would do. The right values are from the vendors' cores."""

import pytest
from pytest import approx

from ncpemu import Board
from ncpemu.testing import BoardUnderTest
from tests.firmware import WIRE, board_with, ran, saved
from tests.support import MS

pytestmark = pytest.mark.system

RED = "cmd(0x3F); cmd(0x5F);"
CORE_2 = "ledcSetup(0, 1000, 8); ledcAttachPin(25, 0);"
CORE_3 = "ledcAttach(25, 1000, 8);"
TASK_WATCHDOG = """#include <esp_task_wdt.h>
void watch(bool stops_it_first) {
  esp_task_wdt_config_t settings = {1000, 0, true};
  if (stops_it_first) esp_task_wdt_deinit();
  esp_task_wdt_init(&settings); esp_task_wdt_add(NULL);
}"""
TWO_MUTEXES = """auto a = xSemaphoreCreateMutex(), b = xSemaphoreCreateMutex();
SemaphoreHandle_t order[4];
void work(void *given) {
  for (auto own = (SemaphoreHandle_t *)given;; delay(100)) {
    xSemaphoreTake(own[0], portMAX_DELAY); delay(1); xSemaphoreTake(own[1], portMAX_DELAY);
    xSemaphoreGive(own[1]); xSemaphoreGive(own[0]);
  }
}
void both(SemaphoreHandle_t w, SemaphoreHandle_t x, SemaphoreHandle_t y, SemaphoreHandle_t z) {
  order[0] = w, order[1] = x, order[2] = y, order[3] = z;
  xTaskCreate(work, "one", 0, order, 1, NULL); xTaskCreate(work, "two", 0, order + 2, 1, NULL);
}"""


def masked_for(ms):
    return f"noInterrupts(); delayMicroseconds({ms}000); interrupts();"


def sketch(setup, before="", loop="delay(10);"):
    return f"{WIRE}{before}\nvoid setup() {{ {setup} }}\nvoid loop() {{ {loop} }}\n"


def on(mcu, folder, text, seconds=1.0, **wiring):
    return ran(folder, text, "uno" if mcu == "uno" else "arduino", seconds, mcu=mcu, **wiring)


def check(result, words):
    """That there is a wrong-pins with these words, or no finding."""
    if words:
        assert words in result.findings["wrong-pins"]["message"]
    else:
        assert not result.findings


@pytest.mark.parametrize(
    ("mcu", "en", "setup", "duty", "words"),
    [
        ("esp32", 25, f"{CORE_2} pinMode(25, OUTPUT); ledcWrite(0, 128);", 0, "taken back"),
        ("esp32", 25, f"pinMode(25, OUTPUT); {CORE_2} ledcWrite(0, 128);", 0.5, None),
        ("esp32", 25, f"{CORE_2} ledcWrite(25, 128);", 0, "takes a channel"),
        ("esp32", 25, f"{CORE_3} ledcWrite(0, 128);", 0, "has not given it"),
        ("esp32", 25, f"{CORE_3} ledcWrite(25, 128); digitalWrite(25, 0);", 0.5, "belongs to LEDC"),
        ("esp32", 25, f"{CORE_3} ledcWrite(25, 255);", 1, None),
        (
            "esp32",
            25,
            "analogWrite(25, 64); delay(5); pinMode(25, OUTPUT); digitalWrite(25, 1);",
            1,
            None,
        ),
        (
            "esp32",
            25,
            f"{CORE_2} ledcWrite(0, 200); ledcSetup(1, 2000, 10);",
            200 / 1024,
            "share a timer",
        ),
        ("esp32", 25, f"{CORE_2} ledcWrite(0, 200); ledcSetup(2, 2000, 10);", 200 / 256, None),
        ("esp32", 25, "ledcAttach(25, 80000, 10); ledcWrite(25, 1024);", 0, "cannot make"),
        ("esp32", 25, "ledcAttach(25, 78125, 10); ledcWrite(25, 1024);", 1, None),
        ("esp32", 25, "analogWrite(25, 255); pinMode(34, OUTPUT);", 1, "only an input"),
        ("esp32", 25, "analogWrite(25, 255); pinMode(34, INPUT_PULLUP);", 1, "no pull resistor"),
        (
            "esp32",
            25,
            "analogWrite(25, 255); pinMode(33, INPUT_PULLDOWN); analogRead(34);",
            1,
            None,
        ),
        ("esp32", 25, "analogWrite(25, 255); analogRead(5);", 1, "no ADC"),
        ("esp32", 25, "analogWrite(25, 255); pinMode(6, OUTPUT);", 1, "flash"),
        ("esp32", 25, "analogWriteResolution(10); analogWrite(25, 256);", 0.25, None),
        (
            "rp2040",
            9,
            "analogWriteRange(1000); analogWrite(9, 250); analogWrite(8, 900);",
            0.25,
            None,
        ),
        ("rp2040", 9, "analogWrite(9, 51); analogWrite(25, 255);", 1, "shares its PWM channel"),
        ("rp2040", 9, "digitalWrite(9, 1); pinMode(9, OUTPUT);", 0, None),
        ("rp2040", 9, "analogWrite(9, 255); digitalWrite(30, 1);", 1, "does not exist"),
        ("nrf52840", 34, "analogWrite(34, 255); digitalWrite(34, 0);", 1, "belongs to its PWM"),
        ("nrf52840", 34, "pinMode(34, OUTPUT); digitalToggle(34);", 1, None),
        ("uno", 8, "analogWrite(8, 100);", 0, "has no timer"),
        ("uno", 8, "analogWrite(8, 255);", 1, None),
        ("uno", 1, "Serial.begin(9600); pinMode(1, OUTPUT); digitalWrite(1, 0);", 1, "USART"),
        ("uno", 1, "pinMode(1, OUTPUT); digitalWrite(1, 1);", 1, None),
        ("uno", 11, "analogWrite(11, 64); delay(20); tone(4, 2000, 100);", 0, "Timer2"),
        (
            "uno",
            9,
            "analogWrite(9, 255); tone(4, 2000, 100); attachInterrupt(1, loop, RISING);",
            1,
            None,
        ),
        (
            "uno",
            9,
            "analogWrite(9, 255); attachInterrupt(digitalPinToInterrupt(4), loop, 1);",
            1,
            "pins 2 and 3",
        ),
        ("uno", 9, "PRR = _BV(PRTIM1); analogWrite(9, 64);", 0, "clock of Timer1"),
        ("uno", 9, "PRR = _BV(PRTIM2) | _BV(PRADC); analogWrite(9, 255);", 1, None),
    ],
)
def test_pins_and_timers(tmp_path, mcu, en, setup, duty, words):
    result = on(mcu, tmp_path, sketch(setup), 0.1, en=en)
    assert result.keypad_duty == approx(duty, abs=0.002)
    check(result, words)


IDF = """#include <driver/ledc.h>
const auto MODE = LEDC_LOW_SPEED_MODE; const auto CHANNEL = LEDC_CHANNEL_2;
void set_up(ledc_timer_t timer, bool inverts) {
  ledc_timer_config_t counter = {MODE, LEDC_TIMER_10_BIT, LEDC_TIMER_1, 1000};
  ESP_ERROR_CHECK(ledc_timer_config(&counter));
  ledc_channel_config_t output = {25, MODE, CHANNEL, LEDC_INTR_DISABLE, timer, 0, 0, {inverts}};
  ledc_channel_config(&output);
  delay(5);
  ledc_set_duty(MODE, CHANNEL, 256);
}"""
UPDATE = "ledc_update_duty(MODE, CHANNEL);"


@pytest.mark.parametrize(
    ("setup", "duty", "words"),
    [
        (f"set_up(LEDC_TIMER_1, 0); {UPDATE}", 0.25, None),
        (f"set_up(LEDC_TIMER_1, 1); {UPDATE}", 0.75, None),
        ("set_up(LEDC_TIMER_1, 0);", 0, None),
        (f"set_up(LEDC_TIMER_0, 0); {UPDATE}", 0, "never set up"),
        (f"set_up(LEDC_TIMER_1, 0); {UPDATE} delay(5); ledc_stop(MODE, CHANNEL, 1);", 1, None),
    ],
)
def test_the_driver_of_esp_idf(tmp_path, setup, duty, words):
    result = on("esp32", tmp_path, sketch(setup, IDF), 0.1, en=25)
    assert result.keypad_duty == approx(duty, abs=0.002)
    check(result, words)


@pytest.mark.parametrize(
    ("mcu", "bus", "setup", "words"),
    [
        ("uno", (2, 3), "Wire.begin();", "TWI is on pins 18 and 19"),
        ("uno", (18, 19), "Wire.begin();", None),
        ("esp32", (4, 5), "Wire.begin();", "SDA 21 and SCL 22"),
        ("esp32", (4, 5), "Wire.begin(4, 5);", None),
        ("esp32", (4, 5), "Wire.begin(); Wire.begin(4, 5);", "SDA 21 and SCL 22"),
        ("esp32", None, "Wire.begin(); pinMode(21, OUTPUT);", "taken from Wire"),
        (
            "rp2040",
            (2, 3),
            "Wire.setSDA(2); Wire.setSCL(3); Wire.begin();",
            "cannot be SDA of Wire",
        ),
        ("rp2040", (0, 1), "Wire.setSDA(0); Wire.setSCL(1); Wire.begin();", None),
        ("nrf52840", (13, 14), "Wire.begin();", None),
        ("nrf52840", (13, 14), "Wire.setPins(14, 13); Wire.begin();", "SDA 14 and SCL 13"),
    ],
)
def test_a_bus_is_reached_only_on_its_pins(tmp_path, mcu, bus, setup, words):
    result = on(mcu, tmp_path, sketch(setup + RED), 0.1, bus=bus)
    assert result.pwm == [0 if words else 31, 0, 0]
    check(result, words)


@pytest.mark.parametrize(
    ("mcu", "pin", "reading"),
    [("esp32", 34, 2048), ("rp2040", 26, 512), ("nrf52840", 4, int(1.65 / 3.6 * 1024))],
)
def test_the_adcs_width_and_scale(tmp_path, mcu, pin, reading):
    board = board_with(mcu)
    board.gpio_force(pin, voltage_v=1.65)
    assert (
        int(ran(tmp_path, sketch(f"Serial.print(analogRead({pin}));"), board=board).output)
        == reading
    )


TOGGLE = "void toggle() { static bool on; digitalWrite(25, on = !on); }"


@pytest.mark.parametrize(
    ("mcu", "before", "setup"),
    [
        ("esp32", "", "for (;; delayMicroseconds(250000)) toggle();"),
        (
            "esp32",
            "void task(void *) { for (;; vTaskDelay(pdMS_TO_TICKS(250))) toggle(); }",
            'xTaskCreate(task, "t", 2048, NULL, 1, NULL); vTaskDelete(NULL);',
        ),
        ("esp32", "#include <Ticker.h>\nTicker t;", "t.attach(0.25, toggle); while (1);"),
        (
            "esp32",
            "",
            "auto t = timerBegin(1000000); timerAttachInterrupt(t, "
            "toggle); timerAlarm(t, 250000, true, 0);",
        ),
        (
            "esp32",
            "",
            "auto t = timerBegin(0, 80, true); timerAttachInterrupt(t, toggle, "
            "true); timerAlarmWrite(t, 250000, true); timerAlarmEnable(t);",
        ),
        (
            "nrf52840",
            "#include <Adafruit_TinyUSB.h>\nSoftwareTimer t;",
            "t.begin(250, [](TimerHandle_t) { toggle(); }); t.start(); suspendLoop();",
        ),
        ("nrf52840", "void blink() { toggle(); delay(250); }", "Scheduler.startLoop(blink);"),
        ("rp2040", "void loop1() { toggle(); delay(250); }", "while (1);"),
    ],
)
def test_each_way_to_blink_at_2_hz(tmp_path, mcu, before, setup):
    result = on(
        mcu, tmp_path, sketch(f"pinMode(25, OUTPUT); {setup}", f"{TOGGLE}\n{before}"), 4, en=25
    )
    assert (result.keypad["kind"], result.keypad["frequency_hz"]) == (
        "blinking",
        approx(2, rel=0.005),
    )
    assert not result.findings


TASKS = """
QueueHandle_t queue = xQueueCreate(2, sizeof(int));
SemaphoreHandle_t done = xSemaphoreCreateBinary();
TaskHandle_t waiter;
void say(const char *what, int value) { Serial.printf("%s %d at %lu\\n", what, value, millis()); }
void consume(void *) { for (int n; xQueueReceive(queue, &n, pdMS_TO_TICKS(500));) say("got", n);
  xSemaphoreGive(done); vTaskDelete(NULL); }
void wait(void *) { for (;;) say("notified", ulTaskNotifyTake(pdTRUE, portMAX_DELAY)); }
void key() { vTaskNotifyGiveFromISR(waiter, NULL); }
"""


def test_tasks_run_by_priority_and_wake_from_a_handler(tmp_path):
    setup = (
        'xTaskCreatePinnedToCore(consume, "c", 0, NULL, 2, NULL, 1);'
        'xTaskCreatePinnedToCore(wait, "w", 0, NULL, 3, &waiter, 1);'
        "pinMode(4, INPUT_PULLUP); attachInterrupt(4, key, FALLING);"
        'for (int n = 1; n < 3; n++) { xQueueSend(queue, &n, 0); say("sent", n); delay(10); }'
        'say("done", xSemaphoreTake(done, portMAX_DELAY));'
    )
    board = board_with("esp32")
    with board.start(saved(tmp_path, sketch(setup, TASKS), "arduino")) as firmware:
        board.sleep(0.2)
        board.gpio_force(4, 0)
        board.sleep(0.8)
    said = ["got 1 at 0", "sent 1 at 0", "got 2 at 10", "sent 2 at 10", "notified 1 at 200"]
    assert firmware.output.splitlines() == [*said, "done 1 at 510"]


@pytest.mark.parametrize(
    ("before", "setup", "code", "words"),
    [
        (
            "void t(void *) {}",
            'xTaskCreate(t, "t", 0, NULL, 1, NULL);',
            "firmware-reset",
            "returned",
        ),
        (
            "void t(void *) { for (;;); }",
            'xTaskCreatePinnedToCore(t, "t", 0, NULL, 1, NULL, 0);',
            "firmware-reset",
            "task watchdog",
        ),
        (
            "void t(void *) { for (;;) delay(1); }",
            'xTaskCreatePinnedToCore(t, "t", 0, NULL, 1, NULL, 0);',
            None,
            "",
        ),
        ("", "delay(1000); ESP.restart();", "firmware-reset", "restart"),
        ("", masked_for(299), None, ""),
        ("", masked_for(301), "firmware-reset", "interrupt watchdog"),
        (TASK_WATCHDOG, "watch(true); for (;; delay(990)) esp_task_wdt_reset();", None, ""),
        (TASK_WATCHDOG, "watch(true); delay(1010);", "firmware-reset", "not fed"),
        (TASK_WATCHDOG, "watch(false); for (;; delay(4990)) esp_task_wdt_reset();", None, ""),
        (
            "void t(void *) {}",
            'xTaskCreatePinnedToCore(t, "t", 0, NULL, 1, NULL, 2);',
            "firmware-halted",
            "core that is not there",
        ),
        (TWO_MUTEXES, "both(a, b, b, a);", "firmware-halted", "a task holds which waits for it"),
        (TWO_MUTEXES, "both(a, b, a, b);", None, ""),
        (
            "auto m = xSemaphoreCreateMutex();",
            "for (;;) xSemaphoreTake(m, portMAX_DELAY);",
            "firmware-halted",
            "mutex",
        ),
        ("QueueHandle_t q;", "xQueueSend(q, &q, 0);", "firmware-halted", "never created"),
    ],
)
def test_what_ends_an_esp32(tmp_path, before, setup, code, words):
    result = on(
        "esp32", tmp_path, sketch(f"analogWrite(25, 255); delay(1); {setup}", before), 6, en=25
    )
    assert list(result.findings) == ([code] if code else [])
    assert not code or words in result.findings[code]["message"]


def test_preferences_and_a_committed_eeprom_outlast_a_restart(tmp_path):
    setup = (
        'Preferences p; p.begin("lamp"); EEPROM.begin(8); int n = p.getInt("n", 0);'
        'Serial.printf("%d %d %d\\n", n, EEPROM.read(0), EEPROM.read(1)); p.putInt("n", n + 1);'
        "EEPROM.write(0, 7); EEPROM.commit(); EEPROM.write(1, 8); if (!n) ESP.restart();"
    )
    result = on("esp32", tmp_path, sketch(setup, "#include <Preferences.h>\n#include <EEPROM.h>"))
    assert result.output.splitlines() == ["0 255 255", "1 7 255"]


SLEEP = "#include <avr/sleep.h>\n"


def test_timer2_alone_runs_in_power_save(tmp_path):
    before = SLEEP + "volatile byte ticks; ISR(TIMER2_OVF_vect) { ticks++; }"
    setup = (
        "pinMode(9, OUTPUT); TCCR2A = 0; TCCR2B = 7; "
        "TIMSK2 = 1; set_sleep_mode(SLEEP_MODE_PWR_SAVE);"
    )
    loop = "sleep_mode(); digitalWrite(9, ticks & 8 && millis() < 50);"
    span = on("uno", tmp_path, sketch(setup, before, loop), 2).keypad
    assert span["frequency_hz"] == approx(16e6 / 1024 / 256 / 16, rel=0.01)


@pytest.mark.parametrize("wake", ["detachInterrupt(0);", ""])
def test_one_instruction_runs_after_sei_and_reti(tmp_path, wake):
    setup = "pinMode(9, OUTPUT); set_sleep_mode(SLEEP_MODE_PWR_DOWN); sleep_enable(); cli();"
    setup += "attachInterrupt(0, wake, LOW); sei(); sleep_cpu(); digitalWrite(9, HIGH);"
    board = board_with("uno")
    board.gpio_force(2, 0)
    result = ran(tmp_path, sketch(setup, f"{SLEEP}void wake() {{ {wake} }}"), "uno", 0.05, board)
    assert result.keypad_duty == 1


def test_analog_write_makes_no_pulse_of_zero_width(ncpemu_board, tmp_path):
    setup = (
        "digitalWrite(6, HIGH); pinMode(6, OUTPUT); "
        "pinMode(8, OUTPUT); delay(50); analogWrite(6, 128);"
    )
    result = ran(tmp_path, sketch(setup), "uno", 0.2, ncpemu_board)
    assert not result.findings
    assert ncpemu_board.device_measure("panel", 100 * MS)["leds"]["string"]["duty"] == approx(
        0.5, abs=0.02
    )


@pytest.mark.parametrize("platform", ["arduino", "uno"])
def test_prototypes_come_only_from_active_branches(tmp_path, platform):
    text = (
        "void setup() { on(); }\n#if defined(ARDUINO)\nvoid "
        "on() {\n#else\nNO_SUCH_ATTR void on() {\n#endif\n"
        "pinMode(9, OUTPUT); digitalWrite(9, HIGH); }\nvoid loop() {}\n"
    )
    assert ran(tmp_path, text, platform, 0.01).keypad_duty == 1


def test_an_esp32_sends_a_write_with_no_stop_only_with_a_read(tmp_path):
    held = (
        "Wire.beginTransmission(0x{:X}); Wire.write(0x{:X}); Serial.print(Wire.endTransmission(0));"
    )
    setup = (
        f"Wire.setClock(1000000); Wire.begin(); {held.format(0x68, 1)} Wire.requestFrom(0x68, 1);"
    )
    setup += (
        f"Serial.print(Wire.read()); {held.format(0x44, 0)} {held.format(0x38, 0x5F)} cmd(0x3F);"
    )
    neighbors = {"imu": {"address": 0x68, "registers": {1: 7}}}
    devices = {"status": {"chip": "NCP5623B"}}
    board = Board({"mcu": "esp32", "buses": {"i2c0": {"neighbors": neighbors}}, "devices": devices})
    result = ran(tmp_path, sketch(setup), board=BoardUnderTest(board))
    assert (result.output[:4], result.pwm) == ("0700", [0, 0, 0])
    assert list(result.findings) == ["i2c-byte-dropped"]


def test_deep_sleep_keeps_rtc_data_and_is_no_reset(tmp_path):
    setup = 'Serial.printf("%d %d %d,", kept++, lost++, esp_sleep_get_wakeup_cause());'
    setup += "analogWrite(25, 255); delay(100); esp_deep_sleep(600000);"
    result = on(
        "esp32", tmp_path, sketch(setup, "RTC_DATA_ATTR int kept = 5; int lost;"), 2.5, en=25
    )
    assert (result.output[:18], result.findings) == ("5 0 0,6 0 4,7 0 4,", {})
    assert result.keypad["frequency_hz"] == approx(1, rel=0.01)  # with 300 ms to boot


def test_a_fade_and_a_timer_of_the_esp32(tmp_path):
    before = "void down(void *) { ledcFade(25, 200, 100, 500); } esp_timer_handle_t timer;"
    setup = f"{CORE_3} esp_timer_create_args_t settings = {{down}};"
    setup += "esp_timer_create(&settings, &timer); esp_timer_start_once(timer, 250000);"
    result = on("esp32", tmp_path, sketch(setup, before), 0.5, en=25)
    assert result.keypad_duty == approx(150 / 256, abs=0.005)


@pytest.mark.parametrize(("fed_ms", "codes"), [(99, []), (101, ["firmware-reset"])])
def test_the_rp2040s_fifo_and_watchdog(tmp_path, fed_ms, codes):
    second_core = "void loop1() { analogWrite(9, rp2040.fifo.pop()); }"
    setup = "rp2040.wdt_begin(100); rp2040.fifo.push((char)200 > 0 ? 51 : 0);"
    loop = f"delay({fed_ms}); rp2040.wdt_reset();"
    result = on("rp2040", tmp_path, sketch(setup, second_core, loop), 0.5)
    assert (list(result.findings), result.keypad_duty) == (codes, approx(0.2))


@pytest.mark.parametrize(
    ("mcu", "fault", "code"),
    [
        ("esp32", "*(volatile int *)none = 1;", "firmware-halted"),
        ("esp32", "none = 7 / none;", "firmware-halted"),
        ("rp2040", "none = 7 / none;", "not-modelled"),
    ],
)
def test_a_crash_has_its_line(tmp_path, mcu, fault, code):
    result = on(mcu, tmp_path, sketch(fault, "volatile long none;"))
    if result.status:  # some hosts divide by zero with no fault
        assert result.line_of(code) == 4
    assert result.status or "/" in fault


def test_an_endless_loop_at_the_top_of_loop_on_an_uno(tmp_path):
    text = sketch("analogWrite(9, 255);", loop="for (byte i = 0; i <= 255; i++) {} cmd(0);")
    assert list(on("uno", tmp_path, text, 0.1).findings) == ["firmware-halted"]
