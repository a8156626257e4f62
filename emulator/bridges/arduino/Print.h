#pragma once

#include <stdint.h>
#include <string.h>

#include "WString.h"

#define DEC 10
#define HEX 16
#define OCT 8
#define BIN 2

class Print;

class Printable {
  public:
    virtual size_t printTo(Print &out) const = 0;
};

class Print {
  public:
    virtual size_t write(uint8_t value) = 0;
    virtual size_t write(const uint8_t *data, size_t count) {
        size_t written = 0;
        while (written < count && write(data[written])) written++;
        return written;
    }
    size_t write(const char *data, size_t count) { return write((const uint8_t *)data, count); }
    size_t write(const char *text) { return text ? write(text, strlen(text)) : 0; }
    virtual void flush() {}

    virtual int availableForWrite() { return 0; }

    size_t print(const char *text) { return write(text); }
    size_t print(const __FlashStringHelper *text) { return write(reinterpret_cast<const char *>(text)); }
    size_t print(const String &text) { return write(text.c_str(), text.length()); }
    size_t print(const Printable &thing) { return thing.printTo(*this); }
    size_t print(char c) { return write((uint8_t)c); }
    size_t print(int value, int base = DEC) { return print_whole(value, base); }
    size_t print(unsigned value, int base = DEC) { return print_whole(value, base); }
    size_t print(long value, int base = DEC) { return print_whole(value, base); }
    size_t print(unsigned long value, int base = DEC) { return print_whole(value, base); }
    size_t print(long long value, int base = DEC) { return print_whole(value, base); }
    size_t print(unsigned long long value, int base = DEC) { return print_whole(value, base); }

    // In an AVR's single precision, with half of the last place added and the rest cut off.
    size_t print(double exact, int decimals = 2) {
        float value = fabsf((float)exact), half = 0.5f;
        if (isnan(value) || value > 4294967040.0f) return write(isnan(value) ? "nan" : isinf(value) ? "inf" : "ovf");
        for (int i = 0; i < decimals; i++) half /= 10;
        value += half;
        String text = String(exact < 0 ? "-" : "") + (uint32_t)value + (decimals > 0 ? "." : "");
        for (int i = 0; i < decimals; i++) text += (int)(value = (value - floorf(value)) * 10);
        return print(text);
    }

    size_t println() { return write("\r\n"); }
    template <class... T> size_t println(const T &...what) {
        size_t written = print(what...);
        return written + println();
    }
    template <class... T> size_t printf(const char *format, T... values) {
        char text[512];
        int (*format_into)(char *, size_t, const char *, ...) = snprintf;
        format_into(text, sizeof text, format, values...);
        return write(text);
    }

    int getWriteError() { return write_error; }
    void clearWriteError() { write_error = 0; }

  protected:
    void setWriteError(int error = 1) { write_error = error; }

  private:
    int write_error = 0;

    template <class T> size_t print_whole(T value, int base) {
        String digits(value, base);
        digits.toUpperCase();
        return base ? print(digits) : write((uint8_t)value);
    }
};
