// Arduino's String, on the C++ library's.
#pragma once
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include <algorithm>
#include <string>
#include <type_traits>

#include "ncpemu/numbers.h"

class __FlashStringHelper;
#define F(text) (reinterpret_cast<const __FlashStringHelper *>(text))

class String {
    template <class T> using IfWhole = typename std::enable_if<std::is_integral<T>::value || std::is_enum<T>::value>::type;
    typedef void (String::*Truth)() const;
    void truth() const {}

  public:
    String(const char *from = "") : text(from ? from : "") {}
    String(const __FlashStringHelper *from) : text(reinterpret_cast<const char *>(from)) {}
    explicit String(char c) : text(c ? 1 : 0, c) {}
    explicit String(double value, unsigned char decimals = 2) {
        char digits[600];
        text = dtostrf(value, (signed char)(decimals + 2), decimals, digits);
    }
    template <class T, class = IfWhole<T>>
    explicit String(T value, int base = 10)
        : text(value > T() ? ncpemu_arduino::digits_of((unsigned long long)value, base)
                           : ncpemu_arduino::signed_digits_of((long long)value, base)) {}

    operator Truth() const { return &String::truth; }
    const char *c_str() const { return text.c_str(); }
    char *begin() { return &text[0]; }
    char *end() { return begin() + length(); }
    const char *begin() const { return c_str(); }
    const char *end() const { return begin() + length(); }
    unsigned length() const { return (unsigned)text.size(); }
    bool isEmpty() const { return text.empty(); }
    bool reserve(unsigned size) { return text.reserve(size), true; }
    char charAt(unsigned at) const { return at < length() ? text[at] : 0; }
    void setCharAt(unsigned at, char c) { (*this)[at] = c; }
    char operator[](unsigned at) const { return charAt(at); }
    char &operator[](unsigned at) { return at < length() ? text[at] : (nowhere = 0); }
    void toCharArray(char *into, unsigned room, unsigned from = 0) const {
        if (into && room) into[from < length() ? text.copy(into, room - 1, from) : 0] = 0;
    }
    void getBytes(unsigned char *into, unsigned room, unsigned from = 0) const { toCharArray((char *)into, room, from); }
    long toInt() const { return atol(c_str()); }
    float toFloat() const { return (float)toDouble(); }
    double toDouble() const { return atof(c_str()); }

    template <class T, class = IfWhole<T>> String &operator=(T value) { return *this = String(value); }
    template <class T> String &operator+=(const T &more) { return text += String(more).text, *this; }
    template <class T> bool concat(const T &more) { return *this += more, true; }
    template <class T> String operator+(const T &more) const { return String(*this) += more; }
    friend String operator+(const char *left, const String &right) { return String(left) += right; }
    template <class T, class = typename std::enable_if<std::is_arithmetic<T>::value>::type>
    friend String operator+(T left, const String &right) { return String(left) += right; }

    int compareTo(const String &other) const {
        size_t at = 0;
        while (at < length() && c_str()[at] == other.c_str()[at]) at++;
        return (unsigned char)c_str()[at] - (unsigned char)other.c_str()[at];
    }
    bool equals(const String &other) const { return text == other.text; }
    bool equalsIgnoreCase(const String &other) const { return !strcasecmp(c_str(), other.c_str()); }
    bool operator==(const String &other) const { return equals(other); }
    bool operator!=(const String &other) const { return !equals(other); }
    bool operator==(const char *other) const { return equals(other); }
    bool operator!=(const char *other) const { return !equals(other); }
    bool operator<(const String &other) const { return compareTo(other) < 0; }
    bool operator>(const String &other) const { return compareTo(other) > 0; }
    bool operator<=(const String &other) const { return compareTo(other) <= 0; }
    bool operator>=(const String &other) const { return compareTo(other) >= 0; }
    bool startsWith(const String &start, unsigned at = 0) const { return text.rfind(start.text, at) == at; }
    bool endsWith(const String &last) const { return length() >= last.length() && startsWith(last, length() - last.length()); }

    int indexOf(char c, unsigned from = 0) const { return (int)text.find(c, from); }
    int indexOf(const String &part, unsigned from = 0) const { return from < length() ? (int)text.find(part.text, from) : -1; }
    int lastIndexOf(char c) const { return (int)text.rfind(c); }
    int lastIndexOf(char c, unsigned from) const { return from < length() ? (int)text.rfind(c, from) : -1; }
    int lastIndexOf(const String &part, unsigned from = ~0u) const { return part.isEmpty() ? -1 : (int)text.rfind(part.text, from); }
    String substring(unsigned from, unsigned to = ~0u) const {
        if (from > to) std::swap(from, to);
        return from < length() ? text.substr(from, to - from).c_str() : "";
    }

    void replace(char old, char fresh) { std::replace(text.begin(), text.end(), old, fresh); }
    void replace(const String &old, const String &fresh) {
        for (size_t at = 0; old.length() && (at = text.find(old.text, at)) != text.npos; at += fresh.length())
            text.replace(at, old.length(), fresh.text);
    }
    void remove(unsigned from, unsigned count = ~0u) { text.erase(from < length() ? from : length(), count); }
    void toUpperCase() { for (char &c : text) c = (char)toupper((unsigned char)c); }
    void toLowerCase() { for (char &c : text) c = (char)tolower((unsigned char)c); }
    void trim() {
        text.erase(text.find_last_not_of(" \t\n\v\f\r") + 1);
        text.erase(0, text.find_first_not_of(" \t\n\v\f\r"));
    }

  private:
    std::string text;
    char nowhere = 0;
};
