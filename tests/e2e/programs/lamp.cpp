#include "lamp.h"

#include <wiring_private.h>

static const uint8_t STEPS[] PROGMEM = {0x20};

boolean Lamp::begin() {
    wire->begin();
    return send(0x38, 0) == 0;
}

// Sends the current steps 0, 1, 2... with a filler after each.
byte Lamp::send(byte address, int count) {
    Stream &out = *wire;
    wire->beginTransmission(address);
    for (int i = 0; i < count; i++) out.write(i % 2 ? 0 : pgm_read_byte(STEPS) + i / 2);
    return wire->endTransmission();
}
