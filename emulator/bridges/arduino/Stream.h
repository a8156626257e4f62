// A source of bytes. Reading never waits for more.
#pragma once

#include "Print.h"

class Stream : public Print {
  public:
    virtual int available() { return 0; }
    virtual int read() { return -1; }
    virtual int peek() { return -1; }
    void setTimeout(unsigned long) {}

    template <class Byte> size_t readBytes(Byte *into, size_t most) {
        size_t count = 0;
        for (int c; count < most && (c = read()) >= 0;) into[count++] = (Byte)c;
        return count;
    }
    String readStringUntil(int end) {
        String text;
        for (int c; (c = read()) >= 0 && c != end;) text += (char)c;
        return text;
    }
    String readString() { return readStringUntil(-1); }
    long parseInt() {
        while (peek() >= 0 && peek() != '-' && !isdigit(peek())) read();
        String digits;
        while (peek() >= 0 && (isdigit(peek()) || (peek() == '-' && !digits.length())))
            digits += (char)read();
        return digits.toInt();
    }
};
