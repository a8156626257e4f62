// Arduino.h has ESP-IDF's logging macros.
#pragma once
#include "esp_err.h"
