// New colours, as fast as a 400 kHz bus carries them.
#include <Wire.h>

uint8_t count;

void command(uint8_t value) {
  Wire.beginTransmission(0x38);
  Wire.write(value);
  Wire.endTransmission();
}

void setup() {
  Wire.begin();
  Wire.setClock(400000);
  command(0x3A);
}

void loop() {
  count++;
  for (int led = 0; led < 3; led++) command(0x40 + 0x20 * led + (count >> led & 31));
}
