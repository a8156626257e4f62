// An Uno's 1 KiB of EEPROM. Each run finds it erased.
#pragma once
#include "Arduino.h"

#define E2END 1023

class EEPROMClass {
  public:
    struct Cell {
        EEPROMClass &memory;
        int at;
        operator uint8_t() const { return memory.read(at); }
        Cell &operator=(uint8_t value) { return memory.write(at, value), *this; }
        Cell &operator=(const Cell &other) { return *this = (uint8_t)other; }
        Cell &operator+=(uint8_t more) { return *this = (uint8_t)(*this + more); }
        Cell &operator-=(uint8_t less) { return *this = (uint8_t)(*this - less); }
        Cell &operator++() { return *this += 1; }
        uint8_t operator++(int) { return (uint8_t)(++*this - 1); }
        Cell &update(uint8_t value) { return memory.update(at, value), *this; }
    };

    uint16_t length() const { return E2END + 1; }
    uint8_t read(int at) { return wait(), (uint8_t)~inverted[at & E2END]; }
    void write(int at, uint8_t value) {
        wait(), inverted[at & E2END] = (uint8_t)~value;
        ready_ns = ncpemu_arduino::link().elapsed_ns() + 3400000;
    }
    void update(int at, uint8_t value) {
        if (read(at) != value) write(at, value);
    }
    Cell operator[](int at) { return {*this, at}; }

    template <class T> T &get(int at, T &value) {
        for (size_t i = 0; i < sizeof value; i++) ((uint8_t *)&value)[i] = read(at++);
        return value;
    }
    template <class T> const T &put(int at, const T &value) {
        for (size_t i = 0; i < sizeof value; i++) update(at++, ((const uint8_t *)&value)[i]);
        return value;
    }

    // As an ESP32 has them.
    bool begin(size_t) { return true; }
    bool commit() { return true; }

  private:
    uint8_t inverted[E2END + 1] = {};
    uint64_t ready_ns = 0;

    void wait() {
        uint64_t now_ns = ncpemu_arduino::link().elapsed_ns();
        ncpemu_arduino::link().spend(ready_ns > now_ns ? ready_ns - now_ns : 0);
    }
};

__attribute__((weak)) EEPROMClass EEPROM;
