// A reset or a deep sleep that the sketch causes, and the memory that outlasts them.
#pragma once
#include <sys/mman.h>

#include "output.h"

// The ends of the variables that have RTC_DATA_ATTR, from the linker.
extern "C" __attribute__((weak)) char __start_rtc_data[], __stop_rtc_data[];

namespace ncpemu_arduino {

const uint64_t BOOT_NS = NCPEMU_ESP32 ? 300000000 : 10000000;  // estimates
const char WOKE_VARIABLE[] = "NCPEMU_WOKE";

[[noreturn]] inline void start_again_after(uint64_t length_ns) {
    link().check(ncpemu_call(&link().client, "firmware.reset", NULL, NULL));
    cpu().spend(length_ns);
    link().check(ncpemu_catch_up_(&link().client, 1));
    fflush(stdout);
    const struct itimerval off = {};
    setitimer(ITIMER_VIRTUAL, &off, NULL);
    execl("/proc/self/exe", "sketch", (char *)NULL);
    refuse("the sketch cannot start again", strerror(errno));
}

NCPEMU_API void restart(const char *message) {
    cpu().halted = true;
    send_output();
    link().report("firmware-reset", message);
    unsetenv(WOKE_VARIABLE);
    start_again_after(BOOT_NS);
}

NCPEMU_API void sleep_deeply(uint64_t length_ns) {
    cpu().halted = true;
    send_output();
    size_t kept = (size_t)(__stop_rtc_data - __start_rtc_data);
    if (kept) memcpy(storage("rtc_data", kept), __start_rtc_data, kept);
    setenv(WOKE_VARIABLE, "1", 1);
    start_again_after(length_ns + BOOT_NS);
}

NCPEMU_API bool has_woken() { return getenv(WOKE_VARIABLE); }

#if NCPEMU_ESP32
__attribute__((constructor(101))) inline void restore_rtc_data() {
    size_t kept = (size_t)(__stop_rtc_data - __start_rtc_data);
    if (kept && has_woken()) memcpy(__start_rtc_data, storage("rtc_data", kept), kept);
}
#endif

NCPEMU_API uint8_t *storage(const char *name, size_t size) {
    std::string path = std::string(ncpemu_env_("NCPEMU_BRIDGES", "")) + "/" + name;
    int fd = getenv("NCPEMU_BRIDGES") ? open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600) : -1;
    if (fd < 0) return (uint8_t *)calloc(size, 1);
    if (ftruncate(fd, (off_t)size)) refuse(name, strerror(errno));
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (memory == MAP_FAILED) refuse(name, strerror(errno));
    close(fd);
    return (uint8_t *)memory;
}

}  // namespace ncpemu_arduino
