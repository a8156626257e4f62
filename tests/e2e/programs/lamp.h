#include <Wire.h>

class Lamp {
  public:
    explicit Lamp(TwoWire &bus) : wire(&bus) { pinMode(LED_BUILTIN, OUTPUT); }
    boolean begin();
    byte send(byte address, int count);

  private:
    TwoWire *wire;
};
