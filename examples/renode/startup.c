// The vector table and the start of a Cortex-M4, with no library.
#include <stdint.h>

extern uint32_t data_image[], data_start[], data_end[], bss_end[], stack_top[];
int main(void);

void reset_handler(void) {
    const uint32_t *from = data_image;
    for (volatile uint32_t *to = data_start; to < bss_end; to++) *to = to < data_end ? *from++ : 0;
    main();
    for (;;) __asm volatile("wfi");
}

void default_handler(void) {
    for (;;) {
    }
}

void systick_handler(void) __attribute__((weak, alias("default_handler")));
// Every peripheral's interrupt leads here.
void interrupt_handler(void) __attribute__((weak, alias("default_handler")));

__attribute__((section(".vectors"), used)) static void *const vectors[114] = {
    stack_top,
    reset_handler,
    [2 ... 14] = default_handler,
    systick_handler,
    [16 ... 113] = interrupt_handler,
};
