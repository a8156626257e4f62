// 1 Hz on the demo board's NCP5006.
const int ENABLE = 9;

void setup() { pinMode(ENABLE, OUTPUT); }

void loop() {
  digitalWrite(ENABLE, HIGH);
  delay(500);
  digitalWrite(ENABLE, LOW);
  delay(500);
}
