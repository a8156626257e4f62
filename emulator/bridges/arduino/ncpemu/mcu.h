// The MCU that the core imitates. Its facts come as macros, from config/mcus.py.
#pragma once
#include <stdint.h>

#ifndef NCPEMU_MCU  // A generic MCU has an Uno's names, and every pin can do everything.
#define NCPEMU_GENERIC 1
#define NCPEMU_MCU "MCU"
#define NCPEMU_PINS ~0ull
#define NCPEMU_OUTPUTS ~0ull
#define NCPEMU_FLASH_PINS 0ull
#define NCPEMU_PWM_PINS ~0ull
#define NCPEMU_TIMERS -1
#define NCPEMU_INTERRUPT_PINS ~0ull
#define NCPEMU_ADC_PINS ~0ull
#define NCPEMU_ADC_BITS 10
#define NCPEMU_SDA_PINS ~0ull
#define NCPEMU_SCL_PINS ~0ull
static const uint8_t A0 = 14, A1 = 15, A2 = 16, A3 = 17, A4 = 18, A5 = 19, A6 = 20, A7 = 21;
static const uint8_t SDA = 18, SCL = 19, SS = 10, MOSI = 11, MISO = 12, SCK = 13;
static const uint8_t NCPEMU_LED = 13;
#else
#pragma push_macro("LED_BUILTIN")
#undef LED_BUILTIN
#define LED_BUILTIN NCPEMU_LED
#define NCPEMU_PIN(name, number) static const uint8_t name = number;
NCPEMU_CONSTANTS
#pragma pop_macro("LED_BUILTIN")
#endif

#ifndef LED_BUILTIN
#define LED_BUILTIN NCPEMU_LED
#endif
#ifndef F_CPU
#define F_CPU 16000000UL
#endif

#ifndef NCPEMU_ESP32
#define NCPEMU_ESP32 0
#endif
#ifndef NCPEMU_RP2040
#define NCPEMU_RP2040 0
#endif
#ifndef NCPEMU_NRF52840
#define NCPEMU_NRF52840 0
#endif
#ifndef NCPEMU_GENERIC
#define NCPEMU_GENERIC 0
#endif
#define NCPEMU_LIKE_AN_UNO (!NCPEMU_ESP32 && !NCPEMU_RP2040 && !NCPEMU_NRF52840)

// The core's functions are weak, so that every source file may have them.
#define NCPEMU_API __attribute__((weak))
