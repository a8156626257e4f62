// Cases for the nRF52840, by the sequences of its product specification.
#include "shell.h"

#define BLOCK(id, offset) REGISTER(0x40000000 + 0x1000 * (id) + (offset))
#define CLOCK(offset) BLOCK(0, offset)
#define UART(offset) BLOCK(2, offset)
#define TWI(offset) BLOCK(3, offset)
#define GPIOTE(offset) BLOCK(6, offset)
#define TIMER0(offset) BLOCK(8, offset)
#define TIMER1(offset) BLOCK(9, offset)
#define RTC(offset) BLOCK(11, offset)
#define WDT(offset) BLOCK(16, offset)
#define PWM(offset) BLOCK(28, offset)
#define NVMC(offset) BLOCK(30, offset)
#define PPI(offset) BLOCK(31, offset)
#define PORT(pin, offset) REGISTER(0x50000000 + (pin) / 32 * 0x300 + (offset))
#define PIN_CNF(pin) PORT(pin, 0x700 + (pin) % 32 * 4)
#define SET(pin, level) (PORT(pin, (level) ? 0x508 : 0x50C) = 1u << (pin) % 32)

enum { TX = 6, RX = 8, NFC_EN = 9, KEY = 11, EN = 13, SDA = 26, SCL = 27, CS = 36, CLK = 37 };
enum { SHORTS = 0x200, INTENSET = 0x304, INTENCLR = 0x308, ENABLE = 0x500 };
enum { STARTRX = 0, STARTTX = 8, STOP = 0x14, RESUME = 0x20, STOPPED = 0x104, ERROR = 0x124 };
enum { RXDREADY = 0x108, TXDSENT = 0x11C, ERRORSRC = 0x4C4, RXD = 0x518, TXD = 0x51C };
enum { RXD_PTR = 0x534, RXD_MAXCNT = 0x538, TXD_PTR = 0x544, TXD_MAXCNT = 0x548 };

static volatile uint32_t interrupts;

static void await(volatile uint32_t *event) {
    while (!*event) continue;  // waits for an event
    *event = 0;
}

void start_console(void) {
    UART(0x50C) = TX;
    UART(0x514) = RX;
    UART(0x524) = 0x10000000;  // 1 Mbaud
    UART(ENABLE) = 4;
    UART(STARTTX) = UART(STARTRX) = 1;
}

void put(char character) {
    UART(TXD) = character;
    await(&UART(TXDSENT));
}

char get(void) {
    await(&UART(RXDREADY));
    return UART(RXD);
}

void pause_ms(uint32_t length) {
    TIMER0(0x508) = 3;  // 32 bits
    TIMER0(0x540) = 1000 * length;
    TIMER0(SHORTS) = 0x101;
    TIMER0(0) = 1;
    await(&TIMER0(0x140));
}

void set_request(bool raised) {
    TIMER0(0x140) = raised;
    TIMER0(INTENSET) = 1 << 16;
    NVIC_ISER(8);
}

void drive_wire(int wire, bool level) {
    int pin = wire == SDA_WIRE ? SDA : SCL;
    SET(pin, level);
    PIN_CNF(pin) = 6 << 8 | 1;  // open drain
}

bool read_sda(void) { return PORT(SDA, 0x510) >> SDA & 1; }

void start_watchdog(uint32_t length_ms) {
    WDT(0x504) = length_ms * 32768 / 1000;
    WDT(0) = 1;
}

void feed_watchdog(void) { WDT(0x600) = 0x6E524635; }

static void connect_twi(uint32_t enable) {
    TWI(0x508) = is("swapped") ? SDA : SCL;
    if (!is("no_psel")) TWI(0x50C) = is("swapped") ? SCL : SDA;
    TWI(0x524) = numbers[0];
    TWI(0x588) = numbers[1];
    TWI(ENABLE) = is("disabled") ? 0 : enable;
}

static void twim_interrupt(void) {
    if (TWI(ERROR)) TWI(STOP) = 1;
    interrupts += TWI(STOPPED);
    TWI(ERROR) = TWI(STOPPED) = 0;
}

static void twim_transfer(const volatile uint8_t *out, int sent, volatile uint8_t *in, int read) {
    TWI(TXD_PTR) = (uint32_t)out;
    TWI(TXD_MAXCNT) = sent;
    TWI(RXD_PTR) = (uint32_t)in;
    TWI(RXD_MAXCNT) = read;
    TWI(SHORTS) = read ? 1 << 7 | 1 << 12 : 1 << 9;
    interrupts = 0;
    TWI(STARTTX) = 1;  // starts TWIM
    if (is("interrupt")) {
        while (!interrupts) __asm volatile("wfe");
    } else if (is("blind")) {
        await(&TWI(STOPPED));
    } else if (!is("disabled")) {
        while (!TWI(STOPPED)) {
            if (TWI(ERROR)) TWI(STOP) = 1;
        }
        TWI(STOPPED) = TWI(ERROR) = 0;
    }
}

// FREQUENCY, the address, a byte to write, and how many to read. Prints ERRORSRC and those.
static void twim(void) {
    static const uint8_t in_flash[] = {0x3F};
    volatile uint8_t out = numbers[2], in[4] = {0};
    connect_twi(6);
    if (is("interrupt")) {
        on_interrupt = twim_interrupt;
        TWI(INTENSET) = 1 << 1 | 1 << 9;
        NVIC_ISER(3);
    }
    twim_transfer(is("from_flash") ? in_flash : &out, 1, in, numbers[3]);
    print_number(TWI(ERRORSRC));
    for (uint32_t index = 0; index < numbers[3]; index++) print_number(in[index]);
}

// As twim, with the controller that has no DMA.
static void twi(void) {
    uint8_t in[4] = {0};
    connect_twi(5);
    TWI(TXD) = numbers[2];
    TWI(STARTTX) = 1;
    while (!TWI(TXDSENT) && !TWI(ERROR)) continue;
    uint32_t count = TWI(ERROR) ? 0 : numbers[3];
    for (uint32_t index = 0; index < count; index++) {
        TWI(SHORTS) = index + 1 == count ? 2 : 1;  // from BB to STOP or to SUSPEND
        TWI(index ? RESUME : STARTRX) = 1;
        await(&TWI(RXDREADY));
        in[index] = TWI(RXD);
    }
    if (!count) TWI(STOP) = 1;
    await(&TWI(STOPPED));
    print_number(TWI(ERRORSRC));
    for (uint32_t index = 0; index < numbers[3]; index++) print_number(in[index]);
}

// PRESCALER, COUNTERTOP and a value. A fade plays two values for 20 periods each, twice.
static void pwm(void) {
    static volatile uint16_t values[2];
    values[0] = numbers[2];
    values[1] = numbers[2] + 250;
    PIN_CNF(EN) = 1;
    if (!is("no_psel")) PWM(0x560) = EN;
    PWM(0x504) = is("centred");
    PWM(0x50C) = numbers[0];
    PWM(0x508) = numbers[1];
    PWM(ENABLE) = !is("disabled");
    for (int sequence = 0; sequence <= 0x20; sequence += 0x20) {
        PWM(0x520 + sequence) = (uint32_t)values;
        PWM(0x524 + sequence) = is("fade") ? 2 : 1;
        PWM(0x528 + sequence) = 19;
    }
    PWM(0x514) = is("fade");
    PWM(8) = 1;  // starts the PWM
    if (is("fade")) await(&PWM(0x11C));
}

// PWM of 1 kHz from TIMER1, through the PPI and GPIOTE, with this many microseconds high.
static void ppi(void) {
    GPIOTE(0x510) = 3 | EN << 8 | 3 << 16 | 1 << 20;
    TIMER1(0x540) = numbers[0];
    TIMER1(0x544) = 1000;
    TIMER1(SHORTS) = 2;
    for (int channel = 0; channel < 2; channel++) {
        PPI(0x510 + 8 * channel) = (uint32_t)&TIMER1(0x140 + 4 * channel);
        PPI(0x514 + 8 * channel) = (uint32_t)&GPIOTE(0);
    }
    PPI(0x504) = 3;
    TIMER1(0) = 1;
}

// A pin and its PIN_CNF. Sets it high, and prints what it then reads.
static void pin(void) {
    PIN_CNF(numbers[0]) = numbers[1];
    SET(numbers[0], 1);  // sets the pin
    print_number(PORT(numbers[0], 0x510) >> numbers[0] % 32 & 1);
}

static void pulses(void) {
    SET(CS, 1);
    PIN_CNF(CS) = PIN_CNF(CLK) = 1;
    pause_ms(1);
    SEND_PULSES();
}

static void key_interrupt(void) {
    GPIOTE(0x100) = GPIOTE(0x17C) = 0;
    interrupts++;
}

// Counts the falling edges of 20 ms.
static void key(void) {
    PIN_CNF(KEY) = 3 << 2 | (is("channel") ? 0 : 3 << 16);
    if (is("channel")) GPIOTE(0x510) = 1 | KEY << 8 | 2 << 16;
    on_interrupt = key_interrupt;
    GPIOTE(INTENSET) = 1 | 1u << 31;
    NVIC_ISER(6);
    print("armed ");
    if (is("off")) CLOCK(0x500) = 1;
    pause_ms(20);
    print_number(interrupts);
}

// Sleeps for this many ticks of the RTC, with its interrupt masked, as FreeRTOS's port does.
static void rtc(void) {
    if (!is("no_clock")) CLOCK(8) = 1;
    RTC(0x540) = numbers[0];
    RTC(INTENSET) = 1 << 16;
    RTC(0) = 1;
    REGISTER(0xE000ED10) = 1 << 4;  // SEVONPEND
    while (!is("no_clock") && !RTC(0x140)) __asm volatile("wfe");
    print_number(RTC(0x504));
}

// Takes four bytes by EasyDMA, and sends them back.
static void uarte(void) {
    static volatile char text[4];
    print("armed ");
    UART(ENABLE) = 0;
    UART(ENABLE) = 8;
    UART(RXD_PTR) = UART(TXD_PTR) = (uint32_t)text;
    UART(RXD_MAXCNT) = UART(TXD_MAXCNT) = 4;
    UART(STARTRX) = 1;
    await(&UART(0x110));
    if (is("no_psel")) UART(0x50C) = ~0u;
    UART(STARTTX) = 1;
    await(&UART(0x120));
    UART(ENABLE) = UART(RXDREADY) = UART(TXDSENT) = 0;
    start_console();
}

// An address and a word to program there.
static void flash(void) {
    if (is("erase")) {
        NVMC(0x504) = 2;
        NVMC(0x508) = numbers[0];
    }
    NVMC(0x504) = 1;
    if (is("wrong_size")) {
        start_watchdog(5);
        *(volatile uint8_t *)numbers[0] = numbers[1];  // writes a byte
    }
    REGISTER(numbers[0]) = numbers[1];
    print_number(REGISTER(numbers[0]));
    NVMC(0x504) = 0;
}

static void softdevice(void) {
    start_watchdog(5);
    __asm volatile("svc 0x12");
}

const Case cases[] = {
    CASE(twim), CASE(twi), CASE(pwm),   CASE(ppi),   CASE(pin),        CASE(pulses),
    CASE(key),  CASE(rtc), CASE(uarte), CASE(flash), CASE(softdevice), {0},
};
