// The MCU's pins: a direction, a latch, a pull, an owner such as a timer, and interrupts.
#pragma once
#include "cpu.h"

namespace ncpemu_arduino {

enum Trigger { WHILE_LOW, WHILE_HIGH, ON_CHANGE, ON_FALL, ON_RISE };
enum Owner { BY_GPIO, BY_PWM, BY_I2C };

inline bool has(uint64_t mask, int pin) { return pin >= 0 && pin < LINES && mask >> pin & 1; }

inline void wrong_pin(int pin, const std::string &rest) {
    link().report("wrong-pins", "Pin " + std::to_string(pin) + " of the " NCPEMU_MCU " " + rest);
}

class Pins;
inline Pins &pins();

class Pins {
  public:
    struct Pin {
        bool is_output = false, latch = false, tried[2] = {};
        bool open_drain = false, configured = false, was_made_output = false;
        int pull = NCPEMU_RELEASE;          // the level that its resistor gives
        Owner owner = BY_GPIO;
        double frequency_hz = 0, duty = 0;  // of its timer
        int peripheral = NCPEMU_RELEASE;    // a level that SPI gives it
        int sent = NCPEMU_RELEASE;          // or PULSED
        std::function<void()> handler;
        Trigger trigger = ON_CHANGE;
        bool seen = false, pending = false;
    };
    Pin at[LINES];

    bool has_handler() const { return handled; }

    // Call after a change to a pin's fields.
    void apply(int line, bool timer_changed = false) {
        Pin &pin = at[line];
        int level = pin.peripheral != NCPEMU_RELEASE ? pin.peripheral : pin.latch;
        int wanted = !pin.is_output ? NCPEMU_RELEASE : pin.frequency_hz ? (int)PULSED : level;
        if (pin.open_drain && wanted == 1) wanted = NCPEMU_RELEASE;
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
        link().tell("findings.attempt", params);
    }

    int read(int line) {
        const ncpemu_line_ *seen = ncpemu_look_(&link().client, line);
        if (!seen) link().check(NCPEMU_ERROR);
        if (!seen->floating) return seen->level;
        bool is_wire = (line == SDA || line == SCL) && (NCPEMU_LIKE_AN_UNO || at[line].owner == BY_I2C);
        if (is_wire && !link().bus_name(0).empty()) return read_wire(line == SDA ? "_sda" : "_scl");
        if (at[line].pull != NCPEMU_RELEASE) return at[line].pull;
        return (NCPEMU_LIKE_AN_UNO && at[line].latch) || seen->level;
    }

    void attach(int line, std::function<void()> handler, Trigger trigger) {
        at[line].seen = trigger == WHILE_LOW || (trigger != WHILE_HIGH && read(line));
        at[line].handler = handler, at[line].trigger = trigger, at[line].pending = false;
        handled |= 1ull << line;
        link().client.on_change_ = cpu().run_pin_handlers = [] { pins().watch(); };
        watch();
    }

    void detach(int line) { at[line].handler = nullptr, handled &= ~(1ull << line); }

    // Looks at each pin that has a handler, and runs those that are due.
    void watch() {
        for (int line = 0; line < LINES; line++) {
            Pin &pin = at[line];
            if (!pin.handler || read(line) == pin.seen) continue;
            pin.seen = !pin.seen;
            pin.pending |= pin.trigger == ON_CHANGE || pin.seen == (pin.trigger == ON_RISE || pin.trigger == WHILE_HIGH);
        }
        for (int line = 0; line < LINES && !cpu().is_masked(); line++) {
            if (!at[line].handler || !at[line].pending) continue;
            at[line].pending = false;
            cpu().run_handler(at[line].handler);
            line = -1;  // another may have come meanwhile
        }
    }

  private:
    enum { PULSED = 2 };
    uint64_t handled = 0;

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

// What each call on a pin begins with. NULL is no pin that can be used.
inline Pins::Pin *pin_call(uint8_t pin) {
    if (!has(NCPEMU_PINS, pin)) {
        // Libraries use 255 for no pin.
        if (!NCPEMU_GENERIC && pin != 255) wrong_pin(pin, "does not exist.");
        return NULL;
    }
    cpu().spend(PIN_CALL_NS);
    return &pins().at[pin];
}

// Whether the pin can be driven. If not, that is a finding.
inline bool can_drive(int pin) {
    if (has(NCPEMU_FLASH_PINS, pin)) {
        wrong_pin(pin, "carries its flash, from which the program runs.");
        halt("The sketch has taken a pin of the flash, so the MCU crashes.");
    }
    if (!has(NCPEMU_OUTPUTS, pin)) wrong_pin(pin, "is only an input.");
    return has(NCPEMU_OUTPUTS, pin);
}

NCPEMU_API bool is_output(int pin) { return has(NCPEMU_PINS, pin) && pins().at[pin].is_output; }
NCPEMU_API int level_of(int pin) { return has(NCPEMU_PINS, pin) && pins().read(pin); }

NCPEMU_API void give_to_spi(int pin, int level) {
    if (has(NCPEMU_PINS, pin)) pins().at[pin].peripheral = level, pins().apply(pin);
}

}  // namespace ncpemu_arduino
