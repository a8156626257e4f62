// The ESP32's hardware timers, in the calls of both versions of its core.
#pragma once
#include "api_32_bit.h"

class hw_timer_t {
  public:
    double tick_ns;
    uint64_t alarm_ticks = 0;
    bool reloads = false, armed = false;
    std::function<void()> handler;

    explicit hw_timer_t(double frequency_hz) : tick_ns(1e9 / frequency_hz) {}

    uint64_t read() const {
        return (uint64_t)(((counting ? ncpemu_arduino::now_ns() : stopped_ns) - zero_ns) / tick_ns);
    }

    void write(uint64_t ticks) {
        zero_ns = (counting ? ncpemu_arduino::now_ns() : stopped_ns) - (uint64_t)(ticks * tick_ns);
        plan();
    }

    void count(bool on) {
        uint64_t ticks = read();
        counting = on, stopped_ns = ncpemu_arduino::now_ns();
        write(ticks);
    }

    void plan() {
        if (!(armed && counting)) return ncpemu_arduino::stop_timer(timer);
        uint64_t period_ns = (uint64_t)(alarm_ticks * tick_ns),
                 passed_ns = ncpemu_arduino::now_ns() - zero_ns;
        auto fire = [this, period_ns] {
            if (reloads) zero_ns += period_ns;
            armed = reloads;
            if (handler) handler();
        };
        uint64_t first_ns = period_ns > passed_ns ? period_ns - passed_ns : 0;
        if (!first_ns && reloads) zero_ns = ncpemu_arduino::now_ns() - period_ns;
        ncpemu_arduino::start_timer(timer, first_ns, reloads ? period_ns : 0, fire);
    }

  private:
    ncpemu_arduino::SoftTimer *timer = ncpemu_arduino::new_timer(ncpemu_arduino::IN_A_HANDLER);
    uint64_t zero_ns = ncpemu_arduino::now_ns(), stopped_ns = 0;
    bool counting = true;
};

// The 80 MHz clock is divided by 2 to 65,536.
inline hw_timer_t *timerBegin(uint32_t frequency_hz) {
    if (frequency_hz >= 1221 && frequency_hz <= 40000000) return new hw_timer_t(frequency_hz);
    return ncpemu_arduino::report(
               "wrong-pins",
               "timerBegin takes the frequency of the counter, from 1221 Hz to 40 MHz."),
           nullptr;
}
inline hw_timer_t *timerBegin(uint8_t, uint16_t divider, bool) {
    return new hw_timer_t(80e6 / (divider ? divider : 65536));
}
inline void timerAttachInterrupt(hw_timer_t *timer, void (*handler)(), bool = true) {
    if (timer) timer->handler = handler;
}
inline void timerDetachInterrupt(hw_timer_t *timer) { timerAttachInterrupt(timer, NULL); }
inline void timerAlarmWrite(hw_timer_t *timer, uint64_t ticks, bool reloads) {
    if (timer) timer->alarm_ticks = ticks, timer->reloads = reloads, timer->plan();
}
inline void timerAlarmEnable(hw_timer_t *timer) {
    if (timer) timer->armed = true, timer->plan();
}
inline void timerAlarmDisable(hw_timer_t *timer) {
    if (timer) timer->armed = false, timer->plan();
}
inline void timerAlarm(hw_timer_t *timer, uint64_t ticks, bool reloads, uint64_t) {
    timerAlarmWrite(timer, ticks, reloads), timerAlarmEnable(timer);
}
inline void timerWrite(hw_timer_t *timer, uint64_t ticks) {
    if (timer) timer->write(ticks);
}
inline void timerStart(hw_timer_t *timer) {
    if (timer) timer->count(true);
}
inline void timerStop(hw_timer_t *timer) {
    if (timer) timer->count(false);
}
inline uint64_t timerRead(hw_timer_t *timer) { return yield(), timer ? timer->read() : 0; }
inline void timerRestart(hw_timer_t *timer) { timerWrite(timer, 0); }
inline void timerEnd(hw_timer_t *timer) { timerAlarmDisable(timer); }
