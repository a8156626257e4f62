// The shell, and the cases that are about the CPU.
#include "shell.h"

uint32_t numbers[6];
void (*volatile on_interrupt)(void);
static char name[24], word[24];
static volatile uint32_t ticks;

static bool same(const char *one, const char *other) {
    while (*one && *one == *other) one++, other++;
    return *one == *other;
}

bool is(const char *which) { return same(word, which); }

void print(const char *text) {
    while (*text) put(*text++);
}

void print_number(uint32_t number) {
    for (int shift = 28; shift >= 0; shift -= 4) put("0123456789abcdef"[number >> shift & 15]);
    put(' ');
}

void spin(uint32_t turns) { __asm volatile("1: subs %0, #1; bne 1b" : "+r"(turns)::"cc"); }

void interrupt_handler(void) { on_interrupt(); }

void systick_handler(void) {
    ticks++;
    if (is("in_handler")) {
        while (ticks < 2) continue;  // waits for itself
    }
}

static void restart(void) {
    REGISTER(0xE000ED0C) = 0x05FA0004;  // SYSRESETREQ
    for (;;) continue;
}

static void peek(void) { print_number(REGISTER(numbers[0])); }

static void poke(void) {
    REGISTER(numbers[0]) = numbers[1];
    pause_ms(11);
}

// The watchdog brings the shell back.
static void fault(void) {
    start_watchdog(5);
    if (is("read")) print_number(REGISTER(0x3AFE0000));   // reads nothing
    if (is("undefined")) __builtin_trap();                // is undefined
    if (is("null")) on_interrupt();                       // calls null
    if (is("nowhere")) ((void (*)(void))0x30000001)();    // calls nothing
    if (is("fpu")) __asm volatile(".inst.w 0xEE300A00");  // adds floats
    if (is("breakpoint")) __asm volatile("bkpt 1");       // breaks
    print("survived ");
}

// Reads at this offset from an aligned address, in the way that the word names.
static void unaligned(void) {
    static uint32_t words[4];
#define READ(way, code)                                                  \
    if (is(way)) {                                                       \
        register uint32_t at __asm("r0") = (uint32_t)words + numbers[0]; \
        __asm volatile(code : "+r"(at)::"r2", "r3", "cc", "memory");     \
    }
    start_watchdog(5);
    REGISTER(0xE000ED88) = 0xF << 20;  // the FPU
    READ("word", "ldr r2, [r0]")
    READ("two_words", "ldrd r2, r3, [r0]")
    READ("multiple", "ldmia r0!, {r2, r3}")
    READ("exclusive", "ldrex r2, [r0]")
    READ("exclusive_byte", "ldrexb r2, [r0]")
    READ("float", ".inst.w 0xED900A00")
    READ("if_true", "cmp r0, r0; it eq; ldrdeq r2, r3, [r0]")
    READ("if_false", "cmp r0, r0; it ne; ldrdne r2, r3, [r0]")
    print("survived ");
    for (;;) continue;
}

// Prints whether SysTick, with the first number as its priority, gets past the second as BASEPRI.
static void base_priority(void) {
    REGISTER(0xE000ED20) = numbers[0] << 24;
    uint32_t before = ticks;
    for (int turn = 0; turn < 40; turn++) {
        __asm volatile("msr basepri, %0" ::"r"(numbers[1]));
        if (turn < 39) __asm volatile("msr basepri, %0" ::"r"(0));
    }
    REGISTER(0xE000ED04) = 1 << 26;
    spin(5);
    print_number(ticks - before);
}

// Prints whether the DWT counts cycles.
static void cycles(void) {
    REGISTER(0xE000EDFC) = 1 << 24;
    if (is("unlocked")) REGISTER(0xE0001FB0) = 0xC5ACCE55;
    REGISTER(0xE0001000) = 1;
    spin(5);
    print_number(REGISTER(0xE0001004) != 0);
}

static void hang(void) {
    SYSTICK(4) = 15999;
    SYSTICK(0) = 7;
    if (is("in_handler")) pause_ms(5);
    if (is("no_handler")) REGISTER(0xE000ED04) = 1 << 28;  // PendSV
    __asm volatile("cpsid i");
    if (is("spin")) {
        while (ticks < 5) continue;  // waits for ticks
    }
    if (is("briefly")) {
        for (int turn = 0; turn < 20; turn++) {
            while (!(SYSTICK(0) & 1 << 16)) continue;
        }
        __asm volatile("cpsie i");
        while (ticks < 5) continue;
    }
    SYSTICK(0) = 0;
    REGISTER(0xE000ED04) = 1 << 25;             // SysTick is no longer pending
    while (is("sleep")) __asm volatile("wfi");  // sleeps for ever
}

static void leave_the_flag(void) {
    if (SYSTICK(0) & 1 << 16 && --numbers[0] == 0) set_request(false);
}

// The handler clears its flag only after this many ticks, each of this many cycles.
static void stuck(void) {
    on_interrupt = leave_the_flag;
    SYSTICK(4) = numbers[1] - 1;
    SYSTICK(0) = 5;
    start_watchdog(150);
    set_request(true);
    for (;;) continue;
}

// Feeds it ten times, with this pause before each.
static void watchdog(void) {
    start_watchdog(numbers[0]);
    for (int turn = 0; turn < 10; turn++) {
        pause_ms(numbers[1]);  // starves the watchdog
        feed_watchdog();
    }
}

static void systick_sleep(void) {
    SYSTICK(4) = 63999;
    SYSTICK(0) = 7;
    __asm volatile("wfi");
}

static bool clock_bit(bool bit) {
    drive_wire(SDA_WIRE, bit);
    spin(40);
    drive_wire(SCL_WIRE, 1);
    spin(40);
    bit = read_sda();
    drive_wire(SCL_WIRE, 0);
    return bit;
}

// Writes an address byte and a data byte by GPIO, and prints the two ACK bits.
static void bit_bang(void) {
    drive_wire(SDA_WIRE, 0);
    spin(40);
    drive_wire(SCL_WIRE, 0);
    for (int index = 0; index < 2; index++) {
        for (int bit = 7; bit >= 0; bit--) clock_bit(numbers[index] >> bit & 1);
        print_number(clock_bit(1));
    }
    drive_wire(SDA_WIRE, 0);
    drive_wire(SCL_WIRE, 1);
    spin(40);
    drive_wire(SDA_WIRE, 1);
}

// Waits with interrupts off until something outside pulls SDA low.
static void poll_pin(void) {
    drive_wire(SDA_WIRE, 1);
    __asm volatile("cpsid i");
    while (read_sda()) continue;
}

static const Case shared[] = {
    CASE(systick_sleep), CASE(bit_bang),
    CASE(poll_pin),      CASE(restart),
    CASE(peek),          CASE(poke),
    CASE(fault),         CASE(hang),
    CASE(watchdog),      CASE(unaligned),
    CASE(base_priority), CASE(cycles),
    CASE(stuck),         {0},
};

static char read_word(char *into) {
    char character;
    while ((character = get()) > ' ') *into++ = character;
    *into = 0;
    return character;
}

static void run_from(const Case *table) {
    for (; table->name; table++) {
        if (same(table->name, name)) table->run();
    }
}

int main(void) {
    start_console();
    for (;;) {
        print("done\n");
        read_word(name);
        char after = read_word(word), digits[12];
        for (uint32_t *number = numbers; after == ' '; number++) {
            after = read_word(digits);
            *number = 0;
            for (char *at = digits; *at; at++) *number = *number << 4 | (*at % 16 + *at / 64 * 9);
        }
        run_from(shared);
        run_from(cases);
    }
}
