// The ESP32's store of keys and values. Each run finds it empty, and it outlasts a reset.
#pragma once
#include "Arduino.h"

class Preferences {
  public:
    bool begin(const char *name, bool only_reads = false, const char * = NULL) {
        if (!space.empty() || !name || strlen(name) > LONGEST_NAME) return false;
        return space = name, read_only = only_reads, true;
    }
    void end() { space.clear(); }

    bool isKey(const char *key) { return find(key); }
    bool remove(const char *key) {
        Entry *entry = read_only ? NULL : find(key);
        if (entry) entry->kind = 0;
        return entry;
    }
    bool clear() {
        for (Entry *each = entries(); each < entries() + MOST_ENTRIES && !read_only; each++)
            if (space == each->space) each->kind = 0;
        return !space.empty() && !read_only;
    }

    size_t putChar(const char *key, int8_t value) { return put(key, 'c', &value, sizeof value); }
    int8_t getChar(const char *key, int8_t otherwise = 0) { return get(key, 'c', otherwise); }
    size_t putUChar(const char *key, uint8_t value) { return put(key, 'C', &value, sizeof value); }
    uint8_t getUChar(const char *key, uint8_t otherwise = 0) { return get(key, 'C', otherwise); }
    size_t putBool(const char *key, bool value) { return put(key, 'C', &value, sizeof value); }
    bool getBool(const char *key, bool otherwise = false) { return get(key, 'C', otherwise); }
    size_t putShort(const char *key, int16_t value) { return put(key, 'h', &value, sizeof value); }
    int16_t getShort(const char *key, int16_t otherwise = 0) { return get(key, 'h', otherwise); }
    size_t putUShort(const char *key, uint16_t value) {
        return put(key, 'H', &value, sizeof value);
    }
    uint16_t getUShort(const char *key, uint16_t otherwise = 0) { return get(key, 'H', otherwise); }
    size_t putInt(const char *key, int32_t value) { return put(key, 'i', &value, sizeof value); }
    int32_t getInt(const char *key, int32_t otherwise = 0) { return get(key, 'i', otherwise); }
    size_t putUInt(const char *key, uint32_t value) { return put(key, 'I', &value, sizeof value); }
    uint32_t getUInt(const char *key, uint32_t otherwise = 0) { return get(key, 'I', otherwise); }
    size_t putLong(const char *key, int32_t value) { return put(key, 'i', &value, sizeof value); }
    int32_t getLong(const char *key, int32_t otherwise = 0) { return get(key, 'i', otherwise); }
    size_t putULong(const char *key, uint32_t value) { return put(key, 'I', &value, sizeof value); }
    uint32_t getULong(const char *key, uint32_t otherwise = 0) { return get(key, 'I', otherwise); }
    size_t putLong64(const char *key, int64_t value) { return put(key, 'q', &value, sizeof value); }
    int64_t getLong64(const char *key, int64_t otherwise = 0) { return get(key, 'q', otherwise); }
    size_t putULong64(const char *key, uint64_t value) {
        return put(key, 'Q', &value, sizeof value);
    }
    uint64_t getULong64(const char *key, uint64_t otherwise = 0) {
        return get(key, 'Q', otherwise);
    }
    size_t putFloat(const char *key, float value) { return put(key, 'b', &value, sizeof value); }
    float getFloat(const char *key, float otherwise = NAN) { return get(key, 'b', otherwise); }
    size_t putDouble(const char *key, double value) { return put(key, 'b', &value, sizeof value); }
    double getDouble(const char *key, double otherwise = NAN) { return get(key, 'b', otherwise); }

    size_t putString(const char *key, const String &text) {
        return put(key, 's', text.c_str(), text.length() + 1) ? text.length() : 0;
    }
    String getString(const char *key, const String &otherwise = String()) {
        Entry *entry = find(key, 's');
        return entry ? String(entry->value) : otherwise;
    }
    size_t putBytes(const char *key, const void *value, size_t size) {
        return put(key, 'b', value, size);
    }
    size_t getBytesLength(const char *key) { return find(key, 'b') ? find(key)->size : 0; }
    size_t getBytes(const char *key, void *into, size_t room) {
        size_t size = getBytesLength(key);
        return size && size <= room ? (memcpy(into, find(key)->value, size), size) : 0;
    }

  private:
    enum { LONGEST_NAME = 15, MOST_ENTRIES = 256, LARGEST_VALUE = 4000 };
    struct Entry {
        char kind, space[LONGEST_NAME + 1], key[LONGEST_NAME + 1], value[LARGEST_VALUE];
        size_t size;
    };
    std::string space;
    bool read_only = false;

    static Entry *entries() {
        static Entry *const all =
            (Entry *)ncpemu_arduino::storage("preferences", MOST_ENTRIES * sizeof(Entry));
        return all;
    }

    // A value is found only as the kind that it was stored as.
    Entry *find(const char *key, char kind = 0) {
        for (Entry *each = entries(); each < entries() + MOST_ENTRIES; each++)
            if (each->kind && space == each->space && !strcmp(key, each->key))
                return !kind || each->kind == kind ? each : NULL;
        return NULL;
    }

    size_t put(const char *key, char kind, const void *value, size_t size) {
        if (space.empty() || read_only || strlen(key) > LONGEST_NAME) return 0;
        Entry *entry = find(key);
        for (Entry *each = entries(); !entry && each < entries() + MOST_ENTRIES; each++)
            if (!each->kind) entry = each;
        if (!entry || size > LARGEST_VALUE)
            return ncpemu_arduino::report("not-modelled",
                                          "Preferences holds 256 values of 4000 bytes here."),
                   0;
        strcpy(entry->space, space.c_str()), strcpy(entry->key, key),
            memcpy(entry->value, value, size);
        return entry->kind = kind, entry->size = size;
    }

    template <class T>
    T get(const char *key, char kind, T value) {
        Entry *entry = find(key, kind);
        if (entry && entry->size == sizeof value) memcpy(&value, entry->value, sizeof value);
        return value;
    }
};
