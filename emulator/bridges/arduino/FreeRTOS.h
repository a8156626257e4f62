// All of FreeRTOS that the host offers.
#pragma once
#include "Arduino.h"
#include "ncpemu/rtos_api.h"
