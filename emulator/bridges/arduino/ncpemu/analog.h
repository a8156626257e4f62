// analogWrite, tone and analogRead, as each MCU's core has them.
#pragma once
#include "ledc.h"
#include "wiring.h"

namespace ncpemu_arduino {

struct Analog {
    uint32_t write_range = 255, write_hz = 0;  // 0 is the core's own frequency
    int read_bits = NCPEMU_ESP32 ? 12 : 10;
    double full_scale_v = NCPEMU_NRF52840 ? 3.6 : 0;  // 0 is the supply
    Alarm end_of_tone;
};

inline Analog &analog() {
    static Analog *const settings = new Analog;
    return *settings;
}

inline int timer_of(int pin) {
    static const int TIMERS[] = {NCPEMU_TIMERS};
    return pin >= 0 && pin < (int)(sizeof TIMERS / sizeof *TIMERS) ? TIMERS[pin] : -1;
}

inline void write_as_an_uno(uint8_t number, int value) {
    bool is_usual = analog().write_range == 255 && !analog().write_hz;
    pins().at[number].is_output = true;
    if (value == 0 || value == (int)analog().write_range) return digitalWrite(number, value != 0);
    if (!has(NCPEMU_PWM_PINS, number)) {
        wrong_pin(number, "has no timer, so analogWrite only sets it high or low.");
        return digitalWrite(number, value >= 128);
    }
    pin_call(number);
    value &= (int)analog().write_range;  // the compare register has no more bits
    if (is_usual && (number == 5 || number == 6))
        return pins().pulse(number, 976.5625, (value + 1) / 256.0);
    double frequency_hz = analog().write_hz ? analog().write_hz : 490.196;
    pins().pulse(number, frequency_hz, (double)value / analog().write_range);
}

// The two channels of a slice share its frequency, and pins 16 apart share a channel.
inline void write_as_an_rp2040(uint8_t number, double frequency_hz, double duty) {
    pins().at[number].owner = BY_PWM;
    pins().pulse(number, frequency_hz, duty);
    for (int other = 0; other < LINES; other++) {
        Pins::Pin &pin = pins().at[other];
        if (other == number || pin.owner != BY_PWM || timer_of(other) != timer_of(number)) continue;
        bool same_channel = other % 2 == number % 2;
        if (same_channel && pin.duty != duty)
            wrong_pin(other, "shares its PWM channel with pin " + std::to_string(number) +
                                 ", and gets its duty.");
        pins().pulse(other, frequency_hz, same_channel ? duty : pin.duty);
    }
}

inline void write_as_an_nrf52840(uint8_t number, double duty) {
    int taken = 0;
    for (const Pins::Pin &each : pins().at) taken += each.owner == BY_PWM;
    if (pins().at[number].owner != BY_PWM && taken == 16)
        return wrong_pin(number, "gets no PWM, since all 16 channels are taken.");
    pins().at[number].owner = BY_PWM;
    pins().pulse(number, 16e6 / analog().write_range, duty);
}

}  // namespace ncpemu_arduino

NCPEMU_API void analogWriteResolution(int bits) {
    if (bits >= 1 && bits <= 16) ncpemu_arduino::analog().write_range = (1u << bits) - 1;
}

NCPEMU_API void analogWriteFrequency(uint32_t frequency_hz) {
    ncpemu_arduino::analog().write_hz =
        NCPEMU_RP2040 ? std::max(100u, std::min(frequency_hz, 10000000u)) : frequency_hz;
}

#if NCPEMU_RP2040
NCPEMU_API void analogWriteRange(uint32_t range) {
    if (range >= 3 && range <= 65535) ncpemu_arduino::analog().write_range = range;
}
#endif

NCPEMU_API void analogWrite(uint8_t number, int value) {
    using namespace ncpemu_arduino;
    uint32_t range = analog().write_range,
             frequency_hz = analog().write_hz ? analog().write_hz : 1000;
    if (NCPEMU_LIKE_AN_UNO && has(NCPEMU_PINS, number)) return write_as_an_uno(number, value);
    if (!pin_call(number) || !can_drive(number)) return;
    double duty = std::max(0.0, std::min(1.0, (double)value / range));
    if (NCPEMU_ESP32) ledc().analog_write(number, frequency_hz, __builtin_popcount(range), value);
    if (NCPEMU_RP2040) write_as_an_rp2040(number, frequency_hz, duty);
    if (NCPEMU_NRF52840) write_as_an_nrf52840(number, duty);
}

NCPEMU_API void analogReference(uint8_t source) {
    const double NRF52840_V[] = {3.6, 3.6, 3.0, 2.4, 1.8, 1.2, 0};
    if (NCPEMU_NRF52840) ncpemu_arduino::analog().full_scale_v = NRF52840_V[source % 7];
    if (NCPEMU_LIKE_AN_UNO) ncpemu_arduino::analog().full_scale_v = source == 3 ? 1.1 : 0;
}

NCPEMU_API void analogReadResolution(int bits) {
    if (bits >= 1 && bits <= 16) ncpemu_arduino::analog().read_bits = bits;
}

NCPEMU_API int analogRead(uint8_t number) {
    using namespace ncpemu_arduino;
    int line = (NCPEMU_LIKE_AN_UNO && number < 8 ? number + A0 : number) % LINES;
    if (!has(NCPEMU_ADC_PINS, line))
        return wrong_pin(line, "has no ADC, so analogRead gives 0."), 0;
    spend(NCPEMU_LIKE_AN_UNO ? 112000 : 20000);
    double ratio = 0, full_v = analog().full_scale_v;
    link().check(ncpemu_adc_read(&link().client, line, &ratio));
    double forced_v = link().client.lines_[line].voltage_v;
    if (full_v && forced_v >= 0)
        ratio = forced_v / full_v;
    else if (full_v && NCPEMU_NRF52840)
        ratio *= 3.3 / full_v;
    int bits = analog().read_bits, own_bits = NCPEMU_GENERIC ? bits : NCPEMU_ADC_BITS;
    int counted = ratio >= 1 ? (1 << own_bits) - 1 : (int)(ratio * (1 << own_bits));
    return bits < own_bits ? counted >> (own_bits - bits) : counted << (bits - own_bits);
}

NCPEMU_API void noTone(uint8_t number) {
    using namespace ncpemu_arduino;
    if (number == tone_pin()) analog().end_of_tone.due_ns = NEVER, tone_pin() = -1;
    if (number < LINES) pins().at[number].owner = BY_GPIO;
    digitalWrite(number, LOW);
}

// One timer makes it, so a tone on a second pin does nothing.
NCPEMU_API void tone(uint8_t number, unsigned int frequency_hz, unsigned long length_ms) {
    using namespace ncpemu_arduino;
    if ((tone_pin() >= 0 && tone_pin() != number) || !pin_call(number) || !can_drive(number))
        return;
    pins().at[number].configured = pins().at[number].was_made_output = true;
    pins().pulse(tone_pin() = number, frequency_hz & 0xFFFF, 0.5);
    Alarm &end = analog().end_of_tone;
    end.due_ns = length_ms ? now_ns() + length_ms * 1000000ull : NEVER;
    end.handler = [] { noTone((uint8_t)tone_pin()); };
    end.is_the_sketchs = false;
    cpu().add(&end);
}
