// Prints what must be the same on the host core and on the AVR's, and leaves the pins in a state.
#include <EEPROM.h>
#include <SPI.h>
#include <Wire.h>

#define SHOW(...) (Serial.print(F(#__VA_ARGS__ " is ")), Serial.println(__VA_ARGS__))

void numbers() {
  char text[24];
  SHOW(3.5, 0); SHOW(0.375, 2); SHOW(NAN); SHOW(-INFINITY); SHOW(5e10); SHOW(-0.004);
  SHOW(66, 0); SHOW('B', HEX); SHOW((byte)250); SHOW(-7L, HEX); SHOW(round(-3.5)); SHOW(round(9.0) / 2);
  SHOW(map(-3, 0, 7, 0, 5)); SHOW(min(4, 3.5)); SHOW(abs(-1.5)); SHOW(word(2, 3));
  SHOW(random(500)); randomSeed(7); SHOW(random(10, 900));
  SHOW(itoa(-45, text, 10)); SHOW(ultoa(255, text, 2)); SHOW(dtostrf(2.25, 7, 3, text));
}

void strings() {
  String text = "  Red,Green ";
  text.trim(); text.replace("Green", "blue"); text.remove(0, 1); text.toUpperCase();
  SHOW(text); SHOW(text.lastIndexOf('E')); SHOW(text.substring(4, 1)); SHOW(text.endsWith("UE"));
  SHOW(String(1.5f) + 2 + 'x'); SHOW(String("7.5 V").toFloat()); SHOW(String(200, HEX));
}

void bus() {
  Wire.begin();
  SHOW(digitalRead(SDA)); SHOW(digitalRead(SCL));
  Wire.beginTransmission(0x38); Wire.write(0x3A); SHOW(Wire.endTransmission(false));
  Wire.beginTransmission(0x38); Wire.write(0x6F); SHOW(Wire.endTransmission());
  Wire.beginTransmission(0x11); SHOW(Wire.endTransmission());
  SHOW(Wire.requestFrom(0x38, 1)); SHOW(Wire.read());
}

void timing() {
  Serial.flush(); Serial.begin(9600);
  unsigned long began = millis();
  Serial.println(F("forty-five bytes at 9600 baud take 47 ms..."));
  Serial.flush(); SHOW((millis() - began) / 10);
  began = millis(); Serial.parseInt(); SHOW((millis() - began + 50) / 100);
}

void pins() {
  analogWrite(9, 100); digitalRead(9);  // stops the PWM
  digitalWrite(10, HIGH); SPI.begin();
  SPI.beginTransaction(SPISettings(1000000, MSBFIRST, SPI_MODE0));
  digitalWrite(10, LOW); SPI.transfer(0b01010100); digitalWrite(10, HIGH);
  analogWrite(3, 51); pinMode(3, OUTPUT);  // does not
}

void setup() {
  Serial.begin(115200);
  numbers(); strings(); bus(); pins(); timing();
  SHOW(EEPROM.read(5)); EEPROM.put(5, 1.5f); SHOW(EEPROM.read(8));
}

void loop() { delay(100); }
