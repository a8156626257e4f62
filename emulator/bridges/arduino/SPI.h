// SPI as on an Uno, as edges on SCK and MOSI.
#pragma once
#include "Arduino.h"

#define SPI_HAS_TRANSACTION 1
#define SPI_MODE0 0x00
#define SPI_MODE1 0x04
#define SPI_MODE2 0x08
#define SPI_MODE3 0x0C
#define SPI_CLOCK_DIV4 0x00
#define SPI_CLOCK_DIV16 0x01
#define SPI_CLOCK_DIV64 0x02
#define SPI_CLOCK_DIV128 0x03
#define SPI_CLOCK_DIV2 0x04
#define SPI_CLOCK_DIV8 0x05
#define SPI_CLOCK_DIV32 0x06

struct SPISettings {
    uint32_t hz;
    uint8_t order, mode;
    constexpr SPISettings(uint32_t most_hz = 4000000, uint8_t bit_order = MSBFIRST, uint8_t data_mode = SPI_MODE0)
        : hz(most_hz), order(bit_order), mode(data_mode) {}
};

class SPIClass {
  public:
    void begin() {
        if (!ncpemu_arduino::pins().at[SS].is_output) digitalWrite(SS, HIGH);
        pinMode(SS, OUTPUT);
        begun = true, set(SCK, idles_high()), set(MOSI, LOW);
        pinMode(SCK, OUTPUT), pinMode(MOSI, OUTPUT);
    }
    void end() { set(SCK, NCPEMU_RELEASE), set(MOSI, NCPEMU_RELEASE), begun = false; }

    // The quickest clock that is no quicker than the one asked for.
    void beginTransaction(SPISettings settings) {
        for (divider = 2; divider < 128 && F_CPU / divider > settings.hz;) divider *= 2;
        setBitOrder(settings.order), setDataMode(settings.mode);
    }
    void endTransaction() {}
    void usingInterrupt(uint8_t) {}
    void notUsingInterrupt(uint8_t) {}
    void setBitOrder(uint8_t bit_order) { order = bit_order; }
    void setDataMode(uint8_t data_mode) { mode = data_mode, set(SCK, idles_high()); }
    void setClockDivider(uint8_t code) { divider = ((code & 3) == 3 ? 128 : 4 << 2 * (code & 3)) >> (code >> 2 & 1); }

    uint8_t transfer(uint8_t value) {
        ncpemu_arduino::Link &board = ncpemu_arduino::link();
        if (!begun) board.check(ncpemu_fail_(&board.client, "SPI", "used before SPI.begin()"));
        int answer = 0, halves = 0, late = mode & SPI_MODE1 ? 1 : 0;
        auto half_a_bit = [&] { board.spend(edge_ns(halves + 1) - edge_ns(halves)), halves++; };
        board.spend(500);  // the call itself
        for (int i = 0; i < 8; i++) {
            int place = order == LSBFIRST ? i : 7 - i;
            if (late) set(SCK, !idles_high());
            set(MOSI, value >> place & 1), half_a_bit();
            set(SCK, idles_high() == late);
            answer |= ncpemu_arduino::pins().read(MISO) << place;
            half_a_bit(), set(SCK, idles_high());
        }
        return (uint8_t)answer;
    }

    uint16_t transfer16(uint16_t value) {
        int first = order == LSBFIRST ? 0 : 8, answer = transfer((uint8_t)(value >> first)) << first;
        return (uint16_t)(answer | transfer((uint8_t)(value >> (8 - first))) << (8 - first));
    }

    void transfer(void *data, size_t count) {
        for (uint8_t *at = (uint8_t *)data; count--; at++) *at = transfer(*at);
    }

  private:
    bool begun = false;
    uint8_t order = MSBFIRST, mode = SPI_MODE0;
    unsigned divider = 4;

    int idles_high() const { return mode & SPI_MODE2 ? 1 : 0; }
    uint64_t edge_ns(int halves) const { return 500000000ull * halves * divider / F_CPU; }
    void set(int line, int level) {
        if (begun) ncpemu_arduino::pins().at[line].peripheral = level, ncpemu_arduino::pins().apply(line);
    }
};

__attribute__((weak)) SPIClass SPI;
