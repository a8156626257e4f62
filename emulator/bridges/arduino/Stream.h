// A source of bytes, whose readers wait for each byte until a time-out.
#pragma once
#include "Print.h"
#include "ncpemu/api.h"

enum LookaheadMode { SKIP_ALL, SKIP_NONE, SKIP_WHITESPACE };

class Stream : public Print {
  public:
    virtual int available() { return 0; }
    virtual int read() { return -1; }
    virtual int peek() { return -1; }
    void setTimeout(unsigned long ms) { _timeout = ms; }
    unsigned long getTimeout() { return _timeout; }

    template <class Byte> size_t readBytesUntil(int end, Byte *into, size_t most) {
        size_t count = 0;
        for (int c; count < most && (c = timedRead()) >= 0 && c != end;) into[count++] = (Byte)c;
        return count;
    }
    template <class Byte> size_t readBytes(Byte *into, size_t most) { return readBytesUntil(-1, into, most); }

    String readStringUntil(int end) {
        String text;
        for (int c; (c = timedRead()) >= 0 && c != end;) text += (char)c;
        return text;
    }
    String readString() { return readStringUntil(-1); }

    bool findUntil(const char *wanted, const char *end) {
        String seen;
        for (int c; !seen.endsWith(wanted); seen += (char)c)
            if ((*end && seen.endsWith(end)) || (c = timedRead()) < 0) return false;
        return true;
    }
    bool find(const char *wanted) { return findUntil(wanted, ""); }
    bool find(const char *wanted, size_t length) { return find(std::string(wanted, length).c_str()); }
    bool find(char wanted) { return find(&wanted, 1); }

    long parseInt(LookaheadMode skip = SKIP_ALL, char ignored = 1) { return number(skip, ignored, false).toInt(); }
    float parseFloat(LookaheadMode skip = SKIP_ALL, char ignored = 1) { return number(skip, ignored, true).toFloat(); }

  protected:
    unsigned long _timeout = 1000;  // under the name that libraries use

    int timedPeek() {
        for (unsigned long began = millis(); peek() < 0 && millis() - began < _timeout;) delayMicroseconds(100);
        return peek();
    }
    int timedRead() { return timedPeek() < 0 ? -1 : read(); }

  private:
    String number(LookaheadMode skip, char ignored, bool may_have_point) {
        String digits;
        int c;
        for (; (c = timedPeek()) != '-' && !isdigit(c) && !(may_have_point && c == '.'); read())
            if (c < 0 || skip == SKIP_NONE || (skip == SKIP_WHITESPACE && !isspace(c))) return digits;
        do {
            may_have_point &= c != '.';
            if (read() != ignored) digits += (char)c;
        } while (isdigit(c = timedPeek()) || c == ignored || (may_have_point && c == '.'));
        return digits;
    }
};
