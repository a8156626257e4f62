// The ESP32's LEDC: 16 channels on 8 timers. Version 2 of its core names channels and gives each
// pair a timer. Version 3 names pins, and shares a timer among channels that are set up alike.
#pragma once
#include "pins.h"

namespace ncpemu_arduino {

class Ledc {
  public:
    enum { CHANNELS = 16, TIMERS = 8, NONE = -1 };
    struct Timer {
        uint32_t frequency_hz = 0;
        int bits = 0;
    };
    struct Channel {
        int timer = NONE;
        uint32_t value = 0, steps = 0;  // the steps that it was last set up with
        uint32_t next_value = 0;        // of ledc_set_duty, until ledc_update_duty
        uint64_t pins = 0;
        Alarm fade;
    };
    Timer timers[TIMERS];
    Channel channels[CHANNELS];
    bool by_channel = false;  // a sketch uses the calls of one version alone

    // The channel that a call's first argument means.
    int find(int number) const { return by_channel ? (number < CHANNELS ? number : NONE) : channel_of(number); }

    bool set_timer(int timer, uint32_t frequency_hz, int bits) {
        if (!can_count(frequency_hz, bits)) return false;
        timers[timer].frequency_hz = frequency_hz, timers[timer].bits = bits;
        for (int channel = 0; channel < CHANNELS; channel++)
            if (channels[channel].timer == timer) show(channel);
        return true;
    }

    bool set_up(int channel, int timer, uint32_t frequency_hz, int bits) {
        if (!can_count(frequency_hz, bits)) return false;
        int bits_before = timers[timer].bits;
        channels[channel].timer = timer, channels[channel].steps = 1u << bits;
        set_timer(timer, frequency_hz, bits);
        for (int other = 0; other < CHANNELS; other++)
            if (other != channel && channels[other].timer == timer && channels[other].value && bits_before != bits)
                warn_of_sharing(channel, other);
        return true;
    }

    bool attach(int pin, int channel, bool inverts = false) {
        if (!pin_call((uint8_t)pin) || !can_drive(pin)) return false;
        forget(pin);
        channels[channel].pins |= 1ull << pin, pins().at[pin].owner = BY_PWM;
        inverted |= (uint64_t)inverts << pin;
        return show(channel), true;
    }

    bool attach_by_pin(int pin, uint32_t frequency_hz, int bits, int wanted) {
        if (has(NCPEMU_PINS, pin) && pins().at[pin].owner == BY_PWM) return false;
        if (has(NCPEMU_PINS, pin)) forget(pin);
        if (wanted != NONE && channels[wanted].pins) return attach(pin, wanted);
        for (int channel = 0; channel < CHANNELS; channel++) {
            if (channels[channel].pins || (wanted != NONE && channel != wanted)) continue;
            int timer = timer_for(channel, frequency_hz, bits);
            if (timer != NONE) return set_up(channel, timer, frequency_hz, bits) && attach(pin, channel);
        }
        return wrong_pin(pin, "gets no PWM, since LEDC has no channel or timer left."), false;
    }

    void analog_write(int pin, uint32_t frequency_hz, int bits, int value) {
        int channel = pins().at[pin].owner == BY_PWM ? channel_of(pin) : NONE;
        if (channel == NONE && attach_by_pin(pin, frequency_hz, bits, NONE)) channel = channel_of(pin);
        if (channel != NONE) write(channel, (uint32_t)value);
    }

    void set_value(int channel, uint32_t value) {
        spend(PIN_CALL_NS);
        while (channels[channel].fade.due_ns != NEVER && !cpu().is_masked()) delay(1);  // the driver waits
        channels[channel].value = value;
        for (int pin = 0; pin < LINES; pin++)
            if (has(channels[channel].pins, pin) && pins().at[pin].owner != BY_PWM)
                wrong_pin(pin, "was taken back from LEDC by pinMode, so ledcWrite does nothing to it.");
        show(channel);
    }

    bool write(int channel, uint32_t value) {
        const Channel &own = channels[channel];
        set_value(channel, value == own.steps - 1 && value > 1 ? own.steps : value);  // the top is fully on
        if (own.timer != NONE && own.steps != 1u << timers[own.timer].bits) warn_of_sharing(channel ^ 1, channel);
        return own.timer != NONE && own.pins;
    }

    // The hardware changes the value by itself, here once a millisecond.
    void fade(int channel, uint32_t first, uint32_t last, int length_ms, int done_ms = 0) {
        Channel &own = channels[channel];
        own.value = done_ms < length_ms ? (uint32_t)(first + ((double)last - first) * done_ms / length_ms) : last;
        show(channel);
        own.fade.due_ns = done_ms < length_ms ? now_ns() + 1000000 : NEVER;
        own.fade.handler = [this, channel, first, last, length_ms, done_ms] { fade(channel, first, last, length_ms, done_ms + 1); };
        own.fade.is_the_sketchs = false;
        cpu().add(&own.fade);
    }

    void detach(int pin) {
        if (!has(NCPEMU_PINS, pin) || channel_of(pin) == NONE) return;
        forget(pin);
        pins().at[pin].owner = BY_GPIO, pins().at[pin].frequency_hz = 0;
        pins().apply(pin);
    }

    int channel_of(int pin) const {
        for (int channel = 0; channel < CHANNELS; channel++)
            if (has(channels[channel].pins, pin)) return channel;
        return NONE;
    }

  private:
    uint64_t inverted = 0;  // pins

    // A timer counts an 80 MHz clock.
    static bool can_count(uint32_t frequency_hz, int bits) {
        if (frequency_hz && bits >= 1 && bits <= 20 && (uint64_t)frequency_hz << bits <= 80000000) return true;
        if (frequency_hz) link().report("wrong-pins", "LEDC cannot make " + std::to_string(frequency_hz) + " Hz with " + std::to_string(bits) + " bits.");
        return false;
    }

    void forget(int pin) {
        inverted &= ~(1ull << pin);
        for (Channel &each : channels) each.pins &= ~(1ull << pin);
    }

    // Each half of the channels has half of the timers.
    int timer_for(int channel, uint32_t frequency_hz, int bits) const {
        int unused = NONE, first = channel / (CHANNELS / 2) * (TIMERS / 2);
        for (int timer = first + TIMERS / 2 - 1; timer >= first; timer--) {
            bool used = false;
            for (const Channel &each : channels) used |= each.pins && each.timer == timer;
            if (!used) unused = timer;
            else if (timers[timer].frequency_hz == frequency_hz && timers[timer].bits == bits) return timer;
        }
        return unused;
    }

    void warn_of_sharing(int channel, int other) const {
        using std::to_string;
        const Timer &timer = timers[channels[other].timer];
        link().report("wrong-pins", "LEDC channels " + to_string(std::min(channel, other)) + " and " +
            to_string(std::max(channel, other)) + " share a timer, so channel " + to_string(other) +
            " now also runs at " + to_string(timer.frequency_hz) + " Hz with " + to_string(timer.bits) + " bits.");
    }

    void show(int channel) {
        const Channel &own = channels[channel];
        if (own.timer == NONE) return;
        const Timer &timer = timers[own.timer];
        double duty = std::min(1.0, (double)own.value / (1u << timer.bits));
        for (int pin = 0; pin < LINES; pin++)
            if (has(own.pins, pin) && pins().at[pin].owner == BY_PWM)
                pins().pulse(pin, timer.frequency_hz, has(inverted, pin) ? 1 - duty : duty);
    }
};

inline Ledc &ledc() {
    static Ledc *const the_ledc = new Ledc;
    return *the_ledc;
}

}  // namespace ncpemu_arduino

#if NCPEMU_ESP32 || NCPEMU_GENERIC
NCPEMU_API bool ledcAttach(uint8_t pin, uint32_t frequency_hz, uint8_t bits) {
    return ncpemu_arduino::ledc().attach_by_pin(pin, frequency_hz, bits, ncpemu_arduino::Ledc::NONE);
}

NCPEMU_API bool ledcAttachChannel(uint8_t pin, uint32_t frequency_hz, uint8_t bits, uint8_t channel) {
    return channel < ncpemu_arduino::Ledc::CHANNELS && ncpemu_arduino::ledc().attach_by_pin(pin, frequency_hz, bits, channel);
}

NCPEMU_API uint32_t ledcSetup(uint8_t channel, uint32_t frequency_hz, uint8_t bits) {
    ncpemu_arduino::Ledc &ledc = ncpemu_arduino::ledc();
    ledc.by_channel = true;
    if (channel < ledc.CHANNELS) return ledc.set_up(channel, channel / 2, frequency_hz, bits) ? frequency_hz : 0;
    return ncpemu_arduino::report("wrong-pins", "ledcSetup takes a channel from 0 to 15, and not a pin."), 0;
}

NCPEMU_API void ledcAttachPin(uint8_t pin, uint8_t channel) {
    ncpemu_arduino::ledc().by_channel = true;
    if (channel < ncpemu_arduino::Ledc::CHANNELS) ncpemu_arduino::ledc().attach(pin, channel);
}

NCPEMU_API uint32_t ledcChangeFrequency(uint8_t number, uint32_t frequency_hz, uint8_t bits) {
    ncpemu_arduino::Ledc &ledc = ncpemu_arduino::ledc();
    if (ledc.by_channel) return ledcSetup(number, frequency_hz, bits);
    int channel = ledc.find(number);
    return channel != ledc.NONE && ledc.set_up(channel, ledc.channels[channel].timer, frequency_hz, bits) ? frequency_hz : 0;
}

NCPEMU_API bool ledcWrite(uint8_t number, uint32_t value) {
    ncpemu_arduino::Ledc &ledc = ncpemu_arduino::ledc();
    int channel = ledc.find(number);
    if (channel != ledc.NONE && ledc.write(channel, value)) return true;
    if (ledc.by_channel && ledc.channel_of(number) != ledc.NONE)
        ncpemu_arduino::wrong_pin(number, "is given to ledcWrite, which after ledcAttachPin takes a channel.");
    else if (!ledc.by_channel && ncpemu_arduino::has(NCPEMU_PINS, number))
        ncpemu_arduino::wrong_pin(number, "is given to ledcWrite, but ledcAttach has not given it to LEDC.");
    return false;
}

NCPEMU_API bool ledcWriteChannel(uint8_t channel, uint32_t value) {
    return channel < ncpemu_arduino::Ledc::CHANNELS && ncpemu_arduino::ledc().write(channel, value);
}

NCPEMU_API uint32_t ledcRead(uint8_t number) {
    int channel = ncpemu_arduino::ledc().find(number);
    return channel == ncpemu_arduino::Ledc::NONE ? 0 : ncpemu_arduino::ledc().channels[channel].value;
}

NCPEMU_API uint32_t ledcWriteTone(uint8_t number, uint32_t frequency_hz) {
    uint32_t set_hz = ledcChangeFrequency(number, frequency_hz, 10);
    return ledcWrite(number, set_hz ? 511 : 0), set_hz;
}

NCPEMU_API bool ledcDetach(uint8_t pin) { return ncpemu_arduino::ledc().detach(pin), true; }
NCPEMU_API void ledcDetachPin(uint8_t pin) { ledcDetach(pin); }
#endif

#if NCPEMU_ESP32
NCPEMU_API bool ledcFade(uint8_t pin, uint32_t first, uint32_t last, int length_ms) {
    if (!ledcWrite(pin, first)) return false;
    ncpemu_arduino::ledc().fade(ncpemu_arduino::ledc().find(pin), first, last, length_ms);
    return true;
}

NCPEMU_API void analogWriteFrequency(uint8_t pin, uint32_t frequency_hz) {
    ncpemu_arduino::Ledc &ledc = ncpemu_arduino::ledc();
    analogWriteFrequency(frequency_hz);
    int channel = ledc.channel_of(pin), timer = channel == ledc.NONE ? channel : ledc.channels[channel].timer;
    if (timer != ledc.NONE) ledc.set_up(channel, timer, frequency_hz, ledc.timers[timer].bits);
}

NCPEMU_API void analogWriteResolution(uint8_t pin, uint8_t bits) {
    ncpemu_arduino::Ledc &ledc = ncpemu_arduino::ledc();
    analogWriteResolution(bits);
    int channel = ledc.channel_of(pin), timer = channel == ledc.NONE ? channel : ledc.channels[channel].timer;
    if (timer != ledc.NONE) ledc.set_up(channel, timer, ledc.timers[timer].frequency_hz, bits);
}
#endif
