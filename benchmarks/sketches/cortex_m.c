// For an STM32F407 at 16 MHz: it blinks PA6 at 1 Hz by a tick of 1 ms. Between ticks it does WAIT.
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

static volatile uint32_t ticks;

void systick_handler(void) { ticks++; }

int main(void) {
    REGISTER(0x40023830) |= 1;        // RCC_AHB1ENR
    REGISTER(0x40020000) |= 1 << 12;  // GPIOA_MODER
    REGISTER(0xE000E014) = 15999;     // SysTick
    REGISTER(0xE000E010) = 7;
    for (uint32_t due = 0, turns = 0;; due += 500) {
        while (ticks < due) WAIT;
        REGISTER(0x40020014) ^= 1 << 6;  // GPIOA_ODR
        REGISTER(0x20001000) = turns;
    }
}
