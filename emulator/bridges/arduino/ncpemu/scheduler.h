// Tasks on one thread of the host, by priority and on the board's clock, so that a run repeats.
// Tasks change only where time passes. Where the MCU has two cores, their tasks take turns.
#pragma once
#include <ucontext.h>

#include "cpu.h"
#include "rtos_api.h"

namespace ncpemu_arduino {

const int CORES = NCPEMU_ESP32 || NCPEMU_RP2040 ? 2 : 1;

inline uint64_t tick_at(uint64_t time_ns) { return time_ns / 125 * configTICK_RATE_HZ / 8000000; }
inline uint64_t start_of_tick(uint64_t tick) {
    return (tick * 8000000 + configTICK_RATE_HZ - 1) / configTICK_RATE_HZ * 125;
}

struct Task {
    std::string name = "loop";
    std::function<void()> body;
    int priority = 1, core = NCPEMU_ESP32 ? 1 : 0;
    bool suspended = false, deleted = false;
    bool waiting = false, is_a_service = false;
    const Queue *awaited_mutex = NULL;  // if it waits for one with no time-out
    std::function<bool()> wakes;        // ends the wait, as does `wake_ns`
    uint64_t wake_ns = NEVER, turn = 0;
    uint32_t notification = 0;
    bool notified = false;
    ucontext_t context;
    uintptr_t stack_top = call_site().stack_top;

    bool is_ready() const {
        return !suspended && !deleted && (!waiting || wake_ns <= now_ns() || (wakes && wakes()));
    }
};

class TaskScheduler;
inline TaskScheduler &scheduler();

class TaskScheduler {
  public:
    Task *running = new Task;

    Task *create(std::function<void()> body, const std::string &name, int priority, int core) {
        const size_t STACK_BYTES = 1 << 20;
        Task *task = new Task;
        task->body = body, task->name = name, task->priority = priority, task->core = core;
        getcontext(&task->context);
        task->context.uc_stack.ss_sp = malloc(STACK_BYTES),
        task->context.uc_stack.ss_size = STACK_BYTES;
        task->stack_top = (uintptr_t)task->context.uc_stack.ss_sp + STACK_BYTES - 16;
        makecontext(
            &task->context, [] { scheduler().run_task(); }, 0);
        tasks.push_back(task);
        cpu().switch_tasks = [] { return scheduler().preempt(); };
        return task;
    }

    // Whether anything but the running task could ever run.
    bool has_other_work() const {
        for (const Task *each : tasks)
            if (each != running && !each->deleted &&
                !(each->is_a_service && each->waiting && each->wake_ns == NEVER && !each->wakes()))
                return true;
        return false;
    }

    // Gives whether `wakes` came true before the time was up.
    bool wait(std::function<bool()> wakes, uint64_t until_ns) {
        if (wakes && wakes()) return true;
        if (cpu().is_masked()) halt("The sketch waits in the scheduler while interrupts are off.");
        if (cpu().owed_ns) spend(0);
        Task *own = running;
        own->waiting = true, own->wakes = wakes, own->wake_ns = until_ns, own->turn = ++turns;
        run_others();
        own->waiting = false, cpu().blocks_left = Cpu::FREE_BLOCKS;
        return wakes && wakes();
    }

    // The running task goes behind the others of its priority.
    void give_way() {
        if (tasks.size() > 1 && !cpu().is_masked()) running->turn = ++turns, run_others();
    }

    // Returns when it is the calling task's turn again.
    void run_others() {
        Task *next;
        while (!(next = choose())) {
            uint64_t wake_ns = next_wake_ns();
            if (wake_ns == NEVER) check_for_a_deadlock();
            cpu().idle_until(wake_ns);
        }
        if (next == running) return;
        Task *own = running;
        running = next, call_site().stack_top = next->stack_top;
        swapcontext(&own->context, &next->context);
    }

  private:
    std::vector<Task *> tasks = {running};
    uint64_t turns = 0, tick = 0, core_0_idle_ns = 0;
    int core_in_turn = 0;

    void run_task() {
        running->body();
        std::string message =
            "The task " + running->name + " has returned, which FreeRTOS does not allow.";
        if (NCPEMU_ESP32) restart(message.c_str());
        halt(message.c_str());
    }

    uint64_t preempt() {
        if (tick_at(now_ns()) != tick) {
            tick = tick_at(now_ns());
            core_in_turn = (core_in_turn + 1) % CORES;
            if (!NCPEMU_NRF52840 && core_in_turn == 0) running->turn = ++turns;  // time slicing
        }
        run_others();
        for (const Task *each : tasks)
            if (each != running && each->is_ready()) return start_of_tick(tick_at(now_ns()) + 1);
        return next_wake_ns();
    }

    Task *best_for(int core, const Task *taken) const {
        Task *best = NULL;
        for (Task *each : tasks) {
            bool fits = CORES == 1 || each->core == core || each->core == tskNO_AFFINITY;
            if (each == taken || !fits || !each->is_ready()) continue;
            if (!best || each->priority > best->priority ||
                (each->priority == best->priority && each->turn < best->turn))
                best = each;
        }
        return best;
    }

    // A task that has just woken goes first, so that its timing is as on a core of its own.
    Task *choose() {
        Task *first = best_for(0, NULL), *second = CORES > 1 ? best_for(1, first) : NULL;
        watch_core_0(first);
        if (!first || !second) return first ? first : second;
        if (first->waiting != second->waiting)
            core_in_turn = second->waiting;
        else if (first->waiting)
            core_in_turn = second->priority > first->priority;
        return core_in_turn ? second : first;
    }

    // An ESP32's task watchdog needs the idle task of core 0 to run within 5 s.
    void watch_core_0(const Task *busy) {
        if (!busy || busy->core != 0 || busy->priority == 0 || busy->waiting)
            core_0_idle_ns = now_ns();
        if (!NCPEMU_ESP32 || now_ns() - core_0_idle_ns < 5000000000ull) return;
        restart(("The task watchdog has reset the MCU, since " + busy->name +
                 " has kept core 0 busy for 5 s.")
                    .c_str());
    }

    uint64_t next_wake_ns() const {
        uint64_t first_ns = NEVER;
        for (const Task *each : tasks)
            if (each->waiting && !each->suspended && !each->deleted)
                first_ns = std::min(first_ns, each->wake_ns);
        return first_ns;
    }

    void check_for_a_deadlock() const {
        if (cpu().run_pin_handlers || cpu().has_alarm_of_the_sketch()) return;
        for (const Task *each : tasks)
            if (each->waiting && each->awaited_mutex && !each->deleted)
                halt(("Every task waits for ever, and " + each->name +
                      " for a mutex that none will give.")
                         .c_str());
    }
};

inline TaskScheduler &scheduler() {
    static TaskScheduler *const the_scheduler = new TaskScheduler;
    return *the_scheduler;
}

NCPEMU_API int running_core() { return scheduler().running->core == 1; }

NCPEMU_API void wait_until(std::function<bool()> is_ready) {
    spend(CLOCK_CALL_NS);
    scheduler().wait(is_ready, NEVER);
}

}  // namespace ncpemu_arduino
