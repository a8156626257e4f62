// Time, pins and interrupts, as each MCU's core has them.
#pragma once
#include "pins.h"
#include "scheduler.h"

namespace ncpemu_arduino {

// The host's long has 64 bits, so no one way to wrap would be right for every sketch.
inline unsigned long count(uint64_t unit_ns, const char *name, bool &told) {
    spend(CLOCK_CALL_NS);
    uint64_t counted = link().elapsed_ns() / unit_ns;
    if (counted > UINT32_MAX && !told) {
        told = true;
        link().report("not-modelled", std::string(name) + " has passed its wrap at 32 bits, and does not "
            "wrap on the host: a difference that is kept in a uint32_t is wrong from here on.");
    }
    return counted;
}

// An AVR counts milliseconds in an interrupt handler.
inline unsigned long millis_with_interrupts_off() {
    static uint64_t since_ns = NEVER;
    static int calls;
    uint64_t masked_ns = is_before_init() ? 0 : cpu().masked_ns;
    calls = since_ns == masked_ns ? calls + 1 : 0, since_ns = masked_ns;
    if (calls > 10000) halt_since(masked_ns, "The sketch waits for millis(), which stands still while interrupts are off.");
    spend(CLOCK_CALL_NS);
    return masked_ns / 1000000;
}

inline int line_of_interrupt(int number) { return NCPEMU_LIKE_AN_UNO && number < 2 ? number + 2 : number % LINES; }

inline void attach(int number, std::function<void()> handler, int mode) {
    int line = line_of_interrupt(number);
    if (number < 0) return;
    if (!has(NCPEMU_INTERRUPT_PINS, line)) return wrong_pin(line, "has no interrupt of its own.");
    mode &= NCPEMU_ESP32 ? 7 : 3;
    Trigger level = NCPEMU_ESP32 && mode == 5 ? WHILE_HIGH : WHILE_LOW;
    pins().attach(line, handler, mode == CHANGE ? ON_CHANGE : mode == FALLING ? ON_FALL : mode == RISING ? ON_RISE : level);
}

inline int &tone_pin() {
    static int pin = -1;
    return pin;
}

inline void set_mode_of_32_bit_pin(uint8_t number, Pins::Pin &pin, uint8_t mode) {
#if !NCPEMU_LIKE_AN_UNO
    pin.pull = mode == INPUT_PULLUP ? 1 : mode == INPUT_PULLDOWN ? 0 : NCPEMU_RELEASE;
#endif
    if (pin.pull != NCPEMU_RELEASE && !has(NCPEMU_OUTPUTS, number)) {
        wrong_pin(number, "has no pull resistor.");
        pin.pull = NCPEMU_RELEASE;
    }
    if (NCPEMU_NRF52840 && pin.owner != BY_GPIO) return;  // a peripheral overrides the port
    bool is_input = mode == INPUT || mode == INPUT_PULLUP || mode == (NCPEMU_ESP32 ? 9 : 3);
    pin.is_output = !is_input && can_drive(number);
    pin.open_drain = NCPEMU_ESP32 && mode & 0x10;
    pin.owner = BY_GPIO, pin.frequency_hz = 0, pin.peripheral = NCPEMU_RELEASE;
    if (NCPEMU_RP2040) pin.latch = pin.pull == 0;
}

// Gives whether the write reaches the latch.
inline bool write_32_bit_pin(uint8_t number, Pins::Pin &pin, bool high) {
    if (NCPEMU_RP2040) {  // its core takes the pin back, and lets a pulled input pull the other way
        pin.owner = BY_GPIO, pin.frequency_hz = 0;
        pin.is_output = pin.pull != NCPEMU_RELEASE ? high != pin.pull : pin.was_made_output;
        return true;
    }
    if (pin.owner != BY_GPIO) {
        const char *owner = pin.owner == BY_I2C ? "Wire" : NCPEMU_NRF52840 ? "its PWM" : "LEDC";
        wrong_pin(number, std::string("belongs to ") + owner + ", so digitalWrite does nothing to it.");
        return false;
    }
#if NCPEMU_ESP32 && ESP_ARDUINO_VERSION_MAJOR >= 3
    if (!pin.configured) pins().note_attempt(number, high);
    return pin.configured;  // this core ignores a write that comes before pinMode
#else
    return true;
#endif
}

}  // namespace ncpemu_arduino

NCPEMU_API void init() { ncpemu_arduino::link(), ncpemu_arduino::cpu().started = true; }

NCPEMU_API unsigned long micros() {
    static bool told;
    return ncpemu_arduino::count(1000, "micros()", told);
}

NCPEMU_API unsigned long millis() {
    using namespace ncpemu_arduino;
    static bool told;
    if (NCPEMU_LIKE_AN_UNO && (cpu().is_masked() || is_before_init())) return millis_with_interrupts_off();
    return count(1000000, "millis()", told);
}

NCPEMU_API void yield() {
    ncpemu_arduino::spend(ncpemu_arduino::CLOCK_CALL_NS);
    if (NCPEMU_NRF52840) ncpemu_arduino::scheduler().give_way();
}

NCPEMU_API void delay(unsigned long ms) {
    using namespace ncpemu_arduino;
    uint64_t length_ns = (uint32_t)ms * 1000000ull;
    if (ms && is_before_init()) halt("delay() is called from a constructor, before the core has started its timer, and never returns.");
    if (ms && cpu().is_masked()) {
        if (!NCPEMU_LIKE_AN_UNO) halt("delay() waits for an interrupt, and is called while interrupts are off.");
        return spend(std::min<uint64_t>(length_ns, 1500000));  // an AVR's micros() wraps, which ends the wait
    }
    if (NCPEMU_ESP32 || NCPEMU_NRF52840) vTaskDelay(pdMS_TO_TICKS((uint32_t)ms));
    else if (!ms || !cpu().switch_tasks) spend(length_ns);
    else scheduler().wait(nullptr, now_ns() + length_ns);
}

// An Uno counts quarters of a microsecond in 16 bits.
NCPEMU_API void delayMicroseconds(unsigned int us) { ncpemu_arduino::spend((NCPEMU_LIKE_AN_UNO ? us % 16384 : us) * 1000ull); }

NCPEMU_API void noInterrupts() { ncpemu_arduino::cpu().mask(); }

NCPEMU_API void interrupts() {
    if (NCPEMU_LIKE_AN_UNO) ncpemu_arduino::cpu().in_handler = false;  // an AVR's handlers then nest
    ncpemu_arduino::cpu().unmask();
}

NCPEMU_API void attachInterrupt(int number, void (*handler)(), int mode) { ncpemu_arduino::attach(number, handler, mode); }

NCPEMU_API void attachInterruptArg(int number, void (*handler)(void *), void *argument, int mode) {
    ncpemu_arduino::attach(number, [=] { handler(argument); }, mode);
}

NCPEMU_API void detachInterrupt(int number) {
    if (number >= 0) ncpemu_arduino::pins().detach(ncpemu_arduino::line_of_interrupt(number));
}

NCPEMU_API void pinMode(uint8_t number, uint8_t mode) {
    ncpemu_arduino::Pins::Pin *pin = ncpemu_arduino::pin_call(number);
    if (!pin) return;
    if (NCPEMU_LIKE_AN_UNO) {
        bool pulls_down = NCPEMU_GENERIC && mode == 3;
        pin->is_output = mode != INPUT && mode != INPUT_PULLUP && !pulls_down && ncpemu_arduino::can_drive(number);
        pin->pull = pulls_down ? 0 : NCPEMU_RELEASE;
        if (!pin->is_output) pin->latch = mode == INPUT_PULLUP;
        if (pin->owner == ncpemu_arduino::BY_PWM) pin->owner = ncpemu_arduino::BY_GPIO, pin->frequency_hz = 0;
    } else {
        ncpemu_arduino::set_mode_of_32_bit_pin(number, *pin, mode);
    }
    pin->configured = true, pin->was_made_output = pin->is_output;
    ncpemu_arduino::pins().apply(number);
}

// Writing to an input only sets the level that it will have as an output, and an AVR's pull-up.
NCPEMU_API void digitalWrite(uint8_t number, uint8_t value) {
    ncpemu_arduino::Pins::Pin *pin = ncpemu_arduino::pin_call(number);
    if (!pin) return;
    bool as_on_an_uno = NCPEMU_LIKE_AN_UNO && pin->owner == ncpemu_arduino::BY_GPIO;
    if (!as_on_an_uno && !ncpemu_arduino::write_32_bit_pin(number, *pin, value != LOW)) return;
    pin->latch = value != LOW, pin->frequency_hz = 0;
    if (!pin->is_output) ncpemu_arduino::pins().note_attempt(number, pin->latch);
    ncpemu_arduino::pins().apply(number);
}

NCPEMU_API void digitalToggle(uint8_t number) {
    if (number < ncpemu_arduino::LINES) digitalWrite(number, !ncpemu_arduino::pins().at[number].latch);
}

// Like digitalWrite, on an AVR it takes the pin from its timer.
NCPEMU_API int digitalRead(uint8_t number) {
    ncpemu_arduino::Pins::Pin *pin = ncpemu_arduino::pin_call(number);
    if (!pin) return LOW;
    if (pin->frequency_hz && pin->owner == ncpemu_arduino::BY_GPIO && number != ncpemu_arduino::tone_pin())
        pin->frequency_hz = 0, ncpemu_arduino::pins().apply(number);
    return ncpemu_arduino::pins().read(number);
}

NCPEMU_API void shiftOut(uint8_t data_pin, uint8_t clock_pin, uint8_t order, uint8_t value) {
    for (int i = 0; i < 8; i++) {
        digitalWrite(data_pin, value >> (order == LSBFIRST ? i : 7 - i) & 1);
        digitalWrite(clock_pin, HIGH);
        digitalWrite(clock_pin, LOW);
    }
}

NCPEMU_API uint8_t shiftIn(uint8_t data_pin, uint8_t clock_pin, uint8_t order) {
    int value = 0;
    for (int i = 0; i < 8; i++) {
        digitalWrite(clock_pin, HIGH);
        value |= digitalRead(data_pin) << (order == LSBFIRST ? i : 7 - i);
        digitalWrite(clock_pin, LOW);
    }
    return (uint8_t)value;
}

NCPEMU_API unsigned long pulseIn(uint8_t number, uint8_t state, unsigned long timeout_us) {
    ncpemu_arduino::Link &board = ncpemu_arduino::link();
    uint64_t end_ns = board.elapsed_ns() + timeout_us * 1000ull, began_ns = 0;
    if (number >= ncpemu_arduino::LINES) return 0;
    // The end of a pulse that is under way, the start of the next, and its end.
    for (int phase = 0; phase < 3; phase++) {
        began_ns = board.elapsed_ns();
        for (; (ncpemu_arduino::pins().read(number) == (state != LOW)) == (phase != 1); ncpemu_arduino::spend(1000))
            if (board.elapsed_ns() >= end_ns) return 0;
    }
    return (unsigned long)((board.elapsed_ns() - began_ns) / 1000);
}

NCPEMU_API unsigned long pulseInLong(uint8_t number, uint8_t state, unsigned long timeout_us) {
    return pulseIn(number, state, timeout_us);
}
