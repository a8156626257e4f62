// Serial writes to standard output, and never has input.
#pragma once

#include "Stream.h"
#include "ncpemu/board.h"

#define SERIAL_8N1 0x06

class HardwareSerial : public Stream {
  public:
    void begin(unsigned long baud, int = SERIAL_8N1) { byte_ns = baud ? 10000000000ull / baud : 0; }
    void end() {}
    operator bool() const { return true; }
    int available() override { return ncpemu_arduino::link().spend(ncpemu_arduino::CLOCK_CALL_NS), 0; }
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
    uint64_t byte_ns = 0, idle_ns = 0;
};

__attribute__((weak)) HardwareSerial Serial;
