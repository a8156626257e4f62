#pragma once

#include <stdint.h>
#include <string.h>

#include "WString.h"

#define DEC 10
#define HEX 16
#define OCT 8
#define BIN 2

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

    template <class T> size_t print(const T &value) { return write(String(value).c_str()); }
    template <class T> size_t print(const T &value, int format) {
        String digits(value, format);
        digits.toUpperCase();
        return print(digits);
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
};
