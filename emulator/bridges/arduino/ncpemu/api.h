// What the core offers of time, pins and interrupts. A library's C files can use it too.
#pragma once
#include <stdbool.h>
#include <stddef.h>

#include "mcu.h"

#define LOW 0
#define HIGH 1
#define NOT_AN_INTERRUPT (-1)
#if NCPEMU_ESP32
#define INPUT 0x01
#define OUTPUT 0x03
#define INPUT_PULLUP 0x05
#define INPUT_PULLDOWN 0x09
#define OUTPUT_OPEN_DRAIN 0x13
#define RISING 1
#define FALLING 2
#define CHANGE 3
#define ONLOW 4
#define ONHIGH 5
#else
#define INPUT 0
#define OUTPUT 1
#define INPUT_PULLUP 2
#if !defined(NCPEMU_ATMEGA328P)
#define INPUT_PULLDOWN 3
#endif
#define CHANGE 1
#define FALLING 2
#define RISING 3
#endif

#if NCPEMU_LIKE_AN_UNO
#define EXTERNAL 0
#define DEFAULT 1
#define INTERNAL 3
#define NUM_DIGITAL_PINS 20
#define NUM_ANALOG_INPUTS 6
// 0 and 1 are an Uno's pins 2 and 3. On a generic MCU every other pin has an interrupt too.
#define digitalPinToInterrupt(pin) \
    ((pin) == 2 ? 0 : (pin) == 3 ? 1 : (pin) < 2 ? 64 + (pin) : (pin))
#define digitalPinHasPWM(pin) \
    ((pin) == 3 || (pin) == 5 || (pin) == 6 || ((pin) >= 9 && (pin) <= 11))
#else
#define NUM_DIGITAL_PINS (64 - __builtin_clzll(NCPEMU_PINS))
#define NUM_ANALOG_INPUTS __builtin_popcountll(NCPEMU_ADC_PINS)
#define digitalPinToInterrupt(pin) (pin)
#define digitalPinHasPWM(pin) (NCPEMU_PWM_PINS >> (pin)&1)
#endif

typedef enum { LSBFIRST, MSBFIRST } BitOrder;
#define LSBFIRST LSBFIRST
#define MSBFIRST MSBFIRST

#ifdef __cplusplus
extern "C" {
#endif
void init(void);
unsigned long micros(void);
unsigned long millis(void);
void yield(void);
void delay(unsigned long ms);
void delayMicroseconds(unsigned int us);
void noInterrupts(void);
void interrupts(void);
void attachInterrupt(int number, void (*handler)(void), int mode);
void attachInterruptArg(int number, void (*handler)(void *), void *argument, int mode);
void detachInterrupt(int number);
void pinMode(uint8_t pin, uint8_t mode);
void digitalWrite(uint8_t pin, uint8_t value);
void digitalToggle(uint8_t pin);
int digitalRead(uint8_t pin);
void analogWrite(uint8_t pin, int value);
int analogRead(uint8_t pin);
void analogReference(uint8_t source);
void analogReadResolution(int bits);
void shiftOut(uint8_t data_pin, uint8_t clock_pin, uint8_t order, uint8_t value);
uint8_t shiftIn(uint8_t data_pin, uint8_t clock_pin, uint8_t order);
#ifdef __cplusplus
}

inline void cli() { noInterrupts(); }
inline void sei() { interrupts(); }
void tone(uint8_t pin, unsigned int frequency_hz, unsigned long length_ms = 0);
void noTone(uint8_t pin);
unsigned long pulseIn(uint8_t pin, uint8_t state, unsigned long timeout_us = 1000000);
unsigned long pulseInLong(uint8_t pin, uint8_t state, unsigned long timeout_us = 1000000);
void analogWriteResolution(int bits);
void analogWriteFrequency(uint32_t frequency_hz);

// What the classes of the core and its libraries are built on.
namespace ncpemu_arduino {

struct I2cMessage {
    uint8_t address, *data;
    size_t length;
    bool read, stop;
};

struct I2cController {
    int number, sda, scl;
    uint32_t clock_hz, timeout_us;
    bool begun;
};

uint64_t now_ns();
void spend(uint64_t ns);
void report(const char *code, const char *message, const char *hint = NULL);
void note_cause(const char *message);  // of a run that reaches no chip
[[noreturn]] void refuse(const char *what, const char *cause);
[[noreturn]] void halt(const char *message);
[[noreturn]] void restart(const char *message);
[[noreturn]] void sleep_deeply(uint64_t length_ns);
bool has_woken();  // from a deep sleep
void print_byte(uint8_t value);
uint8_t *storage(const char *name, size_t size);  // is zeroed at first, and outlasts a reset
bool is_output(int pin);
int level_of(int pin);
void give_to_spi(int pin, int level);  // a negative level gives it back
void i2c_take_pins(const I2cController &controller);
void i2c_check_pins(const I2cController &controller);
uint8_t i2c_transfer(const I2cController &controller, I2cMessage message);
bool i2c_can_use(int index, int sda, int scl);

}  // namespace ncpemu_arduino
#endif
