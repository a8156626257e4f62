// What the ESP32's core adds to Arduino's API.
#pragma once
#include "esp32_timers.h"
#include "numbers.h"

#define ARDUINO_ISR_ATTR
#define DRAM_ATTR
#define ESP_ARDUINO_VERSION_VAL(major, minor, patch) ((major) << 16 | (minor) << 8 | (patch))
#define ESP_ARDUINO_VERSION ESP_ARDUINO_VERSION_VAL(ESP_ARDUINO_VERSION_MAJOR, 0, 0)
// The core's usual settings log nothing.
#define log_e(...) ((void)0)
#define log_w log_e
#define log_i log_e
#define log_d log_e
#define log_v log_e
#define ESP_LOGE log_e
#define ESP_LOGW log_e
#define ESP_LOGI log_e
#define ESP_LOGD log_e
#define ESP_LOGV log_e

void analogWriteFrequency(uint8_t pin, uint32_t frequency_hz);
void analogWriteResolution(uint8_t pin, uint8_t bits);
bool ledcFade(uint8_t pin, uint32_t first, uint32_t last, int length_ms);
inline uint32_t getCpuFrequencyMhz() { return F_CPU / 1000000; }
inline uint32_t esp_random() { return (uint32_t)sketch_random() << 1 ^ (uint32_t)sketch_random(); }
inline void esp_restart() { ncpemu_arduino::restart("The sketch has called ESP.restart()."); }

// From 80 MHz up, the peripherals keep their clock.
inline bool setCpuFrequencyMhz(uint32_t megahertz) {
    if (megahertz < 80)
        ncpemu_arduino::report("not-modelled", "Below 80 MHz, the peripherals' clock slows too.");
    return true;
}

// Memory is not modelled, so these are the figures of a sketch that uses little.
inline uint32_t esp_get_free_heap_size() { return 300000; }

static const struct {
    void restart() const { esp_restart(); }
    uint32_t getCpuFreqMHz() const { return getCpuFrequencyMhz(); }
    uint32_t getFreeHeap() const { return esp_get_free_heap_size(); }
    uint32_t getMinFreeHeap() const { return esp_get_free_heap_size(); }
    uint64_t getEfuseMac() const { return 0x562300000002; }
    const char *getChipModel() const { return "ESP32"; }
} ESP = {};
