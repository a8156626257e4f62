// What the RP2040's core adds to Arduino's API.
#pragma once
#include <deque>

#include "watchdog.h"

typedef uint8_t pin_size_t;
void analogWriteRange(uint32_t range);
inline void analogWriteFreq(uint32_t frequency_hz) { analogWriteFrequency(frequency_hz); }
inline void sleep_ms(uint32_t ms) { delay(ms); }
inline void sleep_us(uint32_t us) { delayMicroseconds(us); }

namespace ncpemu_arduino {

int running_core();
void wait_until(std::function<bool()> is_ready);

// Each core has a queue of eight words, which the other fills.
class Fifo {
  public:
    int available() const { return yield(), (int)words(running_core()).size(); }

    void push(uint32_t word) const {
        std::deque<uint32_t> &others = words(!running_core());
        wait_until([&] { return others.size() < LENGTH; });
        others.push_back(word);
    }

    uint32_t pop() const {
        std::deque<uint32_t> &own = words(running_core());
        wait_until([&] { return !own.empty(); });
        uint32_t word = own.front();
        own.pop_front();
        return word;
    }

    bool push_nb(uint32_t word) const {
        if (words(!running_core()).size() == LENGTH) return yield(), false;
        return push(word), true;
    }

    bool pop_nb(uint32_t *word) const {
        if (!available()) return false;
        return *word = pop(), true;
    }

  private:
    enum { LENGTH = 8 };

    static std::deque<uint32_t> &words(int core) {
        static std::deque<uint32_t> *const both = new std::deque<uint32_t>[2];
        return both[core];
    }
};

class Rp2040 {
  public:
    Fifo fifo;

    void reboot() const { ncpemu_arduino::restart("The sketch has called rp2040.reboot()."); }
    void restart() const { reboot(); }
    uint32_t f_cpu() const { return F_CPU; }
    int cpuid() const { return running_core(); }

    void wdt_begin(uint32_t length_ms) {
        timeout_ms = length_ms < LONGEST_MS ? length_ms : (uint32_t)LONGEST_MS;
        watchdog.feed(timeout_ms);
    }

    void wdt_reset() {
        if (timeout_ms) watchdog.feed(timeout_ms);
    }

  private:
    enum { LONGEST_MS = 8388 };
    uint32_t timeout_ms = 0;
    Watchdog watchdog;
};

}  // namespace ncpemu_arduino

__attribute__((weak)) ncpemu_arduino::Rp2040 rp2040;
