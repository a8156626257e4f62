// Sketches for the nRF52 include this to get Serial, which Arduino.h has here.
#pragma once
#include "Arduino.h"
