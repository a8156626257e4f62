// Serial is standard output and standard input.
#pragma once

#include <poll.h>

#include "Stream.h"
#include "ncpemu/board.h"

#define SERIAL_8N1 0x06

class HardwareSerial : public Stream {
  public:
    void begin(unsigned long baud, int = SERIAL_8N1) { byte_ns = baud ? 10000000000ull / baud : 0; }
    void end() {}
    operator bool() const { return true; }
    int peek() override { return available() ? input[taken] : -1; }
    int read() override { return available() ? input[taken++] : -1; }

    // A sketch may ask in every loop, so the host is asked only once in a millisecond.
    int available() override {
        ncpemu_arduino::link().spend(ncpemu_arduino::CLOCK_CALL_NS);
        uint64_t now_ns = ncpemu_arduino::link().elapsed_ns();
        if (taken < received || now_ns < next_poll_ns) return received - taken;
        struct pollfd standard_input = {STDIN_FILENO, POLLIN, 0};
        next_poll_ns = now_ns + 1000000;
        if (poll(&standard_input, 1, 0) <= 0) return 0;
        taken = 0, received = (int)::read(STDIN_FILENO, input, sizeof input);
        next_poll_ns = received > 0 ? now_ns : UINT64_MAX;
        return received = received > 0 ? received : 0;
    }
    void flush() override { fflush(stdout); }

    // As on an AVR, it takes time only when 64 bytes are already waiting to be sent.
    size_t write(uint8_t value) override {
        uint64_t now_ns = ncpemu_arduino::link().elapsed_ns();
        idle_ns = (idle_ns > now_ns ? idle_ns : now_ns) + byte_ns;
        if (idle_ns > now_ns + 64 * byte_ns)
            ncpemu_arduino::link().spend(idle_ns - now_ns - 64 * byte_ns);
        return putchar(value) != EOF;
    }
    size_t write(int value) { return write((uint8_t)value); }
    using Print::write;

  private:
    uint64_t byte_ns = 0, idle_ns = 0, next_poll_ns = 0;
    uint8_t input[64] = {};
    int received = 0, taken = 0;
};

__attribute__((weak)) HardwareSerial Serial;
