// I²C on two open-drain pins of the ncp5623b board. It reads each ACK.
const int DATA = 2, CLOCK = 3;
uint8_t count;

void drive(int pin, bool level) { pinMode(pin, level ? INPUT : OUTPUT); }

void send(uint8_t value) {
  for (int bit = 7; bit >= -1; bit--) {
    drive(DATA, bit < 0 || value >> bit & 1);
    drive(CLOCK, HIGH);
    if (bit < 0) digitalRead(DATA);
    drive(CLOCK, LOW);
  }
}

void command(uint8_t value) {
  drive(DATA, LOW), drive(CLOCK, LOW);
  send(0x38 << 1), send(value);
  drive(DATA, LOW), drive(CLOCK, HIGH), drive(DATA, HIGH);
}

void setup() { command(0x3A); }

void loop() { command(0x40 | (count++ & 31)); }
