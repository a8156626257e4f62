// Blinks green at 2 Hz. The key on pin 2 turns it yellow, and dims the keypad with software PWM.
#include <Wire.h>

void command(byte value) {
    Wire.beginTransmission(0x38);
    Wire.write(value);
    Wire.endTransmission();
}

void setup() {
    Serial.begin(115200);
    Wire.begin();
    pinMode(2, INPUT_PULLUP);
    pinMode(9, OUTPUT);
    command(0x34);
    Serial.println("ready");
    while (digitalRead(2) == HIGH) {
        command(0x7F);
        delay(100);
        command(0x60);
        delay(400);
    }
    command(0x5F);
    command(0x7F);
    Serial.println("pressed");
}

void loop() {
    digitalWrite(9, HIGH);
    delayMicroseconds(1250);
    digitalWrite(9, LOW);
    delayMicroseconds(3750);
}
