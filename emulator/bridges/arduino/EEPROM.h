// An Uno's EEPROM, or on an ESP32 and an RP2040 a copy of flash that `commit` saves. Each run finds
// it erased, and it outlasts a reset.
#pragma once
#include "Arduino.h"

#define NCPEMU_EEPROM_IS_FLASH (NCPEMU_ESP32 || NCPEMU_RP2040)
#define E2END (NCPEMU_EEPROM_IS_FLASH ? 4095 : 1023)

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

    uint16_t length() const { return (uint16_t)size; }
    uint8_t read(int at) { return wait(), has(at) ? (uint8_t)~inverted()[at & E2END] : 0; }
    void write(int at, uint8_t value) {
        wait();
        if (has(at)) inverted()[at & E2END] = (uint8_t)~value;
        if (!NCPEMU_EEPROM_IS_FLASH) ready_ns = ncpemu_arduino::now_ns() + 3400000;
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

    bool begin(size_t wanted) {
        if (NCPEMU_EEPROM_IS_FLASH) size = min(wanted, sizeof copy), memcpy(copy, saved(), size);
        return true;
    }
    bool commit() {
        if (NCPEMU_EEPROM_IS_FLASH) memcpy(saved(), copy, size);
        return size;
    }
    void end() { commit(); }

  private:
    uint8_t copy[E2END + 1] = {}, *memory = NULL;
    size_t size = NCPEMU_EEPROM_IS_FLASH ? 0 : E2END + 1;
    uint64_t ready_ns = 0;

    bool has(int at) const { return !NCPEMU_EEPROM_IS_FLASH || (at >= 0 && (size_t)at < size); }
    uint8_t *saved() { return memory ? memory : memory = ncpemu_arduino::storage("eeprom", E2END + 1); }
    uint8_t *inverted() { return NCPEMU_EEPROM_IS_FLASH ? copy : saved(); }

    void wait() {
        uint64_t now_ns = ncpemu_arduino::now_ns();
        ncpemu_arduino::spend(ready_ns > now_ns ? ready_ns - now_ns : 0);
    }
};

__attribute__((weak)) EEPROMClass EEPROM;
