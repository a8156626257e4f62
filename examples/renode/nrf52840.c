// The lamp's port to the nRF52840. nrf52840.yaml has the pins.
#include "port.h"

#define CLOCK(offset) REGISTER(0x40000000 + (offset))
#define UART(offset) REGISTER(0x40002000 + (offset))
#define TWIM(offset) REGISTER(0x40003000 + (offset))
#define GPIOTE(offset) REGISTER(0x40006000 + (offset))
#define RTC(offset) REGISTER(0x4000B000 + (offset))
#define PWM(offset) REGISTER(0x4001C000 + (offset))
#define PIN_CNF(pin) REGISTER(0x50000700 + 4 * (pin))
#define NVIC_ISER REGISTER(0xE000E100)

enum { TX = 6, KEY = 11, EN = 13, SDA = 26, SCL = 27 };
enum { INTENSET = 0x304, ENABLE = 0x500 };

void port_start(void) {
    UART(0x50C) = TX;          // PSEL.TXD
    UART(0x524) = 0x01D7E000;  // 115,200 baud
    UART(ENABLE) = 4;
    UART(0x008) = 1;  // STARTTX

    TWIM(0x508) = SCL;
    TWIM(0x50C) = SDA;
    TWIM(0x524) = 0x06400000;  // 400 kHz
    TWIM(0x200) = 1 << 9;      // a STOP after the last byte
    TWIM(ENABLE) = 6;

    PIN_CNF(EN) = 1;    // an output
    PWM(0x560) = EN;    // PSEL.OUT[0]
    PWM(0x50C) = 4;     // 1 MHz
    PWM(0x508) = 1000;  // COUNTERTOP
    PWM(ENABLE) = 1;

    PIN_CNF(KEY) = 3 << 2;                   // a pull-up
    GPIOTE(0x510) = 1 | KEY << 8 | 2 << 16;  // an event as it falls
    GPIOTE(INTENSET) = 1;

    CLOCK(0x008) = 1;  // LFCLKSTART
    RTC(0x508) = 31;   // 1,024 ticks a second
    RTC(INTENSET) = 1;
    RTC(0x000) = 1;  // START
    NVIC_ISER = 1 << 6 | 1 << 11;
}

void interrupt_handler(void) {
    if (GPIOTE(0x100)) {
        GPIOTE(0x100) = 0;
        key_was_pressed = true;
    }
    RTC(0x100) = 0;
    milliseconds = (uint64_t)RTC(0x504) * 1000 >> 10;
}

void port_print(char character) {
    UART(0x11C) = 0;  // TXDRDY
    UART(0x51C) = character;
    while (!UART(0x11C)) continue;
}

bool port_i2c_write(uint8_t address, uint8_t byte) {
    enum { STARTTX = 0x008, STOP = 0x014, STOPPED = 0x104, ERROR = 0x124 };
    static volatile uint8_t in_ram;
    in_ram = byte;
    TWIM(0x588) = address;
    TWIM(0x544) = (uint32_t)&in_ram;
    TWIM(0x548) = 1;
    TWIM(STOPPED) = TWIM(ERROR) = 0;
    TWIM(STARTTX) = 1;
    while (!TWIM(STOPPED)) {
        if (TWIM(ERROR)) TWIM(STOP) = 1;
    }
    return !TWIM(ERROR);
}

void port_dim_keypad(uint32_t percent) {
    static volatile uint16_t in_ram;
    in_ram = 0x8000 | 10 * percent;  // high first
    PWM(0x520) = (uint32_t)&in_ram;
    PWM(0x524) = 1;
    PWM(0x008) = 1;  // SEQSTART[0]
}
