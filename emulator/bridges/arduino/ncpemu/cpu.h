// The CPU's time: whether interrupts are on, the alarms that are due, and code that only counts.
#pragma once
#include <algorithm>
#include <functional>
#include <vector>

#include "board.h"

namespace ncpemu_arduino {

const uint64_t NEVER = UINT64_MAX;

// A hardware timer's interrupt.
struct Alarm {
    uint64_t due_ns = NEVER;
    std::function<void()> handler;
    bool is_the_sketchs = true;  // and not the core's, which cannot end a loop
};

class Cpu {
  public:
    // The sketch's code is counted in blocks without a branch. It takes no time until it has run
    // this many with no call that takes any, and then four cycles each.
    static const int FREE_BLOCKS = 1000;
    static const uint64_t BLOCKS_NS = 4 * FREE_BLOCKS * 1000000000ull / F_CPU;

    int blocks_left = FREE_BLOCKS;
    uint64_t owed_ns = 0;  // for blocks that nothing could have interrupted
    bool started = false, halted = false, interrupts_on = true, in_handler = false;
    uint64_t masked_ns = 0;  // when interrupts went off
    void (*run_pin_handlers)() = NULL;
    uint64_t (*switch_tasks)() = NULL;  // gives the time at which to call it again

    bool is_masked() const { return !interrupts_on || in_handler || halted; }

    void mask() {
        if (!is_masked()) masked_ns = link().elapsed_ns();
        interrupts_on = false;
    }

    void unmask() {
        interrupts_on = true;
        if (run_pin_handlers) run_pin_handlers();
        run_alarms();
    }

    void run_handler(std::function<void()> handler) {
        uintptr_t top = call_site().stack_top;
        call_site().stack_top = (uintptr_t)__builtin_frame_address(0);
        masked_ns = link().elapsed_ns(), in_handler = true;
        handler();
        in_handler = false, interrupts_on = true, call_site().stack_top = top;
    }

    void add(Alarm *alarm) {
        if (std::find(alarms.begin(), alarms.end(), alarm) == alarms.end()) alarms.push_back(alarm);
    }

    bool has_alarm_of_the_sketch() const {
        for (const Alarm *each : alarms)
            if (each->due_ns != NEVER && each->is_the_sketchs) return true;
        return false;
    }

    // The running task is busy for this long. Handlers and other tasks may run meanwhile.
    void spend(uint64_t ns) {
        uint64_t end_ns = link().elapsed_ns() + ns + owed_ns;
        blocks_left = FREE_BLOCKS, owed_ns = 0;
        do {
            uint64_t switch_ns = switch_tasks && !is_masked() ? switch_tasks() : NEVER;
            idle_until(std::min(end_ns, switch_ns));
        } while (link().elapsed_ns() < end_ns);
        if (switch_tasks && !is_masked()) switch_tasks();
    }

    // Time has passed in a request, so an alarm or another task may be due.
    void after_a_transfer() {
        if (switch_tasks || !alarms.empty()) spend(0);
    }

    // It ends early if a handler has run.
    void idle_until(uint64_t end_ns) {
        if (const Alarm *next = next_alarm()) end_ns = std::min(end_ns, next->due_ns);
        uint64_t now_ns = link().elapsed_ns();
        if (NCPEMU_ESP32 && is_masked() && !halted) {
            if (now_ns >= masked_ns + INTERRUPT_WATCHDOG_NS) reset_by_the_interrupt_watchdog();
            end_ns = std::min<uint64_t>(end_ns, masked_ns + INTERRUPT_WATCHDOG_NS);
        }
        link().pass(end_ns > now_ns ? std::min<uint64_t>(end_ns - now_ns, HOUR_NS) : 0);
        run_alarms();
    }

  private:
    enum : uint64_t { HOUR_NS = 3600000000000ull, INTERRUPT_WATCHDOG_NS = 300000000 };
    std::vector<Alarm *> alarms;

    void reset_by_the_interrupt_watchdog() const {
        restart(
            in_handler
                ? "The interrupt watchdog has reset the MCU, since a handler has run for 300 ms."
                : "The interrupt watchdog has reset the MCU, since interrupts were off for 300 "
                  "ms.");
    }

    Alarm *next_alarm() const {
        Alarm *first = NULL;
        for (Alarm *each : alarms)
            if (!first || each->due_ns < first->due_ns) first = each;
        return is_masked() ? NULL : first;
    }

    void run_alarms() {
        for (Alarm *next; (next = next_alarm()) && next->due_ns <= link().elapsed_ns();) {
            next->due_ns = NEVER;
            run_handler(next->handler);
            if (run_pin_handlers) run_pin_handlers();
            link().pass(CLOCK_CALL_NS);  // so that a timer of no period leaves time for the rest
            if (next->due_ns <= link().elapsed_ns()) break;
        }
    }
};

inline Cpu &cpu() {
    static Cpu *const the_cpu = new Cpu;
    return *the_cpu;
}

// A constructor of a global runs before an AVR's core has turned interrupts and Timer0 on.
inline bool is_before_init() {
#ifdef NCPEMU_SEPARATE_CORE
    return NCPEMU_LIKE_AN_UNO && !cpu().started;
#else
    return false;  // the main may be the user's own
#endif
}

NCPEMU_API uint64_t now_ns() { return link().elapsed_ns(); }
NCPEMU_API void spend(uint64_t ns) { cpu().spend(ns); }

NCPEMU_API void report(const char *code, const char *message, const char *hint) {
    link().report(code, message, hint ? ",\"hint\":" + Link::quoted(hint) : "");
}

NCPEMU_API void note_cause(const char *message) {
    link().tell("firmware.cause", "\"message\":" + Link::quoted(message));
}

NCPEMU_API void refuse(const char *what, const char *cause) {
    link().check(ncpemu_fail_(&link().client, what, cause));
    abort();
}

// The board runs on to the end of the run. If that has none, the program ends here.
[[noreturn]] inline void halt_since(uint64_t since_ns, const std::string &message) {
    cpu().halted = true;
    if (link().at_exit) link().at_exit();
    std::string since = ",\"since_ns\":" + std::to_string(link().board_time_of(since_ns));
    link().report("firmware-halted", message, since);
    while (link().client.until_ns_ || getenv("NCPEMU_STEPPED")) cpu().idle_until(NEVER);
    exit(0);
}

NCPEMU_API void halt(const char *message) { halt_since(now_ns(), message); }

}  // namespace ncpemu_arduino
