// Time, pins and interrupts, as an Uno's core has them.
#pragma once
#include "pins.h"

#define LOW 0
#define HIGH 1
#define INPUT 0
#define OUTPUT 1
#define INPUT_PULLUP 2
#define LSBFIRST 0
#define MSBFIRST 1
#define CHANGE 1
#define FALLING 2
#define RISING 3
#define EXTERNAL 0
#define DEFAULT 1
#define INTERNAL 3
#define NOT_AN_INTERRUPT (-1)
#define LED_BUILTIN 13
#define NUM_DIGITAL_PINS 20
#define NUM_ANALOG_INPUTS 6
// 0 and 1 are an Uno's pins 2 and 3. Every other pin has an interrupt too.
#define digitalPinToInterrupt(pin) ((pin) == 2 ? 0 : (pin) == 3 ? 1 : (pin) < 2 ? 64 + (pin) : (pin))
#define digitalPinHasPWM(pin) ((pin) == 3 || (pin) == 5 || (pin) == 6 || ((pin) >= 9 && (pin) <= 11))

static const uint8_t A0 = 14, A1 = 15, A2 = 16, A3 = 17, A4 = 18, A5 = 19, A6 = 20, A7 = 21;
static const uint8_t SDA = A4, SCL = A5, SS = 10, MOSI = 11, MISO = 12, SCK = 13;

namespace ncpemu_arduino {

// The host's long has 64 bits, so no one way to wrap would be right for every sketch.
inline unsigned long count(uint64_t unit_ns, const char *name, bool &told) {
    link().spend(CLOCK_CALL_NS);
    uint64_t counted = link().elapsed_ns() / unit_ns;
    if (counted > UINT32_MAX && !told) {
        told = true;
        link().report("not-modelled", std::string(name) + " has passed its wrap at 32 bits, and does not "
            "wrap on the host: a difference that is kept in a uint32_t is wrong from here on.");
    }
    return counted;
}

// What each call on a pin begins with. NULL is no pin.
inline Pins::Pin *pin_call(uint8_t pin) {
    if (pin >= LINES) return NULL;
    link().spend(PIN_CALL_NS);
    return &pins().at[pin];
}

inline int line_of_interrupt(int number) { return number < 2 ? number + 2 : number % LINES; }

inline double &adc_full_scale_v() {
    static double volts = 0;  // 0 is the supply
    return volts;
}

inline int &tone_pin() {
    static int pin = -1;
    return pin;
}

}  // namespace ncpemu_arduino

inline unsigned long micros() {
    static bool told;
    return ncpemu_arduino::count(1000, "micros()", told);
}

inline unsigned long millis() {
    static bool told;
    return ncpemu_arduino::count(1000000, "millis()", told);
}

inline void yield() { ncpemu_arduino::link().spend(ncpemu_arduino::CLOCK_CALL_NS); }
inline void delay(unsigned long ms) { ncpemu_arduino::link().spend((uint32_t)ms * 1000000ull); }
// An Uno counts quarters of a microsecond in 16 bits.
inline void delayMicroseconds(unsigned int us) { ncpemu_arduino::link().spend(us % 16384 * 1000ull); }

inline void noInterrupts() { ncpemu_arduino::pins().interrupts_on = false; }
inline void interrupts() { ncpemu_arduino::pins().interrupts_on = true, ncpemu_arduino::pins().watch(); }
inline void cli() { noInterrupts(); }
inline void sei() { interrupts(); }

inline void attachInterrupt(int number, void (*handler)(), int mode) {
    if (number < 0) return;
    int line = ncpemu_arduino::line_of_interrupt(number);
    ncpemu_arduino::pins().attach(line, handler, (ncpemu_arduino::Trigger)(mode & 3));
}

inline void detachInterrupt(int number) {
    if (number >= 0) ncpemu_arduino::pins().at[ncpemu_arduino::line_of_interrupt(number)].handler = NULL;
}

inline void pinMode(uint8_t number, uint8_t mode) {
    ncpemu_arduino::Pins::Pin *pin = ncpemu_arduino::pin_call(number);
    if (!pin) return;
    pin->is_output = mode != INPUT && mode != INPUT_PULLUP;
    if (!pin->is_output) pin->latch = mode == INPUT_PULLUP;
    ncpemu_arduino::pins().apply(number);
}

// Writing to an input only sets its pull-up, and the level that it will have as an output.
inline void digitalWrite(uint8_t number, uint8_t value) {
    ncpemu_arduino::Pins::Pin *pin = ncpemu_arduino::pin_call(number);
    if (!pin) return;
    pin->latch = value != LOW, pin->frequency_hz = 0;
    if (!pin->is_output) ncpemu_arduino::pins().note_attempt(number, pin->latch);
    ncpemu_arduino::pins().apply(number);
}

// Like digitalWrite, it takes the pin from its timer.
inline int digitalRead(uint8_t number) {
    ncpemu_arduino::Pins::Pin *pin = ncpemu_arduino::pin_call(number);
    if (pin && pin->frequency_hz && number != ncpemu_arduino::tone_pin())
        pin->frequency_hz = 0, ncpemu_arduino::pins().apply(number);
    return pin ? ncpemu_arduino::pins().read(number) : LOW;
}

// At an Uno's frequencies, but on any pin.
inline void analogWrite(uint8_t number, int value) {
    if (number >= ncpemu_arduino::LINES) return;
    ncpemu_arduino::pins().at[number].is_output = true;
    if (value == 0 || value == 255) return digitalWrite(number, value != 0);
    ncpemu_arduino::pin_call(number);
    value &= 0xFF;  // the compare register has 8 bits
    if (number == 5 || number == 6) ncpemu_arduino::pins().pulse(number, 976.5625, (value + 1) / 256.0);
    else ncpemu_arduino::pins().pulse(number, 490.196, value / 255.0);
}

inline void analogReference(uint8_t source) { ncpemu_arduino::adc_full_scale_v() = source == INTERNAL ? 1.1 : 0; }

inline int analogRead(uint8_t number) {
    ncpemu_arduino::Link &board = ncpemu_arduino::link();
    int line = (number < 8 ? number + A0 : number) % ncpemu_arduino::LINES;
    double ratio = 0, full_v = ncpemu_arduino::adc_full_scale_v();
    board.spend(112000);
    board.check(ncpemu_adc_read(&board.client, line, &ratio));
    if (full_v && board.client.lines_[line].voltage_v >= 0) ratio = board.client.lines_[line].voltage_v / full_v;
    return ratio >= 1 ? 1023 : (int)(ratio * 1024);
}

inline void noTone(uint8_t number) {
    if (number == ncpemu_arduino::tone_pin()) ncpemu_arduino::link().alarm_ns = UINT64_MAX, ncpemu_arduino::tone_pin() = -1;
    digitalWrite(number, LOW);
}

// One timer makes it, so a tone on a second pin does nothing.
inline void tone(uint8_t number, unsigned int frequency_hz, unsigned long length_ms = 0) {
    int &playing = ncpemu_arduino::tone_pin();
    if ((playing >= 0 && playing != number) || !ncpemu_arduino::pin_call(number)) return;
    ncpemu_arduino::Link &board = ncpemu_arduino::link();
    ncpemu_arduino::pins().pulse(playing = number, frequency_hz & 0xFFFF, 0.5);
    board.alarm_ns = length_ms ? board.elapsed_ns() + length_ms * 1000000ull : UINT64_MAX;
    board.on_alarm = [] { noTone((uint8_t)ncpemu_arduino::tone_pin()); };
}

inline void shiftOut(uint8_t data_pin, uint8_t clock_pin, uint8_t order, uint8_t value) {
    for (int i = 0; i < 8; i++) {
        digitalWrite(data_pin, value >> (order == LSBFIRST ? i : 7 - i) & 1);
        digitalWrite(clock_pin, HIGH);
        digitalWrite(clock_pin, LOW);
    }
}

inline uint8_t shiftIn(uint8_t data_pin, uint8_t clock_pin, uint8_t order) {
    int value = 0;
    for (int i = 0; i < 8; i++) {
        digitalWrite(clock_pin, HIGH);
        value |= digitalRead(data_pin) << (order == LSBFIRST ? i : 7 - i);
        digitalWrite(clock_pin, LOW);
    }
    return (uint8_t)value;
}

inline unsigned long pulseIn(uint8_t number, uint8_t state, unsigned long timeout_us = 1000000) {
    ncpemu_arduino::Link &board = ncpemu_arduino::link();
    uint64_t end_ns = board.elapsed_ns() + timeout_us * 1000ull, began_ns = 0;
    if (number >= ncpemu_arduino::LINES) return 0;
    // The end of a pulse that is under way, the start of the next, and its end.
    for (int phase = 0; phase < 3; phase++) {
        began_ns = board.elapsed_ns();
        for (; (ncpemu_arduino::pins().read(number) == (state != LOW)) == (phase != 1); board.spend(1000))
            if (board.elapsed_ns() >= end_ns) return 0;
    }
    return (unsigned long)((board.elapsed_ns() - began_ns) / 1000);
}

inline unsigned long pulseInLong(uint8_t number, uint8_t state, unsigned long timeout_us = 1000000) {
    return pulseIn(number, state, timeout_us);
}
