// SPI, as edges on SCK and MOSI.
#pragma once
#include "Arduino.h"

#define SPI_HAS_TRANSACTION 1
#if NCPEMU_ESP32
#define SPI_LSBFIRST LSBFIRST
#define SPI_MSBFIRST MSBFIRST
#endif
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
        if (NCPEMU_LIKE_AN_UNO && !ncpemu_arduino::is_output(SS)) digitalWrite(SS, HIGH);
        if (NCPEMU_LIKE_AN_UNO) pinMode(SS, OUTPUT);
        else pinMode(sck, OUTPUT), pinMode(mosi, OUTPUT);
        begun = true, set(sck, idles_high()), set(mosi, LOW);
        if (NCPEMU_LIKE_AN_UNO) pinMode(sck, OUTPUT), pinMode(mosi, OUTPUT);
    }
    void end() { set(sck, -1), set(mosi, -1), begun = false; }
#if NCPEMU_ESP32
    void begin(int8_t clock, int8_t in = -1, int8_t out = -1, int8_t = -1) {
        if (clock >= 0) sck = (uint8_t)clock, miso = (uint8_t)in, mosi = (uint8_t)out;
        begin();
    }
    void setFrequency(uint32_t hz) { beginTransaction(SPISettings(hz, order, mode)); }
    void transferBytes(const uint8_t *data, uint8_t *into, uint32_t count) {
        for (uint32_t at = 0; at < count; at++) {
            uint8_t answer = transfer(data ? data[at] : 0xFF);
            if (into) into[at] = answer;
        }
    }
#elif NCPEMU_RP2040
    // The pins of the first of its two controllers.
    bool setSCK(uint8_t pin) { return choose(sck, pin, 2); }
    bool setTX(uint8_t pin) { return choose(mosi, pin, 3); }
    bool setRX(uint8_t pin) { return choose(miso, pin, 0); }
#elif NCPEMU_NRF52840
    void setPins(uint8_t in, uint8_t clock, uint8_t out) { sck = clock, miso = in, mosi = out; }
#endif
    void transfer(const void *data, void *into, size_t count) {
        for (size_t at = 0; at < count; at++) {
            uint8_t answer = transfer(data ? ((const uint8_t *)data)[at] : 0xFF);
            if (into) ((uint8_t *)into)[at] = answer;
        }
    }

    // The quickest clock that is no quicker than the one asked for.
    void beginTransaction(SPISettings settings) {
        for (divider = 2; divider < (NCPEMU_LIKE_AN_UNO ? 128 : 65536) && F_CPU / divider > settings.hz;) divider *= 2;
        setBitOrder(settings.order), setDataMode(settings.mode);
    }
    void endTransaction() {}
    void usingInterrupt(uint8_t) {}
    void notUsingInterrupt(uint8_t) {}
    void setBitOrder(uint8_t bit_order) { order = bit_order; }
    void setDataMode(uint8_t data_mode) { mode = data_mode, set(sck, idles_high()); }
    void setClockDivider(uint8_t code) { divider = ((code & 3) == 3 ? 128 : 4 << 2 * (code & 3)) >> (code >> 2 & 1); }

    uint8_t transfer(uint8_t value) {
        if (!begun) ncpemu_arduino::refuse("SPI", "used before SPI.begin()");
        int answer = 0, halves = 0, late = mode & SPI_MODE1 ? 1 : 0;
        auto half_a_bit = [&] { ncpemu_arduino::spend(edge_ns(halves + 1) - edge_ns(halves)), halves++; };
        ncpemu_arduino::spend(500);  // the call itself
        for (int i = 0; i < 8; i++) {
            int place = order == LSBFIRST ? i : 7 - i;
            if (late) set(sck, !idles_high());
            set(mosi, value >> place & 1), half_a_bit();
            set(sck, idles_high() == late);
            answer |= ncpemu_arduino::level_of(miso) << place;
            half_a_bit(), set(sck, idles_high());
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
    uint8_t sck = SCK, mosi = MOSI, miso = MISO;
    unsigned divider = F_CPU / 4000000;

    bool choose(uint8_t &own, uint8_t pin, int role) {
        if (pin % 4 != role || pin & 8 || pin > 23) ncpemu_arduino::halt("The core panics, since SPI is given a pin that its controller cannot use.");
        return own = pin, true;
    }

    int idles_high() const { return mode & SPI_MODE2 ? 1 : 0; }
    uint64_t edge_ns(int halves) const { return 500000000ull * halves * divider / F_CPU; }
    void set(int line, int level) {
        if (begun) ncpemu_arduino::give_to_spi(line, level);
    }
};

__attribute__((weak)) SPIClass SPI;
