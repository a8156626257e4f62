// The everyday API, with a library in a source file of its own.
#include <assert.h>

#include "lamp.h"

Lamp lamp(Wire);

void setup() {
    Serial.begin(9600);
    lamp.begin();
    assert(lamp.send(0x38, 40) == 0 && Wire.getWriteError() && lamp.send(0x39, 1) == 2);
    assert(Wire.requestFrom(0x39, 2) == 0 && !Wire.available() && Wire.read() == -1);

    digitalWrite(9, HIGH);
    assert(digitalRead(9) == LOW);
    pinMode(9, OUTPUT);
    pinMode(2, INPUT_PULLUP);
    assert(digitalRead(9) == HIGH && digitalRead(2) == HIGH && digitalRead(3) == LOW);
    analogWrite(9, 51);

    unsigned long began = millis();
    for (long i = 0; i < 600000; i++) delay(1);
    while (millis() - began < 660000) {}
    Serial.println(millis() - began);
    Serial.print(String("a") + 1 + 'b' + 2.5 + F("c"));
    Serial.print(' ');
    Serial.print((byte)255, HEX);
    Serial.print(-3);
    Serial.print(B101 + word(1, 2) + map(5, 0, 10, 0, 100) + constrain(min(9, 8L), 0, max(1u, 7)));
    Serial.println(PI, 3);
    exit(0);
}

void loop() {}
