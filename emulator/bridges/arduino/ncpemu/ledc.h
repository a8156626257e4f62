// The PWM calls of the ESP32's core: by pin as in its version 3, or by channel as in version 2.
#pragma once
#include "wiring.h"

namespace ncpemu_arduino {

struct Ledc {
    uint32_t frequency_hz = 0, value = 0;
    int bits = 8;
    uint64_t lines = 0;

    // Under a pin's number or a channel's: a sketch uses one kind alone.
    static Ledc &of(uint8_t number) {
        static Ledc all[LINES];
        return all[number % LINES];
    }

    bool set_up(uint32_t new_hz, int new_bits) {
        // The timer counts an 80 MHz clock.
        if (!new_hz || new_bits < 1 || new_bits > 20 || (uint64_t)new_hz << new_bits > 80000000) return false;
        frequency_hz = new_hz, bits = new_bits;
        return write(value), true;
    }

    bool write(uint32_t new_value) {
        uint32_t steps = 1u << bits;
        value = new_value;
        link().spend(PIN_CALL_NS);
        for (int line = 0; line < LINES && frequency_hz; line++)
            if (lines >> line & 1) pins().pulse(line, frequency_hz, value >= steps - 1 && bits > 1 ? 1 : (double)value / steps);
        return frequency_hz && lines;
    }
};

}  // namespace ncpemu_arduino

inline bool ledcAttach(uint8_t pin, uint32_t frequency_hz, uint8_t bits) {
    if (pin >= ncpemu_arduino::LINES) return false;
    ncpemu_arduino::Ledc::of(pin).lines = 1ull << pin;
    return ncpemu_arduino::Ledc::of(pin).set_up(frequency_hz, bits);
}

inline bool ledcAttachChannel(uint8_t pin, uint32_t frequency_hz, uint8_t bits, int8_t) {
    return ledcAttach(pin, frequency_hz, bits);
}

inline uint32_t ledcSetup(uint8_t channel, uint32_t frequency_hz, uint8_t bits) {
    return ncpemu_arduino::Ledc::of(channel).set_up(frequency_hz, bits) ? frequency_hz : 0;
}

inline uint32_t ledcChangeFrequency(uint8_t number, uint32_t frequency_hz, uint8_t bits) {
    return ledcSetup(number, frequency_hz, bits);
}

inline void ledcAttachPin(uint8_t pin, uint8_t channel) {
    ncpemu_arduino::Ledc &ledc = ncpemu_arduino::Ledc::of(channel);
    ledc.lines |= 1ull << pin % ncpemu_arduino::LINES;
    ledc.write(ledc.value);
}

inline bool ledcWrite(uint8_t number, uint32_t value) {
    if (ncpemu_arduino::Ledc::of(number).write(value)) return true;
    if (number < ncpemu_arduino::LINES) ncpemu_arduino::pins().note_attempt(number, value != 0);
    return false;
}

inline uint32_t ledcRead(uint8_t number) { return ncpemu_arduino::Ledc::of(number).value; }

inline uint32_t ledcWriteTone(uint8_t number, uint32_t frequency_hz) {
    uint32_t set_hz = ledcSetup(number, frequency_hz, 10);
    return ledcWrite(number, set_hz ? 511 : 0), set_hz;
}

inline bool ledcDetach(uint8_t pin) {
    for (int number = 0; number < ncpemu_arduino::LINES; number++)
        ncpemu_arduino::Ledc::of((uint8_t)number).lines &= ~(1ull << pin % ncpemu_arduino::LINES);
    return digitalWrite(pin, LOW), true;
}

inline void ledcDetachPin(uint8_t pin) { ledcDetach(pin); }
