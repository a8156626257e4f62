// Arduino's API on the host, with its pins and its time on an ncpemu board. A pin is a line.
#pragma once

#ifndef __cplusplus
#error "Compile Arduino sources as C++: g++ $(ncpemu cflags --arduino) -x c++ ..."
#endif

#include <ctype.h>
#include <math.h>

#include <algorithm>
#include <ctime>
#include <type_traits>

#include "HardwareSerial.h"
#include "avr/pgmspace.h"
#include "binary.h"
#include "ncpemu/board.h"

typedef bool boolean;
typedef uint8_t byte;
typedef uint16_t word;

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
#define LED_BUILTIN 13
#ifndef F_CPU
#define F_CPU 16000000UL
#endif
#define PI M_PI
#define HALF_PI (M_PI / 2)
#define TWO_PI (M_PI * 2)
#define DEG_TO_RAD (M_PI / 180)
#define RAD_TO_DEG (180 / M_PI)
#define EULER M_E

static const uint8_t A0 = 14, A1 = 15, A2 = 16, A3 = 17, A4 = 18, A5 = 19, SDA = A4, SCL = A5;
static const uint8_t SS = 10, MOSI = 11, MISO = 12, SCK = 13;

#define bit(n) (1UL << (n))
#define _BV(n) (1 << (n))
#define bitRead(value, n) (((value) >> (n)) & 1)
#define bitSet(value, n) ((value) |= bit(n))
#define bitClear(value, n) ((value) &= ~bit(n))
#define bitToggle(value, n) ((value) ^= bit(n))
#define bitWrite(value, n, on) ((on) ? bitSet(value, n) : bitClear(value, n))
#define lowByte(value) ((uint8_t)(value))
#define highByte(value) ((uint8_t)((value) >> 8))
#define constrain(value, low, high) ((value) < (low) ? (low) : (value) > (high) ? (high) : (value))
#define radians(angle) ((angle) * DEG_TO_RAD)
#define degrees(angle) ((angle) * RAD_TO_DEG)
#define sq(value) ((value) * (value))
#define word(...) makeWord(__VA_ARGS__)

// Functions, since macros of these names would break the C++ library.
template <class A, class B>
constexpr typename std::common_type<A, B>::type min(const A &a, const B &b) {
    typedef typename std::common_type<A, B>::type Both;
    return (Both)b < (Both)a ? b : a;
}
template <class A, class B>
constexpr typename std::common_type<A, B>::type max(const A &a, const B &b) {
    typedef typename std::common_type<A, B>::type Both;
    return (Both)a < (Both)b ? b : a;
}

inline uint16_t makeWord(uint16_t value) { return value; }
inline uint16_t makeWord(uint8_t high, uint8_t low) { return (uint16_t)(high << 8 | low); }
inline long map(long value, long from_low, long from_high, long to_low, long to_high) {
    return to_low + (value - from_low) * (to_high - to_low) / (from_high - from_low);
}
inline long random(long end) { return end ? random() % end : 0; }
inline long random(long first, long end) { return first < end ? first + random(end - first) : first; }
inline void randomSeed(unsigned long seed) { srandom((unsigned)seed); }
inline bool isDigit(int c) { return isdigit(c); }
inline bool isAlpha(int c) { return isalpha(c); }
inline bool isSpace(int c) { return isspace(c); }
inline void interrupts() {}
inline void noInterrupts() {}
inline void sei() {}
inline void cli() {}

inline unsigned long micros() {
    ncpemu_arduino::link().spend(ncpemu_arduino::CLOCK_CALL_NS);
    return ncpemu_arduino::link().elapsed_ns() / 1000;
}
inline unsigned long millis() { return micros() / 1000; }
inline void yield() { micros(); }
inline void delayMicroseconds(unsigned int us) { ncpemu_arduino::link().spend(us * 1000ull); }
inline void delay(unsigned long ms) { ncpemu_arduino::link().spend((uint32_t)ms * 1000000ull); }

// As on an AVR, writing to an input only sets its pull-up, and the level it will have as an output.
inline void digitalWrite(uint8_t pin, uint8_t value) {
    ncpemu_arduino::Link &board = ncpemu_arduino::link();
    if (pin >= ncpemu_arduino::LINES) return;
    board.latch[pin] = value != LOW;
    board.drive(pin, board.is_output[pin] ? (int)board.latch[pin] : (int)NCPEMU_RELEASE);
}

inline void pinMode(uint8_t pin, uint8_t mode) {
    ncpemu_arduino::Link &board = ncpemu_arduino::link();
    if (pin >= ncpemu_arduino::LINES || (mode == OUTPUT && board.is_output[pin])) return;
    board.is_output[pin] = mode == OUTPUT;
    digitalWrite(pin, mode == OUTPUT ? board.latch[pin] : mode == INPUT_PULLUP);
}

inline int digitalRead(uint8_t pin) {
    return pin < ncpemu_arduino::LINES ? ncpemu_arduino::link().read(pin) : LOW;
}

// At an Uno's frequencies, but on any pin.
inline void analogWrite(uint8_t pin, int value) {
    if (pin >= ncpemu_arduino::LINES) return;
    ncpemu_arduino::link().is_output[pin] = true;
    value &= 0xFF;  // the compare register has 8 bits
    if (value == 0 || value == 255) return digitalWrite(pin, value != 0);
    ncpemu_arduino::link().pulse(pin, pin == 5 || pin == 6 ? 976.5625 : 490.196, value);
}

// The board has nothing analog to read.
inline int analogRead(uint8_t) { return delayMicroseconds(112), 0; }

inline void shiftOut(uint8_t data_pin, uint8_t clock_pin, uint8_t order, uint8_t value) {
    for (int i = 0; i < 8; i++) {
        digitalWrite(data_pin, bitRead(value, order == LSBFIRST ? i : 7 - i));
        digitalWrite(clock_pin, HIGH);
        digitalWrite(clock_pin, LOW);
    }
}

void setup();
void loop();

// Weak, so that every source file may have it.
#ifndef NCPEMU_NO_MAIN
__attribute__((weak)) int main() {
    setvbuf(stdout, NULL, _IOLBF, 0);
    ncpemu_arduino::link();
    setup();
    for (;;) {
        loop();
        yield();
    }
}
#endif

// Sketches use these names for their own things. The host's C library has them; an AVR's has not.
#define access sketch_access
#define alarm sketch_alarm
#define clock sketch_clock
#define daylight sketch_daylight
#define gamma sketch_gamma
#define index sketch_index
#define pause sketch_pause
#define select sketch_select
#define sleep sketch_sleep
#define sync sketch_sync
#define time sketch_time
#define y0 sketch_y0
#define y1 sketch_y1
