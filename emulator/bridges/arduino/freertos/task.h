// Sketches for the ESP32 include this by name.
#pragma once
#include "../FreeRTOS.h"
