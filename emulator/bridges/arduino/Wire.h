// Wire as on an AVR, as the controller of the board's first I2C bus.
#pragma once

#include "Arduino.h"

#define BUFFER_LENGTH 32
#define WIRE_HAS_END 1
#define WIRE_HAS_TIMEOUT

class TwoWire : public Stream {
  public:
    void begin() { begun = true, clock_hz = 100000; }
    void begin(int) { begin(); }
    void begin(int, int) { begin(); }
    void end() { begun = false; }
    void setClock(uint32_t hz) { clock_hz = hz; }
    void setWireTimeout(uint32_t us = 25000, bool = false) { has_timeout = us, timed_out = false; }
    bool getWireTimeoutFlag() { return timed_out; }
    void clearWireTimeoutFlag() { timed_out = false; }

    void beginTransmission(int to) { address = (uint8_t)to, length = 0, transmitting = true; }

    // A byte that does not fit is dropped, and the rest is still sent.
    size_t write(uint8_t value) override {
        if (!transmitting || length >= BUFFER_LENGTH) return setWriteError(), 0;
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
    uint8_t endTransmission(uint8_t = true) {
        ncpemu_message message = {address, buffer, length, 0, 0};
        length = 0, transmitting = false;
        return transfer(message);
    }

    // These chips NACK every read, so nothing ever becomes available.
    uint8_t requestFrom(int from, int count, int = true) {
        transfer({(uint8_t)from, NULL, (size_t)constrain(count, 0, BUFFER_LENGTH), 1, 0});
        return 0;
    }

  private:
    uint8_t address = 0, buffer[BUFFER_LENGTH] = {};
    size_t length = 0;
    uint32_t clock_hz = 100000;
    bool begun = false, transmitting = false, has_timeout = false, timed_out = false;

    uint8_t transfer(ncpemu_message message) {
        ncpemu_arduino::Link &board = ncpemu_arduino::link();
        if (!begun) board.check(ncpemu_fail_(&board.client, "Wire", "used before Wire.begin()"));
        message.address &= 0x7F;  // its top bit is lost when the R/W bit is shifted in
        board.catch_up();
        board.client.i2c_hz = clock_hz;
        int status = board.check(ncpemu_i2c_transfer(&board.client, NULL, &message, 1));
        timed_out |= status == NCPEMU_BUS_STUCK && has_timeout;
        return (uint8_t)(status == NCPEMU_BUS_STUCK && has_timeout ? 5 : status);
    }
};

__attribute__((weak)) TwoWire Wire;
