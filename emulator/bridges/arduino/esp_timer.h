// Of ESP-IDF's timer library, only esp_timer_get_time, which Arduino.h has.
#pragma once
#include "esp_err.h"
