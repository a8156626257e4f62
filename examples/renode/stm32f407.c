// The lamp's port to the STM32F407, on its 16 MHz HSI. stm32f407.yaml has the pins.
#include "port.h"

#define TIM3(offset) REGISTER(0x40000400 + (offset))
#define USART2(offset) REGISTER(0x40004400 + (offset))
#define I2C1(offset) REGISTER(0x40005400 + (offset))
#define EXTI(offset) REGISTER(0x40013C00 + (offset))
#define GPIOA(offset) REGISTER(0x40020000 + (offset))
#define GPIOB(offset) REGISTER(0x40020400 + (offset))
#define RCC(offset) REGISTER(0x40023800 + (offset))
#define SYSTICK(offset) REGISTER(0xE000E010 + (offset))
#define NVIC_ISER REGISTER(0xE000E100)

enum { MODER = 0x00, OTYPER = 0x04, PUPDR = 0x0C, AFRL = 0x20 };
enum { CR1 = 0x00, DR = 0x10, SR1 = 0x14, SR2 = 0x18, CCR = 0x1C };
enum { START = 1 << 8, STOP = 1 << 9, SB = 1, ADDR = 2, BTF = 4, AF = 1 << 10 };

void port_start(void) {
    RCC(0x30) |= 1 << 0 | 1 << 1;             // GPIOA and GPIOB
    RCC(0x40) |= 1 << 1 | 1 << 17 | 1 << 21;  // TIM3, USART2 and I2C1

    GPIOA(AFRL) = 7 << 8 | 2 << 24;  // USART2 on PA2, and TIM3 on PA6
    GPIOA(MODER) |= 2 << 4 | 2 << 12;
    GPIOA(PUPDR) |= 1;                // a pull-up on PA0
    GPIOB(AFRL) = 4 << 24 | 4 << 28;  // I2C1 on PB6 and PB7
    GPIOB(OTYPER) = 3 << 6;
    GPIOB(MODER) |= 2 << 12 | 2 << 14;

    USART2(0x08) = 139;               // 115,200 baud
    USART2(0x0C) = 1 << 13 | 1 << 3;  // UE and TE

    I2C1(0x04) = 16;  // MHz
    I2C1(CCR) = 80;   // 100 kHz
    I2C1(CR1) = 1;

    TIM3(0x28) = 15;               // 1 MHz
    TIM3(0x2C) = 999;              // ARR
    TIM3(0x18) = 6 << 4 | 1 << 3;  // PWM mode 1, with preload
    TIM3(0x20) = 1;                // CC1E
    TIM3(0x14) = 1;                // UG
    TIM3(CR1) = 1;

    EXTI(0x0C) = EXTI(0x00) = 1;  // an interrupt as PA0 falls
    NVIC_ISER = 1 << 6;
    SYSTICK(0x04) = 15999;
    SYSTICK(0x00) = 7;
}

void systick_handler(void) { milliseconds++; }

void interrupt_handler(void) {
    EXTI(0x14) = 1;
    key_was_pressed = true;
}

void port_print(char character) {
    while (!(USART2(0x00) & 1 << 7)) continue;
    USART2(0x04) = character;
}

static bool acked(uint32_t flag) {
    while (!(I2C1(SR1) & (flag | AF))) continue;
    return !(I2C1(SR1) & AF);
}

bool port_i2c_write(uint8_t address, uint8_t byte) {
    I2C1(SR1) = 0;
    I2C1(CR1) |= START;
    acked(SB);
    I2C1(DR) = address << 1;
    bool answers = acked(ADDR);
    if (answers) {
        (void)I2C1(SR2);
        I2C1(DR) = byte;
        answers = acked(BTF);
    }
    I2C1(CR1) |= STOP;
    while (I2C1(CR1) & STOP) continue;
    return answers;
}

void port_dim_keypad(uint32_t percent) { TIM3(0x34) = 10 * percent; }
