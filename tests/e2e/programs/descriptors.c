/* Writes 1,202 frames through one descriptor, from threads, a fork, a copy and a signal handler. */
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

static int bus, from_handler;

static void on_alarm(int number) {
    (void)number;
    if (__atomic_fetch_add(&from_handler, 1, __ATOMIC_SEQ_CST) < 200) assert(write(bus, "\x3f\x01", 2) == 2);
}

static void *write_200(void *unused) {
    for (int i = 0; i < 200; i++) assert(write(bus, "\x3f\x01", 2) == 2);
    return unused;
}

int main(int count, char **arguments) {
    if (count > 1) return write(3, "\x3f\x01", 2) != 2; /* after exec */
    volatile int flags = O_RDWR; /* not constant, so that a fortified build calls __open_2 */
    struct stat about;
    char byte;
    bus = open("/dev/i2c-0", flags);
    assert(bus == 3 && !fstat(bus, &about) && S_ISCHR(about.st_mode));
    assert(ioctl(bus, I2C_SLAVE, 0x80) == -1 && errno == EINVAL);
    assert(ioctl(bus, I2C_FUNCS, 8) == -1 && errno == EFAULT);
    assert(ioctl(bus, I2C_SMBUS, 8) == -1 && errno == EFAULT);
    assert(ioctl(bus, 0x07ff, 0) == -1 && errno == ENOTTY);
    assert(read(bus, &byte, (size_t)count) == -1 && errno == ENXIO);

    int copy = dup(bus);
    assert(!ioctl(copy, I2C_SLAVE, 0x38) && write(copy, "\x3f\x01", 2) == 2 && !close(copy));
    int other = open("/dev/null", O_WRONLY);
    assert(other == copy && write(other, "\x3f\x01", 2) == 2);

    pid_t child = fork();
    if (!child) return write_200(NULL), execl(arguments[0], "again", "after", NULL);
    struct sigaction action = {.sa_handler = on_alarm};
    sigaction(SIGALRM, &action, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL);
    pthread_t threads[4];
    for (int i = 0; i < 4; i++) pthread_create(&threads[i], NULL, write_200, NULL);
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
    while (__atomic_load_n(&from_handler, __ATOMIC_SEQ_CST) < 200) pause();
    int status;
    while (waitpid(child, &status, 0) < 0) {}
    return status;
}
