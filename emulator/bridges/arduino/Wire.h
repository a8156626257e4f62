// Wire, as the controller of the bus that its pins lead to. On a generic MCU that is the board's
// first bus, and Wire1 has its second.
#pragma once

#include "Arduino.h"

#define BUFFER_LENGTH (NCPEMU_ESP32 ? 128 : NCPEMU_RP2040 ? 256 : NCPEMU_NRF52840 ? 64 : 32)
#if NCPEMU_ESP32
#define I2C_BUFFER_LENGTH BUFFER_LENGTH
#endif
#define WIRE_HAS_END 1
#define WIRE_HAS_TIMEOUT

// Each nRF52 board has pins of its own, so there the board file's are taken.
#ifndef PIN_WIRE_SDA
#define PIN_WIRE_SDA (NCPEMU_GENERIC || NCPEMU_NRF52840 ? -1 : SDA)
#define PIN_WIRE_SCL (NCPEMU_GENERIC || NCPEMU_NRF52840 ? -1 : SCL)
#endif
#ifndef PIN_WIRE1_SDA
#define PIN_WIRE1_SDA (NCPEMU_RP2040 ? 26 : -1)
#define PIN_WIRE1_SCL (NCPEMU_RP2040 ? 27 : -1)
#endif

class TwoWire : public Stream {
  public:
    constexpr explicit TwoWire(int index = 0)
        : bus{index & 1, index ? PIN_WIRE1_SDA : PIN_WIRE_SDA, index ? PIN_WIRE1_SCL : PIN_WIRE_SCL, 100000,
              NCPEMU_ESP32 ? 50000 : NCPEMU_RP2040 ? 1000000 : 0, false} {}

    bool begin() {
        if (NCPEMU_LIKE_AN_UNO || NCPEMU_NRF52840 || (NCPEMU_ESP32 && !bus.begun)) bus.clock_hz = 100000;
        if (!bus.begun) bus.begun = true, ncpemu_arduino::i2c_take_pins(bus);
        return true;
    }
    bool begin(int) { return begin(); }

#if NCPEMU_ESP32 || NCPEMU_GENERIC
    bool begin(int sda, int scl, uint32_t hz = 0) {
        if (NCPEMU_ESP32 && bus.begun) return true;  // its core keeps the pins that it has
        if (!setPins(sda, scl)) return bus.begun = true, false;
        begin();
        if (hz) setClock(hz);
        return true;
    }
    void setTimeOut(uint16_t ms) { bus.timeout_us = ms * 1000u; }
#endif

#if NCPEMU_RP2040
    bool setSDA(int pin) { return set_pin_or_panic(bus.sda, pin, ncpemu_arduino::i2c_can_use(bus.number, pin, -1)); }
    bool setSCL(int pin) { return set_pin_or_panic(bus.scl, pin, ncpemu_arduino::i2c_can_use(bus.number, -1, pin)); }
#else
    bool setPins(int sda, int scl) {
        if (sda < 0) return true;
        if (!NCPEMU_GENERIC && (bus.begun || !ncpemu_arduino::i2c_can_use(bus.number, sda, scl))) return false;
        bus.sda = sda, bus.scl = scl;
        if (NCPEMU_GENERIC) ncpemu_arduino::i2c_check_pins(bus);
        return true;
    }
#endif

    void end() { bus.begun = false, ncpemu_arduino::i2c_take_pins(bus); }
    uint32_t getClock() { return bus.clock_hz; }
    // An nRF52's controller has three speeds.
    void setClock(uint32_t hz) { bus.clock_hz = !NCPEMU_NRF52840 ? hz : hz <= 100000 ? 100000 : hz <= 250000 ? 250000 : 400000; }
    void setWireTimeout(uint32_t us = 25000, bool = false) { bus.timeout_us = us, timed_out = false; }
    bool getWireTimeoutFlag() { return timed_out; }
    void clearWireTimeoutFlag() { timed_out = false; }

    void beginTransmission(int to) {
        if (transmitting && length && !told_of_lost_bytes) {
            told_of_lost_bytes = true;
            ncpemu_arduino::note_cause("Wire.beginTransmission() drops the bytes before it, for which Wire.endTransmission() was never called.");
        }
        if (held_back && length)
            ncpemu_arduino::report("i2c-byte-dropped", "On an ESP32, Wire.endTransmission(false) sends nothing until "
                "Wire.requestFrom(), so its bytes were lost.", "End a write with Wire.endTransmission().");
        address = (uint8_t)to, length = 0, transmitting = true, held_back = false;
    }

    // A byte that does not fit is dropped, and the rest is still sent.
    size_t write(uint8_t value) override {
        if (!transmitting) return 1;  // an AVR takes it for a target's reply
        if (length >= BUFFER_LENGTH) return setWriteError(), 0;
        buffer[length++] = value;
        return 1;
    }
    size_t write(const uint8_t *data, size_t count) override {
        for (size_t i = 0; i < count; i++) write(data[i]);
        return count;
    }
    size_t write(int value) { return write((uint8_t)value); }
    size_t write(unsigned value) { return write((uint8_t)value); }
    size_t write(long value) { return write((uint8_t)value); }
    size_t write(unsigned long value) { return write((uint8_t)value); }
    using Print::write;

    // 0: sent. 2: the address was NACKed. 3: a byte was. 4: another error. 5: a time-out.
    uint8_t endTransmission(uint8_t stop = true) {
        if (NCPEMU_ESP32 && !stop) return held_back = true, transmitting = false, 0;
        return send(stop);
    }

    uint8_t requestFrom(int from, int count, int stop = true) {
        if (held_back && (from != address || send(false))) return taken = received = 0;
        size_t size = (size_t)constrain(count, 0, BUFFER_LENGTH);
        taken = 0, received = transfer({(uint8_t)from, input, size, true, stop || NCPEMU_ESP32}) ? 0 : (int)size;
        return (uint8_t)received;
    }

    // With the address of a register, of up to three bytes, written first.
    uint8_t requestFrom(int from, int count, uint32_t where, int size, int stop) {
        if (size) beginTransmission(from);
        for (int at = min(size, 3); at--;) write((uint8_t)(where >> 8 * at));
        if (size) endTransmission(false);
        return requestFrom(from, count, stop);
    }

    int available() override { return yield(), received - taken; }
    int peek() override { return taken < received ? input[taken] : -1; }
    int read() override { return taken < received ? input[taken++] : -1; }

    void onReceive(void (*)(int)) { onRequest(NULL); }
    void onRequest(void (*)()) { ncpemu_arduino::report("not-modelled", "Wire is used as a target."); }

  private:
    ncpemu_arduino::I2cController bus;
    int received = 0, taken = 0;
    uint8_t address = 0, buffer[BUFFER_LENGTH] = {}, input[BUFFER_LENGTH] = {};
    size_t length = 0;
    bool transmitting = false, timed_out = false, told_of_lost_bytes = false;
    bool held_back = false;  // an ESP32 sends a write with no STOP only together with a read

    uint8_t send(bool stop) {
        ncpemu_arduino::I2cMessage message = {address, buffer, length, false, stop};
        length = 0, transmitting = held_back = false;
        return transfer(message);
    }

    uint8_t transfer(ncpemu_arduino::I2cMessage message) {
        uint8_t status = ncpemu_arduino::i2c_transfer(bus, message);
        timed_out |= status == 5;
        return status;
    }

    bool set_pin_or_panic(int &own, int pin, bool can) {
        if (own != pin && (bus.begun || !can))
            ncpemu_arduino::halt(can ? "The core panics, since Wire is given a pin after Wire.begin()." : "The core panics, since Wire is given a pin that its controller cannot use.");
        return own = pin, true;
    }
};

__attribute__((weak)) TwoWire Wire(0), Wire1(1);
