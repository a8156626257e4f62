// Wire as on an AVR, as the controller of the board's first I2C bus. Wire1 has its second.
#pragma once

#include "Arduino.h"

#define BUFFER_LENGTH 32
#define WIRE_HAS_END 1
#define WIRE_HAS_TIMEOUT

class TwoWire : public Stream {
  public:
    constexpr explicit TwoWire(int bus_index = 0) : bus(bus_index) {}

    bool begin() { return clock_hz = 100000, begun = true; }
    bool begin(int) { return begin(); }
    bool begin(int sda, int scl, uint32_t hz = 0) {
        setPins(sda, scl), begin();
        if (hz) setClock(hz);
        return true;
    }

    bool setPins(int sda, int scl) {
        using std::to_string;
        int its_sda, its_scl;
        if (sda < 0 || !ncpemu_arduino::link().bus_lines(bus, &its_sda, &its_scl)) return true;
        if (sda != its_sda || scl != its_scl)
            ncpemu_arduino::link().report("wrong-pins", "Wire is given SDA " + to_string(sda) + " and SCL " +
                to_string(scl) + ", but the bus is on " + to_string(its_sda) + " and " + to_string(its_scl) + ".");
        return true;
    }

    void end() { begun = false; }
    void setClock(uint32_t hz) { clock_hz = hz; }
    void setWireTimeout(uint32_t us = 25000, bool = false) { timeout_us = us, timed_out = false; }
    bool getWireTimeoutFlag() { return timed_out; }
    void clearWireTimeoutFlag() { timed_out = false; }

    void beginTransmission(int to) { address = (uint8_t)to, length = 0, transmitting = true; }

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
        ncpemu_message message = {address, buffer, length, 0, 0};
        length = 0, transmitting = false;
        return transfer(message, stop);
    }

    uint8_t requestFrom(int from, int count, int stop = true) {
        size_t size = (size_t)constrain(count, 0, BUFFER_LENGTH);
        taken = 0, received = transfer({(uint8_t)from, input, size, 1, 0}, stop) ? 0 : (int)size;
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
    void onRequest(void (*)()) { ncpemu_arduino::link().report("not-modelled", "Wire is used as a target."); }

  private:
    int bus, received = 0, taken = 0;
    uint8_t address = 0, buffer[BUFFER_LENGTH] = {}, input[BUFFER_LENGTH] = {};
    size_t length = 0;
    uint32_t clock_hz = 100000, timeout_us = 0;
    bool begun = false, transmitting = false, timed_out = false;

    uint8_t transfer(ncpemu_message message, bool stop) {
        ncpemu_arduino::Link &board = ncpemu_arduino::link();
        if (!begun) board.check(ncpemu_fail_(&board.client, "Wire", "used before Wire.begin()"));
        std::string name = bus ? board.bus_name(bus) : "";
        if (bus && name.empty()) board.check(ncpemu_fail_(&board.client, "Wire1", "the board has no second bus"));
        message.address &= 0x7F;  // its top bit is lost when the R/W bit is shifted in
        // An AVR waits for a stuck bus for ever, unless it has a time-out.
        for (uint64_t began_ns = board.elapsed_ns();; delay(1)) {
            board.client.i2c_hz = clock_hz;
            int status = board.check(ncpemu_i2c_(&board.client, bus ? name.c_str() : NULL, &message, 1, stop));
            if (status != NCPEMU_BUS_STUCK) return (uint8_t)status;
            if (timeout_us && board.elapsed_ns() - began_ns >= timeout_us * 1000ull) return timed_out = true, 5;
        }
    }
};

__attribute__((weak)) TwoWire Wire(0), Wire1(1);
