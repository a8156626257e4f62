// An AVR's pins: a direction, a latch that is also the pull-up, a timer's PWM, and interrupts.
#pragma once
#include "board.h"

namespace ncpemu_arduino {

enum { SDA_PIN = 18, SCL_PIN = 19 };
enum Trigger { WHILE_LOW, ON_CHANGE, ON_FALL, ON_RISE };

class Pins;
inline Pins &pins();

class Pins {
  public:
    struct Pin {
        bool is_output = false, latch = false, tried[2] = {};
        double frequency_hz = 0, duty = 0;  // of its timer
        int peripheral = NCPEMU_RELEASE;    // a level that SPI gives it
        int sent = NCPEMU_RELEASE;          // or PULSED
        void (*handler)() = NULL;
        Trigger trigger = ON_CHANGE;
        bool seen = false, pending = false;
    };
    Pin at[LINES];
    bool interrupts_on = true;

    // Call after a change to a pin's fields.
    void apply(int line, bool timer_changed = false) {
        Pin &pin = at[line];
        int level = pin.peripheral != NCPEMU_RELEASE ? pin.peripheral : pin.latch;
        int wanted = !pin.is_output ? NCPEMU_RELEASE : pin.frequency_hz ? (int)PULSED : level;
        if (wanted != pin.sent || (wanted == PULSED && timer_changed)) {
            pin.sent = wanted;
            link().check(wanted == PULSED ? ncpemu_gpio_pwm(&link().client, line, pin.frequency_hz, pin.duty)
                                          : ncpemu_drive_(&link().client, line, wanted, 0));
        }
        if (pin.handler) watch();
    }

    void pulse(int line, double frequency_hz, double duty) {
        Pin &pin = at[line];
        bool changed = pin.frequency_hz != frequency_hz || pin.duty != duty;
        pin.is_output = true, pin.frequency_hz = frequency_hz, pin.duty = duty;
        apply(line, changed);
    }

    // Writing to an input drives nothing, which is worth a finding if it stays so.
    void note_attempt(int line, bool level) {
        if (at[line].tried[level]) return;
        at[line].tried[level] = true;
        std::string params = "\"line\":" + std::to_string(line) + ",\"level\":" + (level ? "1" : "0");
        link().check(ncpemu_call(&link().client, "findings.attempt", params.c_str(), NULL));
    }

    int read(int line) {
        const ncpemu_line_ *seen = ncpemu_look_(&link().client, line);
        if (!seen) link().check(NCPEMU_ERROR);
        if (!seen->floating) return seen->level;
        bool on_bus = (line == SDA_PIN || line == SCL_PIN) && !link().bus_name(0).empty();
        return on_bus ? read_wire(line == SDA_PIN ? "_sda" : "_scl") : at[line].latch || seen->level;
    }

    void attach(int line, void (*handler)(), Trigger trigger) {
        at[line].seen = trigger == WHILE_LOW || read(line);
        at[line].handler = handler, at[line].trigger = trigger, at[line].pending = false;
        link().client.on_change_ = [] { pins().watch(); };
        watch();
    }

    // Looks at each pin that has a handler, and runs those that are due.
    void watch() {
        for (int line = 0; line < LINES; line++) {
            Pin &pin = at[line];
            if (!pin.handler || read(line) == pin.seen) continue;
            pin.seen = !pin.seen;
            pin.pending |= pin.trigger == ON_CHANGE || pin.seen == (pin.trigger == ON_RISE);
        }
        for (int line = 0; line < LINES && interrupts_on; line++) {
            if (!at[line].handler || !at[line].pending) continue;
            at[line].pending = interrupts_on = false;
            at[line].handler();
            interrupts_on = true, line = -1;  // another may have come meanwhile
        }
    }

  private:
    enum { PULSED = 2 };

    int read_wire(const char *suffix) {
        ncpemu *client = &link().client;
        ncpemu_prepare_(client, 0);
        ncpemu_begin_(client, "gpio.get");
        ncpemu_add_string_(client, "line", (link().bus_name(0) + suffix).c_str());
        link().check(ncpemu_send_(client));
        return ncpemu_says_(client, "level", "1");
    }
};

inline Pins &pins() {
    static Pins *const the_pins = new Pins;
    return *the_pins;
}

}  // namespace ncpemu_arduino
