// Cases for the STM32F407 and the STM32F746, by the sequences of RM0090 and RM0385.
#include "shell.h"

#define TIM2(offset) REGISTER(0x40000000 + (offset))
#define WWDG(offset) REGISTER(0x40002C00 + (offset))
#define IWDG(offset) REGISTER(0x40003000 + (offset))
#define USART(offset) REGISTER(0x40004400 + (offset))
#define I2C(offset) REGISTER(0x40005400 + (offset))
#define SYSCFG(offset) REGISTER(0x40013800 + (offset))
#define EXTI(offset) REGISTER(0x40013C00 + (offset))
#define RCC(offset) REGISTER(0x40023800 + (offset))
#define FLASH(offset) REGISTER(0x40023C00 + (offset))
#define STREAM(number, offset) REGISTER(0x40026010 + 0x18 * (number) + (offset))
#define PORT(pin, offset) REGISTER(0x40020000 + (pin) / 16 * 0x400 + (offset))
#define SET(pin, level) (PORT(pin, 0x18) = 1u << ((pin) % 16 + ((level) ? 0 : 16)))

enum { TX = 2, RX = 3, EN = 6, SCL = 22, SDA = 23, KEY = 45, CS = 48, CLK = 49, LCD_EN = 73 };
enum { INPUT, OUTPUT, ALTERNATE, OPEN_DRAIN = 4, PULL_UP = 8, PULL_DOWN = 16 };
enum { AHB1ENR = 0x30, APB1ENR = 0x40, APB2ENR = 0x44 };

static volatile uint32_t interrupts;

static void set_field(volatile uint32_t *word, int width, int index, uint32_t value) {
    uint32_t mask = (1u << width) - 1;
    *word = (*word & ~(mask << width * index)) | (value & mask) << width * index;  // sets a field
}

static void configure(int pin, uint32_t how, uint32_t function) {
    if (!is("no_port_clock")) RCC(AHB1ENR) |= 1 << pin / 16;
    set_field(&PORT(pin, 0x04), 1, pin % 16, how >> 2);
    set_field(&PORT(pin, 0x0C), 2, pin % 16, how >> 3);
    set_field(&PORT(pin, 0x00), 2, pin % 16, how);
    set_field(&PORT(pin, 0x20 + pin % 16 / 8 * 4), 4, pin % 8, function);
}

static void start_stream(int number, uint32_t channel, volatile uint32_t *data_register,
                         const volatile void *memory, uint32_t count, bool sends) {
    if (!is("no_dma_clock")) RCC(AHB1ENR) |= 1 << 21;
    if (!is("old_flags")) REGISTER(0x40026008) = REGISTER(0x4002600C) = 0x0F7D0F7D;
    STREAM(number, 0x04) = count;
    STREAM(number, 0x08) = (uint32_t)data_register;
    STREAM(number, 0x0C) = is("from_ccm") ? 0x10000000 : (uint32_t)memory;
    STREAM(number, 0x00) = (channel + is("wrong_channel")) << 25 | 1 << 10 | sends << 6 | 1;
}

static bool uses_dma(void) {
    return is("dma") || is("old_flags") || is("no_dma_clock") || is("wrong_channel") ||
           is("from_ccm");
}

#ifdef F746
#include "stm32f746.h"
#else
#include "stm32f407.h"
#endif

void pause_ms(uint32_t length) {
    RCC(APB1ENR) |= 1;
    TIM2(0x2C) = 16000 * length - 1;
    TIM2(0x10) = 0;
    TIM2(0x00) = 1 << 3 | 1;  // one pulse
    while (!(TIM2(0x10) & 1)) continue;
}

void set_request(bool raised) {
    if (raised) pause_ms(1);
    TIM2(0x0C) = raised;
    NVIC_ISER(28);
}

void drive_wire(int wire, bool level) {
    int pin = wire == SDA_WIRE ? SDA : SCL;
    RCC(AHB1ENR) |= 1 << pin / 16;
    SET(pin, level);
    configure(pin, OUTPUT | OPEN_DRAIN, 0);
}

bool read_sda(void) { return PORT(SDA, 0x10) >> SDA % 16 & 1; }

void start_watchdog(uint32_t length_ms) {
    IWDG(0) = 0xCCCC;
    IWDG(0) = 0x5555;
    IWDG(4) = 3;  // 1 kHz
    IWDG(8) = length_ms - 1;
    feed_watchdog();
}

void feed_watchdog(void) { IWDG(0) = 0xAAAA; }

// The speed, the address, a byte to write, and how many to read. Prints the NACK and those.
static void i2c(void) {
    static volatile uint8_t in[4];
    uint32_t how = is("no_mode") ? INPUT : is("push_pull") ? ALTERNATE : ALTERNATE | OPEN_DRAIN;
    configure(is("other_pins") ? SDA + 2 : SDA, how, is("wrong_af") ? 2 : 4);
    configure(is("other_pins") ? SCL + 2 : SCL, how, 4);
    if (!is("no_clock")) RCC(APB1ENR) |= 1 << 21;
    set_up_i2c(numbers[0]);
    print_number(!transfer(numbers[1], numbers[2], in, numbers[3]));
    for (uint32_t index = 0; index < numbers[3]; index++) print_number(in[index]);
}

// PSC, ARR, CCR1, CR1 and CCER, on TIM3, or on TIM1 if the word begins with "tim1".
static void pwm(void) {
    bool advanced = is("tim1") || is("tim1_no_moe");
    uint32_t base = advanced ? 0x40010000 : 0x40000400;
    if (!is("no_clock")) RCC(advanced ? APB2ENR : APB1ENR) |= advanced ? 1 : 2;
    REGISTER(base + 0x28) = numbers[0];
    REGISTER(base + 0x2C) = numbers[1];
    REGISTER(base + 0x34) = numbers[2];
    REGISTER(base + 0x18) = (is("toggle") ? 3 : is("mode2") ? 7 : 6) << 4 | 1 << 3;
    REGISTER(base + 0x20) = numbers[4];
    if (!is("no_update")) REGISTER(base + 0x14) = 1;
    if (is("tim1")) REGISTER(base + 0x44) = 1 << 15;
    REGISTER(base + 0x00) = numbers[3] | 1;
    if (!is("no_mode"))
        configure(advanced ? LCD_EN : EN, ALTERNATE, advanced || is("wrong_af") ? 1 : 2);
}

// PLLCFGR, CFGR and the wait states. The console's speed changes too, which nothing minds.
static void clock(void) {
    RCC(0) |= 1 << 16;
    while (!(RCC(0) & 1 << 17)) continue;  // waits for the crystal
    RCC(4) = numbers[0];
    RCC(0) |= 1 << 24;
    while (!(RCC(0) & 1 << 25)) continue;
    if (!is("late")) FLASH(0) = numbers[2];
    RCC(8) = numbers[1] | 2;
    FLASH(0) = numbers[2];
    while ((RCC(8) & 0xC) != 8) continue;
    pause_ms(2);
}

// Lights the keypad for this many ticks of SysTick with this CSR.
static void systick(void) {
    configure(EN, OUTPUT, 0);
    SYSTICK(4) = numbers[0] - 1;
    SYSTICK(8) = 0;
    SYSTICK(0) = numbers[1];
    SET(EN, 1);
    while (!(SYSTICK(0) & 1 << 16)) continue;
    SET(EN, 0);
}

// A pin and how to configure it. Sets it high, and prints what it then reads.
static void pin(void) {
    configure(numbers[0], numbers[1], numbers[2]);
    SET(numbers[0], 1);  // sets the pin
    print_number(PORT(numbers[0], 0x10) >> numbers[0] % 16 & 1);
}

static void pulses(void) {
    configure(CLK, OUTPUT, 0);
    SET(CS, 1);
    configure(CS, OUTPUT, 0);
    pause_ms(12);
    SEND_PULSES();
}

static void key_interrupt(void) {
    EXTI(0x14) = 1 << KEY % 16;
    interrupts++;
}

// Counts the falling edges of 20 ms.
static void key(void) {
    configure(KEY, PULL_UP, 0);
    if (!is("no_clock")) RCC(APB2ENR) |= 1 << 14;
    set_field(&SYSCFG(0x14), 4, KEY % 4, KEY / 16);
    on_interrupt = key_interrupt;
    EXTI(0x0C) = EXTI(0x00) = 1 << KEY % 16;
    NVIC_ISER(40);
    print("armed ");
    pause_ms(20);
    print_number(interrupts);
}

// Feeds it after this many milliseconds. It counts from 127, at 256 µs a step, and opens at 95.
static void window(void) {
    RCC(APB1ENR) |= 1 << 11;
    WWDG(4) = 95;
    WWDG(0) = 0xFF;
    pause_ms(numbers[0]);
    WWDG(0) = 0xFF;
}

// Takes four bytes by DMA, and sends them back.
static void uart_dma(void) {
    static volatile char text[4];
    print("armed ");
    start_stream(5, 4, &USART(RDR), text, 4, false);
    USART(CR3) = 3 << 6;
    while (STREAM(5, 4)) continue;
    if (is("no_mode")) configure(TX, INPUT, 7);
    start_stream(6, 4, &USART(TDR), text, 4, true);
    pause_ms(1);
    USART(CR3) = 0;
    start_console();
}

// An address in the second sector, and a word to program there.
static void flash(void) {
    if (is("once")) start_watchdog(5);  // it brings the shell back, after a fault too
    FLASH(0x04) = 0x45670123;
    FLASH(0x04) = 0xCDEF89AB;
    if (is("erase")) FLASH(0x10) = 1 << 16 | 1 << 3 | 2;
    FLASH(0x10) = (is("byte") ? 0 : 2) << 8 | 1;
    if (is("byte") || is("wrong_size")) {
        *(volatile uint8_t *)numbers[0] = numbers[1];
    } else {
        REGISTER(numbers[0]) = numbers[1];
    }
    while (is("once")) continue;
    print_number(REGISTER(numbers[0]));
    FLASH(0x10) = 1u << 31;
}

// Sends by DMA from the first RAM that the data cache covers.
static void cached(void) {
    REGISTER(0x20010000) = 0;
    REGISTER(0xE000ED14) |= 1 << 16;
    if (is("cleaned_early")) REGISTER(0xE000EF68) = 0x20010000;
    REGISTER(0x20010000) = 'c';
    if (is("cleaned")) REGISTER(0xE000EF68) = 0x2001001F;
    if (is("other_line")) REGISTER(0xE000EF68) = 0x20010020;
    if (is("all_cleaned")) REGISTER(0xE000EF6C) = 0;
    if (is("invalidated")) REGISTER(0xE000EF5C) = 0x20010000;
    if (is("write_through")) REGISTER(0xE000EF9C) = 4;
    start_stream(6, 4, &USART(TDR), (void *)0x20010000, 1, true);
    USART(CR3) = 1 << 7;
    pause_ms(1);
}

// Copies by DMA into cached RAM, and invalidates that after this many milliseconds.
static void cached_copy(void) {
    REGISTER(0xE000ED14) |= 1 << 16;
    RCC(AHB1ENR) |= 1 << 22;
    REGISTER(0x40026414) = 1;
    REGISTER(0x40026418) = 0x08000000;
    REGISTER(0x4002641C) = 0x20010000;
    REGISTER(0x40026410) = 2 << 6 | 1;
    pause_ms(numbers[0]);
    REGISTER(0xE000EF5C) = 0x20010000;
    pause_ms(5);
}

#ifndef F746
// The linker puts it in the CCM, to which nothing copies it.
__attribute__((section(".ccm"), long_call, noinline)) static void in_the_ccm(void) {
    REGISTER(0x20010000) = 0;
}

static void call_ram(void) {
    start_watchdog(5);
    REGISTER(numbers[0]) = 0x4770;  // bx lr
    (numbers[0] == 0x10000000 ? in_the_ccm : (void (*)(void))(numbers[0] + 1))();
    print("survived ");
    for (;;) continue;
}
#endif

// Stops the clock of I2C1 this many turns after its address has begun to go out.
static void gated(void) {
    configure(SDA, ALTERNATE | OPEN_DRAIN, 4);
    configure(SCL, ALTERNATE | OPEN_DRAIN, 4);
    RCC(APB1ENR) |= 1 << 21;
    set_up_i2c(numbers[0]);
#ifdef F746
    I2C(CR2) = 0x70 | AUTOEND | START;
#else
    I2C(CR1) |= START;
    while (!(I2C(SR1) & 1)) continue;
    I2C(DR) = 0x70;
#endif
    spin(numbers[1]);
    RCC(APB1ENR) &= ~(1 << 21);
}

const Case cases[] = {
    CASE(cached_copy), CASE(gated),
#ifndef F746
    CASE(call_ram),
#endif
    CASE(cached),      CASE(i2c),   CASE(pwm),    CASE(clock),    CASE(systick), CASE(pin),
    CASE(pulses),      CASE(key),   CASE(window), CASE(uart_dma), CASE(flash),   {0},
};
