// A reset that the sketch causes, and the memory that outlasts any reset.
#pragma once
#include <sys/mman.h>

#include "output.h"

namespace ncpemu_arduino {

const uint64_t BOOT_NS = NCPEMU_ESP32 ? 300000000 : 10000000;  // estimates

NCPEMU_API void restart(const char *message) {
    cpu().halted = true;
    send_output();
    link().report("firmware-reset", message);
    link().check(ncpemu_call(&link().client, "firmware.reset", NULL, NULL));
    cpu().spend(BOOT_NS);
    link().check(ncpemu_catch_up_(&link().client, 1));
    fflush(stdout);
    const struct itimerval off = {};
    setitimer(ITIMER_VIRTUAL, &off, NULL);
    execl("/proc/self/exe", "sketch", (char *)NULL);
    refuse("the sketch cannot start again", strerror(errno));
}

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
