// The ESP32's name for this header.
#pragma once
#include "avr/pgmspace.h"
