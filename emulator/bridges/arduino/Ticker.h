// Ticker, as the ESP32's core has it. Its callbacks run in a task of a high priority.
#pragma once
#include "Arduino.h"

class Ticker {
  public:
    typedef std::function<void()> callback_function_t;

    ~Ticker() { detach(); }
    void attach(float seconds, callback_function_t callback) {
        start(seconds * 1e9, true, callback);
    }
    void attach_ms(uint64_t ms, callback_function_t callback) { start(ms * 1e6, true, callback); }
    void attach_us(uint64_t us, callback_function_t callback) { start(us * 1e3, true, callback); }
    void once(float seconds, callback_function_t callback) {
        start(seconds * 1e9, false, callback);
    }
    void once_ms(uint64_t ms, callback_function_t callback) { start(ms * 1e6, false, callback); }
    void once_us(uint64_t us, callback_function_t callback) { start(us * 1e3, false, callback); }

    template <class T>
    void attach(float seconds, void (*callback)(T), T argument) {
        attach(seconds, [=] { callback(argument); });
    }
    template <class T>
    void attach_ms(uint64_t ms, void (*callback)(T), T argument) {
        attach_ms(ms, [=] { callback(argument); });
    }
    template <class T>
    void once(float seconds, void (*callback)(T), T argument) {
        once(seconds, [=] { callback(argument); });
    }
    template <class T>
    void once_ms(uint64_t ms, void (*callback)(T), T argument) {
        once_ms(ms, [=] { callback(argument); });
    }

    bool active() const { return timer && ncpemu_arduino::timer_is_running(timer); }
    void detach() {
        if (timer) ncpemu_arduino::stop_timer(timer);
    }

  private:
    enum { PRIORITY = 22 };
    ncpemu_arduino::SoftTimer *timer = NULL;

    void start(double length_ns, bool repeats, callback_function_t callback) {
        uint64_t whole_us = (uint64_t)(length_ns / 1000 + 0.5),
                 period_ns = max(whole_us, 50u) * 1000;
        if (!timer) timer = ncpemu_arduino::new_timer(PRIORITY);
        ncpemu_arduino::start_timer(timer, period_ns, repeats ? period_ns : 0, callback);
    }
};
