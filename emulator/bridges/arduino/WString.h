// Arduino's String, on the C++ library's.
#pragma once

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include <string>
#include <type_traits>

class __FlashStringHelper;
#define F(text) (reinterpret_cast<const __FlashStringHelper *>(text))

class String {
  public:
    String(const char *from = "") : text(from ? from : "") {}
    String(const __FlashStringHelper *from) : text(reinterpret_cast<const char *>(from)) {}
    explicit String(char c) : text(1, c) {}
    explicit String(double value, int decimals = 2) {
        char digits[400];
        snprintf(digits, sizeof digits, "%.*f", decimals, value);
        text = digits;
    }
    template <class T, class = typename std::enable_if<std::is_integral<T>::value ||
                                                       std::is_enum<T>::value>::type>
    explicit String(T value, int base = 10) {
        bool negative = base == 10 && !(value > T()) && value != T();
        unsigned long long left = (unsigned long long)value;
        if (negative) left = 0 - left;
        else if (!(value > T())) left &= 0xFFFFFFFF;  // a long has 32 bits on the MCU
        if (base < 2 || base > 36) base = 10;
        do text.insert(0, 1, "0123456789abcdefghijklmnopqrstuvwxyz"[left % base]);
        while (left /= base);
        if (negative) text.insert(0, 1, '-');
    }

    const char *c_str() const { return text.c_str(); }
    unsigned length() const { return (unsigned)text.size(); }
    bool reserve(unsigned size) { return text.reserve(size), true; }
    char charAt(unsigned at) const { return at < length() ? text[at] : 0; }
    char operator[](unsigned at) const { return charAt(at); }
    long toInt() const { return atol(c_str()); }
    float toFloat() const { return (float)atof(c_str()); }

    template <class T> String &operator+=(const T &more) { return text += String(more).text, *this; }
    template <class T> bool concat(const T &more) { return *this += more, true; }
    template <class T> String operator+(const T &more) const { return String(*this) += more; }
    friend String operator+(const char *left, const String &right) { return String(left) += right; }

    bool equals(const String &other) const { return text == other.text; }
    bool operator==(const String &other) const { return equals(other); }
    bool operator!=(const String &other) const { return !equals(other); }
    bool startsWith(const String &start) const { return text.rfind(start.text, 0) == 0; }
    bool endsWith(const String &end) const {
        return length() >= end.length() && substring(length() - end.length()) == end;
    }
    template <class T> int indexOf(const T &part, unsigned from = 0) const {
        return (int)text.find(String(part).text, from);
    }
    String substring(unsigned from, unsigned end = ~0u) const {
        return from < length() && from < end ? text.substr(from, end - from).c_str() : "";
    }
    void toUpperCase() { for (char &c : text) c = (char)toupper((unsigned char)c); }
    void toLowerCase() { for (char &c : text) c = (char)tolower((unsigned char)c); }
    void trim() {
        text.erase(text.find_last_not_of(" \t\r\n") + 1);
        text.erase(0, text.find_first_not_of(" \t\r\n"));
    }

  private:
    std::string text;
};
