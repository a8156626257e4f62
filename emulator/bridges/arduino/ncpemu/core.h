// The definitions of all that Arduino.h declares, and main.
#pragma once
#include "analog.h"
#include "i2c.h"
#include "ledc.h"
#include "loops.h"
#include "output.h"
#include "reset.h"
#include "rtos_objects.h"
#include "soft_timers.h"
#include "wiring.h"
#if NCPEMU_ESP32
#include "ledc_driver.h"
#endif

void serialEvent() __attribute__((weak));
void setup1() __attribute__((weak));
void loop1() __attribute__((weak));

#ifndef NCPEMU_NO_MAIN
NCPEMU_API int main() {
    using namespace ncpemu_arduino;
    setvbuf(stdout, NULL, _IOLBF, 0);
    init();
    if (NCPEMU_RP2040 && (setup1 || loop1)) {
        auto second_core = [] {
            if (setup1) setup1();
            for (;; yield())
                if (loop1) loop1();
        };
        scheduler().create(second_core, "loop1", 1, 1);
    }
    setup();
    for (;;) {
        loop();
        yield();
        if (serialEvent && Serial.available()) serialEvent();
    }
}
#endif
