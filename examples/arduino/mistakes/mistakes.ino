// Two mistakes that leave the LEDs of the demo board dark.
#include <Wire.h>

const byte CS = 4, CLOCK = 5;

void setup() {
    Wire.begin();
    Wire.beginTransmission(0x38);
    Wire.write(0x3F);
    Wire.write(0x5F);  // a second command in the frame
    Wire.endTransmission();

    digitalWrite(CS, HIGH);
    pinMode(CS, OUTPUT);
    pinMode(CLOCK, OUTPUT);
    digitalWrite(CS, LOW);
    shiftOut(MOSI, CLOCK, MSBFIRST, 5);  // eight pulses, not five
    digitalWrite(CS, HIGH);
}

void loop() {}
