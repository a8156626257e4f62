// Timers that call back, from an interrupt handler or from a task that serves them.
#pragma once
#include "api_32_bit.h"
#include "rtos_objects.h"

namespace ncpemu_arduino {

struct TimerService;

struct SoftTimer {
    TimerService *service = NULL;
    Alarm alarm;  // the CPU knows it only if there is no service
    uint64_t planned_ns = 0, period_ns = 0;
    std::function<void()> callback;

    void fire() {
        alarm.due_ns = period_ns ? planned_ns += period_ns : NEVER;
        // An interrupt that comes again while it is pending is lost.
        while (!service && period_ns && alarm.due_ns <= now_ns())
            alarm.due_ns = planned_ns += period_ns;
        std::function<void()> own = callback;  // it may start the timer anew
        own();
    }
};

struct TimerService {
    std::vector<SoftTimer *> timers;
    bool changed = false;

    void serve() {
        for (;; changed = false) {
            SoftTimer *first = timers[0];
            for (SoftTimer *each : timers)
                if (each->alarm.due_ns < first->alarm.due_ns) first = each;
            if (first->alarm.due_ns <= now_ns())
                first->fire(), spend(CLOCK_CALL_NS);
            else
                scheduler().wait([this] { return changed; }, first->alarm.due_ns);
        }
    }
};

struct RtosTimer {
    SoftTimer *timer;
    TickType_t period;
    bool repeats;
    void *id;
    TimerCallbackFunction_t callback;
};

NCPEMU_API SoftTimer *new_timer(int priority) {
    static TimerService *services[25];
    SoftTimer *timer = new SoftTimer;
    if (priority == IN_A_HANDLER) {
        timer->alarm.handler = [timer] { timer->fire(); };
        return cpu().add(&timer->alarm), timer;
    }
    TimerService *&service = services[priority];
    if (!service) {
        TimerService *made = service = new TimerService;
        scheduler().create([made] { made->serve(); }, "the timer task", priority, 0)->is_a_service =
            true;
    }
    service->timers.push_back(timer);
    return timer->service = service, timer;
}

NCPEMU_API void start_timer(SoftTimer *timer, uint64_t first_ns, uint64_t period_ns,
                            std::function<void()> callback) {
    timer->alarm.due_ns = timer->planned_ns = now_ns() + first_ns;
    timer->period_ns = period_ns, timer->callback = callback;
    if (timer->service) timer->service->changed = true;
}

NCPEMU_API void stop_timer(SoftTimer *timer) {
    timer->alarm.due_ns = NEVER;
    if (timer->service) timer->service->changed = true;
}

NCPEMU_API bool timer_is_running(const SoftTimer *timer) { return timer->alarm.due_ns != NEVER; }

}  // namespace ncpemu_arduino

NCPEMU_API TimerHandle_t xTimerCreate(const char *, TickType_t period, UBaseType_t repeats,
                                      void *id, TimerCallbackFunction_t callback) {
    if (!period)
        ncpemu_arduino::halt(
            "FreeRTOS is given a timer with a period of 0, and its assertion fails.");
    return new ncpemu_arduino::RtosTimer{ncpemu_arduino::new_timer(NCPEMU_NRF52840 ? 2 : 1), period,
                                         repeats != 0, id, callback};
}

NCPEMU_API BaseType_t xTimerStart(TimerHandle_t handle, TickType_t) {
    using namespace ncpemu_arduino;
    RtosTimer &own = existing(handle);
    uint64_t first_ns = start_of_tick(tick_at(now_ns()) + own.period) - now_ns();
    start_timer(own.timer, first_ns, own.repeats ? start_of_tick(own.period) : 0,
                [handle] { handle->callback(handle); });
    return after_a_call();
}

NCPEMU_API BaseType_t xTimerStop(TimerHandle_t handle, TickType_t) {
    return ncpemu_arduino::stop_timer(ncpemu_arduino::existing(handle).timer), pdPASS;
}

NCPEMU_API BaseType_t xTimerChangePeriod(TimerHandle_t handle, TickType_t period, TickType_t) {
    ncpemu_arduino::existing(handle).period = period;
    return xTimerStart(handle, 0);
}

NCPEMU_API BaseType_t xTimerIsTimerActive(TimerHandle_t handle) {
    return ncpemu_arduino::timer_is_running(ncpemu_arduino::existing(handle).timer);
}
NCPEMU_API void *pvTimerGetTimerID(TimerHandle_t handle) {
    return ncpemu_arduino::existing(handle).id;
}
