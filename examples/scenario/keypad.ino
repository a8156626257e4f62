// A key on pin 2 lights the keypad's backlight, which goes off 30 s after the last press.
const int KEY = 2, BACKLIGHT = 9;
const unsigned long TIME_OUT_MS = 30000;

volatile bool pressed;
bool lit;
unsigned long pressedAt;

void onKey() { pressed = true; }

void setup() {
  Serial.begin(115200);
  pinMode(KEY, INPUT_PULLUP);
  pinMode(BACKLIGHT, OUTPUT);
  attachInterrupt(digitalPinToInterrupt(KEY), onKey, FALLING);
  Serial.println("ready");
}

void loop() {
  if (pressed) {
    pressed = false;
    lit = true;
    pressedAt = millis();
  }
  if (lit && millis() - pressedAt >= TIME_OUT_MS) lit = false;
  digitalWrite(BACKLIGHT, lit);
  delay(10);
}
