// Libraries include this by name. All that the host offers is in Arduino.h.
#pragma once

#include "Arduino.h"
