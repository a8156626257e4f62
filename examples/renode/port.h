// What the lamp needs of an MCU.
#include <stdbool.h>
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

// Interrupts change these.
extern volatile uint32_t milliseconds;
extern volatile bool key_was_pressed;

void port_start(void);
void port_print(char character);
// Says whether the chip ACKed.
bool port_i2c_write(uint8_t address, uint8_t byte);
void port_dim_keypad(uint32_t percent);
