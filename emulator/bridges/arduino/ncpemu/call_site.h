// A token for where in the sketch a call comes from: the return addresses of its frames, in hex.
// The runner turns it into files and lines, and only for a call that has raised a finding.
#pragma once
#include <stdint.h>

// <link.h> is not used, since it would take names from sketches.
extern "C" char __executable_start, __etext;
extern "C" void *__libc_stack_end;

namespace ncpemu_arduino {

class CallSite {
  public:
    uintptr_t stack_top = (uintptr_t)__libc_stack_end;  // of the running task or handler

    // Frames are only there if the runner has built the sketch.
    __attribute__((noinline)) const char *here() {
        return of(0, (uintptr_t)__builtin_frame_address(0));
    }

    // From now on, the token is that of a place where a signal has found the sketch.
    void pin(uintptr_t instruction, uintptr_t frame) { of(instruction, frame), pinned = true; }

  private:
    enum { MOST_FRAMES = 24 };
    char text[MOST_FRAMES * 9 + 16] = {};
    bool pinned = false;

    const char *of(uintptr_t instruction, uintptr_t frame) {
        if (pinned) return text;
        char *end = append(text, instruction);
        uintptr_t lowest = (uintptr_t)__builtin_frame_address(0);
        for (int depth = 0; depth < MOST_FRAMES; depth++) {
            if (frame < lowest || frame >= stack_top || frame % sizeof frame) break;
            const uintptr_t *saved = (const uintptr_t *)frame;
            end = append(end, saved[1] - 1);  // within the call, and not after it
            lowest = frame + sizeof frame, frame = saved[0];
        }
        *end = 0;
        return text;
    }

    static char *append(char *end, uintptr_t address) {
        uintptr_t start = (uintptr_t)&__executable_start;
        if (address < start || address >= (uintptr_t)&__etext) return end;
        uint32_t offset = (uint32_t)(address - start);
        int shift = 28;
        while (shift && !(offset >> shift)) shift -= 4;
        for (; shift >= 0; shift -= 4) *end++ = "0123456789abcdef"[offset >> shift & 15];
        *end++ = ' ';
        return end;
    }
};

inline CallSite &call_site() {
    static CallSite site;
    return site;
}

}  // namespace ncpemu_arduino
