// Arduino's API on the host, with its pins and its time on an ncpemu board. A pin is a line.
#pragma once

#ifndef __cplusplus  // a library's C file gets the types and the plain functions
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "avr/pgmspace.h"
#include "ncpemu/api.h"
typedef bool boolean;
typedef uint8_t byte;
#else

#include <ctype.h>
#include <math.h>
#include <ncpemu.h>
#include <signal.h>

#include <algorithm>
#include <ctime>
#include <functional>
#include <type_traits>

#include "HardwareSerial.h"
#include "avr/pgmspace.h"
#include "binary.h"
#include "ncpemu/api.h"
#include "ncpemu/api_32_bit.h"
#include "ncpemu/numbers.h"

typedef bool boolean;
typedef uint8_t byte;
typedef uint16_t word;

#define IRAM_ATTR
#define clockCyclesPerMicrosecond() (F_CPU / 1000000L)
#define PI M_PI
#define HALF_PI (M_PI / 2)
#define TWO_PI (M_PI * 2)
#define DEG_TO_RAD (M_PI / 180)
#define RAD_TO_DEG (180 / M_PI)
#define EULER M_E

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
template <class T> constexpr long sketch_round(T value) { return (long)(value >= 0 ? value + 0.5 : value - 0.5); }
template <class T> constexpr auto sketch_abs(T value) -> decltype(+value) { return value > 0 ? value : -value; }

namespace std {  // for the C++ library's headers that a sketch includes after the macros below
using ::sketch_abs;
using ::sketch_round;
}

inline bool isAlpha(int c) { return isalpha(c); }
inline bool isAlphaNumeric(int c) { return isalnum(c); }
inline bool isAscii(int c) { return isascii(c); }
inline bool isControl(int c) { return iscntrl(c); }
inline bool isDigit(int c) { return isdigit(c); }
inline bool isGraph(int c) { return isgraph(c); }
inline bool isHexadecimalDigit(int c) { return isxdigit(c); }
inline bool isLowerCase(int c) { return islower(c); }
inline bool isPrintable(int c) { return isprint(c); }
inline bool isPunct(int c) { return ispunct(c); }
inline bool isSpace(int c) { return isspace(c); }
inline bool isUpperCase(int c) { return isupper(c); }
inline bool isWhitespace(int c) { return isblank(c); }
inline int toAscii(int c) { return c & 0x7F; }
inline int toLowerCase(int c) { return tolower(c); }
inline int toUpperCase(int c) { return toupper(c); }

void setup();
void loop();

#if NCPEMU_ESP32
#include "esp_sleep.h"
#include "esp_timer.h"
#endif

#if !defined(NCPEMU_SEPARATE_CORE) || defined(NCPEMU_IS_THE_CORE)
#include "ncpemu/core.h"
#endif

// The host's C library has these names. On an AVR they are Arduino's own, or free for a sketch.
#define abs sketch_abs
#define access sketch_access
#define alarm sketch_alarm
#define clock sketch_clock
#define daylight sketch_daylight
#define gamma sketch_gamma
#define index sketch_index
#define pause sketch_pause
#define random sketch_random
#define round sketch_round
#define select sketch_select
#define sleep sketch_sleep
#define sync sketch_sync
#define time sketch_time
#define y0 sketch_y0
#define y1 sketch_y1
#endif
