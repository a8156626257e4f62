// Which of the board's buses a controller's pins lead to, and its transfers there.
#pragma once
#include "pins.h"

namespace ncpemu_arduino {

const uint8_t I2C_TIMED_OUT = 5;

inline void report_other_pins(const I2cController &controller, int sda, int scl) {
    using std::to_string;
    link().report("wrong-pins", "Wire is given SDA " + to_string(controller.sda) + " and SCL " +
                                    to_string(controller.scl) + ", but the bus is on " +
                                    to_string(sda) + " and " + to_string(scl) + ".");
}

// A bus for which the board file gives no lines is on whatever pins the firmware uses.
inline int bus_of(const I2cController &controller) {
    int sda, scl, own = link().bus_name(controller.number).empty() ? 0 : controller.number;
    if (controller.sda < 0) return own;
    for (int bus = 0; !link().bus_name(bus).empty(); bus++)
        if (link().bus_lines(bus, &sda, &scl) && sda == controller.sda && scl == controller.scl)
            return bus;
    return link().bus_lines(own, &sda, &scl) ? -1 : own;
}

inline bool has_its_pins(const I2cController &controller) {
    for (int pin : {controller.sda, controller.scl}) {
        if (NCPEMU_LIKE_AN_UNO || pin < 0 || pins().at[pin].owner == BY_I2C) continue;
        return wrong_pin(pin, "was taken from Wire after Wire.begin(), so no transfer gets out."),
               false;
    }
    return true;
}

NCPEMU_API bool i2c_can_use(int index, int sda, int scl) {
    const uint64_t sda_pins[2] = {NCPEMU_SDA_PINS}, scl_pins[2] = {NCPEMU_SCL_PINS};
    std::string wire = index ? "Wire1." : "Wire.";
    if (sda >= 0 && !has(sda_pins[index], sda))
        return wrong_pin(sda, "cannot be SDA of " + wire), false;
    if (scl >= 0 && !has(scl_pins[index], scl))
        return wrong_pin(scl, "cannot be SCL of " + wire), false;
    return true;
}

NCPEMU_API void i2c_take_pins(const I2cController &controller) {
    for (int number : {controller.sda, controller.scl}) {
        if (NCPEMU_LIKE_AN_UNO || number < 0) continue;
        Pins::Pin &pin = pins().at[number];
        if (!controller.begun && pin.owner != BY_I2C) continue;
        pin.owner = controller.begun && can_drive(number) ? BY_I2C : BY_GPIO;
        pin.is_output = false, pin.frequency_hz = 0;
        pins().apply(number);
    }
}

// A generic MCU has no pins of its own, so it can only say that these are not the board's.
NCPEMU_API void i2c_check_pins(const I2cController &controller) {
    int sda, scl;
    if (controller.sda < 0 || !link().bus_lines(controller.number, &sda, &scl)) return;
    if (sda != controller.sda || scl != controller.scl) report_other_pins(controller, sda, scl);
}

NCPEMU_API uint8_t i2c_transfer(const I2cController &controller, I2cMessage given) {
    Link &board = link();
    if (!controller.begun) refuse("Wire", "used before Wire.begin()");
    // The cores of these MCUs carry out a transfer in an interrupt handler.
    if ((NCPEMU_LIKE_AN_UNO || NCPEMU_ESP32) && (cpu().is_masked() || is_before_init())) {
        if (controller.timeout_us && NCPEMU_LIKE_AN_UNO && !is_before_init())
            return spend(1000000), I2C_TIMED_OUT;
        halt(cpu().in_handler
                 ? "Wire waits for an interrupt, and is called from an interrupt handler."
             : is_before_init()
                 ? "Wire waits for an interrupt, and is called from a constructor, before they are "
                   "on."
                 : "Wire waits for an interrupt, and is called while interrupts are off.");
    }
    if (cpu().owed_ns) spend(0);
    cpu().blocks_left = Cpu::FREE_BLOCKS;
    // The address's top bit is lost when the R/W bit is shifted in.
    ncpemu_message message = {(uint8_t)(given.address & 0x7F), given.data, given.length, given.read,
                              0};
    int bus = NCPEMU_GENERIC ? controller.number : bus_of(controller), sda, scl;
    if (bus < 0 || !has_its_pins(controller)) {
        bool was_meant = bus < 0 && board.has_target(message.address);
        if (was_meant &&
            (board.bus_lines(controller.number, &sda, &scl) || board.bus_lines(0, &sda, &scl)))
            report_other_pins(controller, sda, scl);
        return spend(11 * 1000000000ull / std::max(1000u, controller.clock_hz)),
               NCPEMU_NACK_ADDRESS;
    }
    std::string name = bus ? board.bus_name(bus) : "";
    if (bus && name.empty()) refuse("Wire1", "the board has no second bus");
    // An AVR waits for a stuck bus for ever, unless it has a time-out.
    for (uint64_t began_ns = board.elapsed_ns();; spend(1000000)) {
        board.client.i2c_hz = controller.clock_hz;
        int status = board.check(
            ncpemu_i2c_(&board.client, bus ? name.c_str() : NULL, &message, 1, given.stop));
        if (status != NCPEMU_BUS_STUCK) return cpu().after_a_transfer(), (uint8_t)status;
        if (controller.timeout_us &&
            board.elapsed_ns() - began_ns >= controller.timeout_us * 1000ull)
            return I2C_TIMED_OUT;
    }
}

}  // namespace ncpemu_arduino
