// ESP-IDF's task watchdog, in the calls of its versions 4 and 5. The core starts it with 5 s.
#pragma once
#include <map>

#include "esp_err.h"
#include "ncpemu/watchdog.h"

struct esp_task_wdt_config_t {
    uint32_t timeout_ms, idle_core_mask;
    bool trigger_panic;
};

namespace ncpemu_arduino {

struct TaskWatchdog {
    esp_task_wdt_config_t settings = {5000, 1, true};
    bool is_started = true;
    std::map<TaskHandle_t, Watchdog> watched;

    void feed(Watchdog &own) const {
        if (settings.trigger_panic) return own.feed(settings.timeout_ms);
        own.stop();  // it would only print
    }
};

inline TaskWatchdog &task_watchdog() {
    static TaskWatchdog *const the_watchdog = new TaskWatchdog;
    return *the_watchdog;
}

}  // namespace ncpemu_arduino

inline esp_err_t esp_task_wdt_reconfigure(const esp_task_wdt_config_t *settings) {
    ncpemu_arduino::TaskWatchdog &watchdog = ncpemu_arduino::task_watchdog();
    if (!watchdog.is_started) return ESP_ERR_INVALID_STATE;
    watchdog.settings = *settings;
    for (auto &each : watchdog.watched) watchdog.feed(each.second);
    return ESP_OK;
}

inline esp_err_t esp_task_wdt_init(uint32_t timeout_s, bool panics) {
    esp_task_wdt_config_t settings = {timeout_s * 1000, 1, panics};
    ncpemu_arduino::task_watchdog().is_started = true;
    return esp_task_wdt_reconfigure(&settings);
}

// Unlike the older call, this changes nothing while the watchdog runs.
inline esp_err_t esp_task_wdt_init(const esp_task_wdt_config_t *settings) {
    if (ncpemu_arduino::task_watchdog().is_started) return ESP_ERR_INVALID_STATE;
    ncpemu_arduino::task_watchdog().is_started = true;
    return esp_task_wdt_reconfigure(settings);
}

inline esp_err_t esp_task_wdt_deinit() {
    if (!ncpemu_arduino::task_watchdog().watched.empty()) return ESP_ERR_INVALID_STATE;
    ncpemu_arduino::task_watchdog().is_started = false;
    return ESP_OK;
}

inline esp_err_t esp_task_wdt_add(TaskHandle_t task) {
    ncpemu_arduino::TaskWatchdog &watchdog = ncpemu_arduino::task_watchdog();
    if (!watchdog.is_started) return ESP_ERR_INVALID_STATE;
    watchdog.feed(watchdog.watched[task ? task : xTaskGetCurrentTaskHandle()]);
    return ESP_OK;
}

inline esp_err_t esp_task_wdt_reset() {
    bool is_watched = ncpemu_arduino::task_watchdog().watched.count(xTaskGetCurrentTaskHandle());
    return is_watched ? esp_task_wdt_add(NULL) : ESP_ERR_NOT_FOUND;
}

inline esp_err_t esp_task_wdt_delete(TaskHandle_t task) {
    auto &watched = ncpemu_arduino::task_watchdog().watched;
    auto own = watched.find(task ? task : xTaskGetCurrentTaskHandle());
    if (own == watched.end()) return ESP_ERR_NOT_FOUND;
    own->second.stop();
    watched.erase(own);
    return ESP_OK;
}
