// Firmware that runs one case for each line on its UART, so that many tests share a start of
// Renode. A line has the case's name, a word, and numbers in hex. The answer ends with "done".
#include <stdbool.h>
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define NVIC_ISER(irq) (REGISTER(0xE000E100 + (irq) / 32 * 4) = 1u << (irq) % 32)
#define SYSTICK(offset) REGISTER(0xE000E010 + (offset))

// Every case is a function, which the table of its MCU names.
typedef struct {
    const char *name;
    void (*run)(void);
} Case;
#define CASE(name) \
    { #name, name }

extern const Case cases[];
extern uint32_t numbers[6];
// The interrupt handler calls it.
extern void (*volatile on_interrupt)(void);

// Whether the line's word is this one. It names a variant of the case, or the mistake to make.
bool is(const char *word);
void print(const char *text);
void print_number(uint32_t number);
// Three cycles a turn.
void spin(uint32_t turns);
void pause_ms(uint32_t length);

// Two pulses for an NCP5008, with this many turns of the delay loop between them.
#define SEND_PULSES()                     \
    do {                                  \
        SET(CS, 0);                       \
        spin(30);                         \
        SET(CLK, 1);                      \
        SET(CLK, 0);                      \
        if (numbers[0]) spin(numbers[0]); \
        SET(CLK, 1);                      \
        SET(CLK, 0);                      \
        spin(30);                         \
        SET(CS, 1);                       \
    } while (0)

// Each MCU has its own.
void start_console(void);
void put(char character);
char get(void);
enum { SDA_WIRE, SCL_WIRE };
void drive_wire(int wire, bool level);
bool read_sda(void);
// Raises an interrupt by a peripheral's flag, or clears that flag.
void set_request(bool raised);
void start_watchdog(uint32_t length_ms);
void feed_watchdog(void);
