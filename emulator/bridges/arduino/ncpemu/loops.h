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

// `while (1);` is one instruction that jumps to itself, and has no block to count. It never
// changes anything, so it does not matter when the signal finds it there.
inline void look_for_an_empty_loop(int, siginfo_t *, void *interrupted) {
    const mcontext_t &registers = ((ucontext_t *)interrupted)->uc_mcontext;
#if defined(__x86_64__)
    uintptr_t instruction = registers.gregs[REG_RIP], frame = registers.gregs[REG_RBP];
    const uint8_t *code = (const uint8_t *)instruction;
    const uint8_t NOP = 0x90, JUMP = 0xEB;
    if (code[0] == NOP) code++;
    if (code[0] != JUMP || !(code[1] == 0xFE || (code[1] == 0xFD && code[-1] == NOP))) return;
#elif defined(__aarch64__)
    uintptr_t instruction = registers.pc, frame = registers.regs[29];
    if (*(const uint32_t *)instruction != 0x14000000) return;
#else
    uintptr_t instruction = 0, frame = 0;
    return;
#endif
    while (can_be_interrupted()) cpu().spend(LAG_NS);
    cpu().spend(0);
    call_site().pin(instruction, frame);
    halt_since(now_ns(), "The sketch spins in an empty loop" + why_nothing_can_end_it());
}

#ifdef NCPEMU_SEPARATE_CORE
__attribute__((constructor(101))) inline void watch_for_empty_loops() {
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
