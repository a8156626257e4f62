// Serial is standard output and standard input. The other ports take their time and lead nowhere.
#pragma once
#include <poll.h>
#include <unistd.h>

#include "Stream.h"

#define SERIAL_8N1 0x06
#define SERIAL_8N2 0x0E
#define SERIAL_8E1 0x26
#define SERIAL_8O1 0x36

class HardwareSerial : public Stream {
  public:
    constexpr explicit HardwareSerial(int port) : is_console(port == 0) {}

    void begin(unsigned long baud, int frame = SERIAL_8N1, int = -1, int = -1) {
        uint64_t waiting = byte_ns ? backlog_ns() / byte_ns : 0; // these go out at the new rate
        byte_ns = baud ? (frame == SERIAL_8N1 ? 10 : 11) * 1000000000ull / baud : 0;
        if (waiting) idle_ns = ncpemu_arduino::now_ns() + waiting * byte_ns;
    }
    void setDebugOutput(bool) {}
    void end() { flush(); }
    operator bool() const { return true; }
    int peek() override { return available() ? input[taken] : -1; }
    int read() override { return available() ? input[taken++] : -1; }

    // A sketch may ask in every loop, so the host is asked only once in a millisecond.
    int available() override {
        yield();
        uint64_t now_ns = ncpemu_arduino::now_ns();
        if (taken < received || now_ns < next_poll_ns || !is_console) return received - taken;
        struct pollfd standard_input = {STDIN_FILENO, POLLIN, 0};
        next_poll_ns = now_ns + 1000000;
        if (poll(&standard_input, 1, 0) <= 0) return 0;
        taken = 0, received = (int)::read(STDIN_FILENO, input, sizeof input);
        next_poll_ns = received > 0 ? now_ns : UINT64_MAX;
        return received = received > 0 ? received : 0;
    }

    int availableForWrite() override { return byte_ns ? std::max(0, BUFFER - 1 - (int)(backlog_ns() / byte_ns)) : BUFFER - 1; }
    void flush() override { fflush(stdout), ncpemu_arduino::spend(backlog_ns()); }

    // As on an AVR, it waits only when the buffer is full.
    size_t write(uint8_t value) override {
        idle_ns = ncpemu_arduino::now_ns() + backlog_ns() + byte_ns;
        if (backlog_ns() > BUFFER * byte_ns) ncpemu_arduino::spend(backlog_ns() - BUFFER * byte_ns);
        if (is_console) ncpemu_arduino::print_byte(value);
        return 1;
    }
    size_t write(int value) { return write((uint8_t)value); }
    size_t write(unsigned value) { return write((uint8_t)value); }
    size_t write(long value) { return write((uint8_t)value); }
    size_t write(unsigned long value) { return write((uint8_t)value); }
    using Print::write;

  private:
    enum { BUFFER = 64 };
    bool is_console;
    uint64_t byte_ns = 0, idle_ns = 0, next_poll_ns = 0;
    uint8_t input[BUFFER] = {};
    int received = 0, taken = 0;

    uint64_t backlog_ns() const {
        uint64_t now_ns = ncpemu_arduino::now_ns();
        return idle_ns > now_ns ? idle_ns - now_ns : 0;
    }
};

__attribute__((weak)) HardwareSerial Serial(0), Serial1(1), Serial2(2), Serial3(3);
