// Loops that call nothing. They let time pass if something can end them, and are a halt if not.
#pragma once
#include <ucontext.h>

#include "pins.h"
#include "scheduler.h"

namespace ncpemu_arduino {

const uint64_t HALTED_AFTER_BLOCKS = 300000000;

inline bool can_be_interrupted() {
    if (cpu().is_masked() || is_before_init()) return false;
    return pins().has_handler() || cpu().has_alarm_of_the_sketch() || scheduler().has_other_work();
}

inline std::string why_nothing_can_end_it() {
    if (cpu().in_handler) return " in an interrupt handler.";
    return cpu().is_masked() ? " with interrupts off." : ", and has no handler that could end it.";
}

// If nothing can interrupt the loop, the board can wait until it is known whether it ends.
inline void count_blocks() {
    cpu().blocks_left = Cpu::FREE_BLOCKS;
    if (can_be_interrupted()) return cpu().spend(Cpu::BLOCKS_NS);
    cpu().owed_ns += Cpu::BLOCKS_NS;
    if (cpu().owed_ns / Cpu::BLOCKS_NS < HALTED_AFTER_BLOCKS / Cpu::FREE_BLOCKS) return;
    cpu().owed_ns = 0;
    halt_since(now_ns(), "The sketch spins in a loop" + why_nothing_can_end_it());
}

struct Interrupted {
    uintptr_t instruction, frame;
};

inline Interrupted interrupted_at(void *context) {
    const mcontext_t &registers = ((ucontext_t *)context)->uc_mcontext;
#if defined(__x86_64__)
    return {(uintptr_t)registers.gregs[REG_RIP], (uintptr_t)registers.gregs[REG_RBP]};
#elif defined(__aarch64__)
    return {registers.pc, registers.regs[29]};
#else
    return {0, 0};
#endif
}

inline bool jumps_to_itself(uintptr_t instruction) {
#if defined(__x86_64__)
    const uint8_t NOP = 0x90, JUMP = 0xEB, *code = (const uint8_t *)instruction;
    if (code[0] == NOP) code++;
    return code[0] == JUMP && (code[1] == 0xFE || (code[1] == 0xFD && code[-1] == NOP));
#else
    return instruction && *(const uint32_t *)instruction == 0x14000000;
#endif
}

// `while (1);` is one instruction that jumps to itself, and has no block to count. It never
// changes anything, so it does not matter when the signal finds it there.
inline void look_for_an_empty_loop(int, siginfo_t *, void *context) {
    Interrupted place = interrupted_at(context);
    if (!jumps_to_itself(place.instruction)) return;
    while (can_be_interrupted()) cpu().spend(LAG_NS);
    cpu().spend(0);
    call_site().pin(place.instruction, place.frame);
    halt_since(now_ns(), "The sketch spins in an empty loop" + why_nothing_can_end_it());
}

// The run fails by the signal anyway. This says where, unless the C library may hold a lock.
inline void explain_a_crash(int number, void *context) {
    Interrupted place = interrupted_at(context);
    if (place.instruction >= (uintptr_t)&__etext) return;
    call_site().pin(place.instruction, place.frame);
    if (number != SIGFPE)
        report("firmware-halted", "The sketch has crashed: it used memory that it does not have.");
    else if (NCPEMU_ESP32)
        report("firmware-halted", "The sketch has crashed: it divided by zero.");
    else
        report("not-modelled", "The sketch divides by zero. The " NCPEMU_MCU
                               " may go on with a wrong result, but the host cannot.");
}

#ifdef NCPEMU_SEPARATE_CORE
__attribute__((constructor(101))) inline void watch_for_empty_loops() {
    crash_explainer() = explain_a_crash;
    struct sigaction action = {};
    action.sa_flags = SA_SIGINFO | SA_NODEFER | SA_RESTART;
    action.sa_sigaction = look_for_an_empty_loop;
    sigaction(SIGVTALRM, &action, NULL);
    const struct itimerval often = {{0, 10000}, {0, 10000}};
    setitimer(ITIMER_VIRTUAL, &often, NULL);
}
#endif

}  // namespace ncpemu_arduino

#ifdef NCPEMU_SEPARATE_CORE
// GCC calls this in each block of the sketch.
extern "C" void __sanitizer_cov_trace_pc() {
    if (!--ncpemu_arduino::cpu().blocks_left) ncpemu_arduino::count_blocks();
}
#endif
