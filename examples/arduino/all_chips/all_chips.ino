// Drives the four chips of the demo board. It builds unchanged for an Uno and for the host.
#include <Wire.h>

const byte RGB = 0x38;
const byte BACKLIGHT_CS = 4, BACKLIGHT_CLOCK = 5, PANEL_CS = 6, PANEL_CLOCK = 7, KEYPAD_EN = 9;

void command(byte value) {
    Wire.beginTransmission(RGB);
    Wire.write(value);
    if (Wire.endTransmission() != 0) Serial.println(F("no ACK"));
}

void setLevel(byte cs, byte clock, byte level) {
    digitalWrite(cs, HIGH);  // before pinMode, so that CS does not glitch low
    pinMode(cs, OUTPUT);
    pinMode(clock, OUTPUT);
    digitalWrite(cs, LOW);
    for (byte pulse = 0; pulse < level; pulse++) {
        digitalWrite(clock, HIGH);
        digitalWrite(clock, LOW);
    }
    digitalWrite(cs, HIGH);
}

void setup() {
    Serial.begin(115200);
    Wire.begin();
    Wire.setClock(400000);
    command(0x40 + 31);  // orange
    command(0x60 + 12);
    command(0x20 + 20);  // from step 20,
    command(0xA0 + 29);  // fade up to 29,
    command(0xE0 + 2);   // at 16 ms a step
    setLevel(BACKLIGHT_CS, BACKLIGHT_CLOCK, 5);
    setLevel(PANEL_CS, PANEL_CLOCK, 3);
    analogWrite(KEYPAD_EN, 64);
    Serial.println(F("ready"));
}

void loop() {
    if (millis() > 100) digitalWrite(KEYPAD_EN, HIGH);
}
