// ESP-IDF's timer library. Its callbacks run in a task of a high priority.
#pragma once
#include "esp_err.h"

enum esp_timer_dispatch_t { ESP_TIMER_TASK };

struct esp_timer_create_args_t {
    void (*callback)(void *);
    void *arg;
    esp_timer_dispatch_t dispatch_method;
    const char *name;
    bool skip_unhandled_events;
};

typedef struct esp_timer {
    enum { PRIORITY = 22 };
    esp_timer_create_args_t settings;
    ncpemu_arduino::SoftTimer *timer;

    esp_err_t start(uint64_t first_us, uint64_t period_us) {
        if (ncpemu_arduino::timer_is_running(timer)) return ESP_ERR_INVALID_STATE;
        auto fire = [this] { settings.callback(settings.arg); };
        ncpemu_arduino::start_timer(timer, first_us * 1000, period_us * 1000, fire);
        return ESP_OK;
    }
} * esp_timer_handle_t;

inline int64_t esp_timer_get_time() { return yield(), (int64_t)(ncpemu_arduino::now_ns() / 1000); }

inline esp_err_t esp_timer_create(const esp_timer_create_args_t *settings,
                                  esp_timer_handle_t *made) {
    if (!settings || !settings->callback || !made) return ESP_ERR_INVALID_ARG;
    *made = new esp_timer{*settings, ncpemu_arduino::new_timer(esp_timer::PRIORITY)};
    return ESP_OK;
}

inline esp_err_t esp_timer_start_once(esp_timer_handle_t own, uint64_t length_us) {
    return own ? own->start(length_us, 0) : ESP_ERR_INVALID_ARG;
}

inline esp_err_t esp_timer_start_periodic(esp_timer_handle_t own, uint64_t period_us) {
    period_us = std::max<uint64_t>(period_us, 50);
    return own ? own->start(period_us, period_us) : ESP_ERR_INVALID_ARG;
}

inline bool esp_timer_is_active(esp_timer_handle_t own) {
    return own && ncpemu_arduino::timer_is_running(own->timer);
}

inline esp_err_t esp_timer_stop(esp_timer_handle_t own) {
    if (!esp_timer_is_active(own)) return ESP_ERR_INVALID_STATE;
    ncpemu_arduino::stop_timer(own->timer);
    return ESP_OK;
}

inline esp_err_t esp_timer_delete(esp_timer_handle_t own) {
    return esp_timer_is_active(own) ? ESP_ERR_INVALID_STATE : ESP_OK;
}
