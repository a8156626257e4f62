// `ncpemu run` compiles the core once, apart from the sketch.
#define NCPEMU_IS_THE_CORE
#include "../Arduino.h"
