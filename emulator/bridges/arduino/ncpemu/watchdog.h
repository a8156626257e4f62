// A watchdog that the sketch must feed.
#pragma once
#include "api_32_bit.h"

namespace ncpemu_arduino {

class Watchdog {
  public:
    void feed(uint32_t timeout_ms) {
        if (!timer) timer = new_timer(IN_A_HANDLER);
        spend(1000);
        start_timer(timer, timeout_ms * 1000000ull, 0, [] {
            restart("The watchdog has reset the MCU, since it was not fed in time.");
        });
    }

    void stop() {
        if (timer) stop_timer(timer);
    }

  private:
    SoftTimer *timer = NULL;
};

}  // namespace ncpemu_arduino
