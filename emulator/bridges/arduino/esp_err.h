// What the headers of ESP-IDF share.
#pragma once
#include "Arduino.h"

#if !NCPEMU_ESP32
#error "this header is the ESP32's own, so name that MCU: --mcu esp32"
#endif

typedef int esp_err_t;
enum {
    ESP_FAIL = -1,
    ESP_OK,
    ESP_ERR_INVALID_ARG = 0x102,
    ESP_ERR_INVALID_STATE,
    ESP_ERR_NOT_FOUND = 0x105
};

#define ESP_ERROR_CHECK(call)                                                                 \
    do {                                                                                      \
        if ((call) != ESP_OK) ncpemu_arduino::restart("ESP_ERROR_CHECK has found an error."); \
    } while (0)
