// ESP-IDF's deep sleep, from which only the timer wakes here. Every pin lets go meanwhile.
#pragma once
#include "esp_err.h"

#define RTC_DATA_ATTR __attribute__((section("rtc_data")))

typedef enum {
    ESP_SLEEP_WAKEUP_UNDEFINED,
    ESP_SLEEP_WAKEUP_EXT0 = 2,
    ESP_SLEEP_WAKEUP_EXT1,
    ESP_SLEEP_WAKEUP_TIMER,
    ESP_SLEEP_WAKEUP_TOUCHPAD,
    ESP_SLEEP_WAKEUP_ULP
} esp_sleep_wakeup_cause_t;

inline uint64_t &ncpemu_sleep_ns() {
    static uint64_t length_ns;
    return length_ns;
}

inline esp_err_t esp_sleep_enable_timer_wakeup(uint64_t length_us) {
    ncpemu_sleep_ns() = std::min<uint64_t>(length_us, 1ull << 42) * 1000;
    return ESP_OK;
}

inline esp_sleep_wakeup_cause_t esp_sleep_get_wakeup_cause() {
    return ncpemu_arduino::has_woken() ? ESP_SLEEP_WAKEUP_TIMER : ESP_SLEEP_WAKEUP_UNDEFINED;
}

[[noreturn]] inline void esp_deep_sleep_start() {
    if (!ncpemu_sleep_ns()) {
        ncpemu_arduino::report("not-modelled",
                               "The sketch enters deep sleep, from which no pin wakes it here.");
        esp_sleep_enable_timer_wakeup(UINT64_MAX);
    }
    ncpemu_arduino::sleep_deeply(ncpemu_sleep_ns());
}

[[noreturn]] inline void esp_deep_sleep(uint64_t length_us) {
    esp_sleep_enable_timer_wakeup(length_us);
    esp_deep_sleep_start();
}
