// What avr-libc adds to the C library: numbers as text, and its own random numbers.
#pragma once
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <string>

namespace ncpemu_arduino {

inline std::string digits_of(unsigned long long value, int base) {
    std::string text;
    if (base < 2 || base > 36) base = 10;
    do text.insert(0, 1, "0123456789abcdefghijklmnopqrstuvwxyz"[value % base]);
    while (value /= base);
    return text;
}

// Only decimal has a sign. In another base a negative number shows the MCU's 32 bits.
inline std::string signed_digits_of(long long value, int base) {
    if (value >= 0) return digits_of((unsigned long long)value, base);
    return base == 10 ? "-" + digits_of(0 - (unsigned long long)value, 10) : digits_of((uint32_t)value, base);
}

inline uint32_t &random_state() {
    static uint32_t state = 1;
    return state;
}

}  // namespace ncpemu_arduino

inline char *ltoa(long value, char *into, int base) {
    return strcpy(into, ncpemu_arduino::signed_digits_of(value, base).c_str());
}
inline char *ultoa(unsigned long value, char *into, int base) {
    return strcpy(into, ncpemu_arduino::digits_of(value, base).c_str());
}
inline char *itoa(int value, char *into, int base) { return ltoa(value, into, base); }
inline char *utoa(unsigned value, char *into, int base) { return ultoa(value, into, base); }

// A tie is rounded away from zero, and not to even as the host's printf does.
inline char *dtostrf(double value, signed char width, unsigned char decimals, char *into) {
    char text[600];
    snprintf(text, sizeof text, "%*.*F", width, decimals, nextafter(value, 2 * value));
    return strcpy(into, text);
}

// Park and Miller's generator, so a sketch gets the numbers that it gets on an Uno.
inline long sketch_random() {
    uint32_t &state = ncpemu_arduino::random_state();
    return state = (uint32_t)((state ? state : 123459876u) * 16807ull % 2147483647);
}
inline long sketch_random(long end) { return end ? sketch_random() % end : 0; }
inline long sketch_random(long first, long end) { return first < end ? first + sketch_random(end - first) : first; }
inline void randomSeed(unsigned long seed) {
    if (seed) ncpemu_arduino::random_state() = (uint32_t)seed;
}
