// The status LED shows green, and a key lights the keypad at half its current for 2 s.
#include "port.h"

enum { NCP5623 = 0x38, CURRENT = 0x20, GREEN = 0x60, FULL = 31, KEYPAD_MS = 2000 };

volatile uint32_t milliseconds;
volatile bool key_was_pressed;

static void print(const char *text) {
    while (*text) port_print(*text++);
}

int main(void) {
    port_start();
    bool answers = port_i2c_write(NCP5623, CURRENT | FULL) && port_i2c_write(NCP5623, GREEN | FULL);
    print(answers ? "ready\n" : "the status LED does not answer\n");

    for (uint32_t dark_at = 0;;) {
        if (key_was_pressed) {
            key_was_pressed = false;
            dark_at = milliseconds + KEYPAD_MS;
            port_dim_keypad(50);
        } else if (dark_at && milliseconds >= dark_at) {
            dark_at = 0;
            port_dim_keypad(0);
        }
        __asm volatile("wfi");
    }
}
