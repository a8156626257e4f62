// Arduino.h has esp_restart, esp_random and their like.
#pragma once
#include "esp_err.h"
