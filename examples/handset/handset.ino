// A handset on the demo board: an RGB status LED on an NCP5623, and a keypad light on an NCP5006.
//
// - At power-on the status LED shows red, green and blue for 300 ms each, and then stays green.
// - A key lights the keypad. Ten seconds after the last press, it fades out over one second.
// - Below 3.3 V, the status LED gives three red flashes every 2 s, and the keypad stays dark.
// - A brown-out clears the NCP5623's registers, so the firmware sets them again afterwards.
#include <Wire.h>

const int KEY = 2, KEYPAD = 9, BATTERY = A0;
const byte STATUS = 0x38, CURRENT = 0x20, CURRENT_STEP = 20, FULL = 31;
const byte CHANNELS[] = {0x40, 0x60, 0x80};
enum Color { RED, GREEN, BLUE, DARK };

const unsigned long BOOT_STEP_MS = 300, TIME_OUT_MS = 10000, FADE_MS = 1000;
const unsigned long FLASH_MS = 100, CODE_PERIOD_MS = 2000, CODE_FLASHES = 3;
const long LOW_MV = 3300, BROWN_OUT_MV = 2500;

Color shown = DARK;
bool isConfigured, wasLow, wasPressed;
unsigned long lowSince, pressedAt;

bool command(byte value) {
    Wire.beginTransmission(STATUS);
    Wire.write(value);
    return Wire.endTransmission() == 0;
}

void show(Color color) {
    if (!isConfigured) {
        isConfigured = command(CURRENT + CURRENT_STEP);
        shown = DARK;
    }
    if (color == shown) return;
    if (shown != DARK) command(CHANNELS[shown]);
    if (color != DARK) command(CHANNELS[color] + FULL);
    shown = color;
}

Color lowBatteryCode(unsigned long elapsed) {
    unsigned long slot = elapsed % CODE_PERIOD_MS / FLASH_MS;
    return slot < 2 * CODE_FLASHES && slot % 2 == 0 ? RED : DARK;
}

int keypadLevel(unsigned long idle) {
    if (idle < TIME_OUT_MS) return 255;
    if (idle >= TIME_OUT_MS + FADE_MS) return 0;
    return 255 - 255 * (idle - TIME_OUT_MS) / FADE_MS;
}

void setup() {
    Serial.begin(115200);
    Wire.begin();
    pinMode(KEY, INPUT_PULLUP);
    pinMode(KEYPAD, OUTPUT);
    for (int color = RED; color <= BLUE; color++) {
        show(Color(color));
        delay(BOOT_STEP_MS);
    }
    Serial.println("ready");
}

void loop() {
    unsigned long now = millis();
    long batteryMv = analogRead(BATTERY) * 5000L / 1023;
    bool isLow = batteryMv < LOW_MV;
    if (isLow && !wasLow) lowSince = now;
    wasLow = isLow;

    if (digitalRead(KEY) == LOW) {
        wasPressed = true;
        pressedAt = now;
    }
    analogWrite(KEYPAD, wasPressed && !isLow ? keypadLevel(now - pressedAt) : 0);

    if (batteryMv < BROWN_OUT_MV) {
        isConfigured = false;
    } else {
        show(isLow ? lowBatteryCode(now - lowSince) : GREEN);
    }
    delay(10);
}
