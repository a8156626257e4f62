/* Gives a program /dev/i2c-N and /dev/gpiochip0, and passes each call on them to ncpemu.
 *
 * An open device is a socket whose name says what it is, so dup, fork and exec need no bookkeeping.
 * A bus is a listening one, on which read() and write() fail, so other files cost nothing. A GPIO
 * file is a connected one, from which edge events are read and polled with no help from here. Each
 * call has its own connection, over which ncpemu reads and writes the caller's memory as a kernel
 * would. The messages are those of calls.py. For 64-bit Linux, where stat64 is stat.
 */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/un.h>
#include <unistd.h>

enum { OPEN, READ, WRITE, IOCTL, FLOCK };
enum { DONE, READ_MEMORY, WRITE_MEMORY, GIVE_FD };
enum { I2C_MAJOR = 89, GPIO_MAJOR = 120, PATIENCE_S = 30 };
struct call { uint64_t kind, first, second; char name[112]; };
struct order { int64_t kind, first, second; };

/* Defines `name` under another C name, so that no header's prototype is in the way. */
#define HOOK(type, name, ...) \
    static type (*next_##name)(__VA_ARGS__); \
    type hook_##name(__VA_ARGS__) __asm__(#name); \
    type hook_##name(__VA_ARGS__)
#define NEXT(name) ({ if (!next_##name) next_##name = dlsym(RTLD_NEXT, #name); next_##name; })

static char root[96];
static int is_a_pi;

__attribute__((constructor)) static void find_root(void) {
    const char *given = getenv("NCPEMU_BRIDGES");
    if (given && strlen(given) < sizeof root) strcpy(root, given);
    is_a_pi = *root && !syscall(SYS_faccessat, AT_FDCWD, strcat(strcpy((char[128]){0}, root), "/proc"), F_OK);
}

/* A test waits for lines of output, which a pipe would make the C library hold back. */
__attribute__((constructor)) static void write_by_line(void) {
    if (getenv("NCPEMU_STEPPED")) setvbuf(stdout, NULL, _IOLBF, 0);
}

static int starts(const char *text, const char *start) {
    return !strncmp(text, start, strlen(start));
}

static int is_node_name(const char *name) { return starts(name, "i2c-") || starts(name, "gpiochip"); }

static int is_node(const char *path) {
    if (!*root) find_root();
    return path && *root && starts(path, "/dev/") && is_node_name(path + 5);
}

static int is_sysfs_gpio(const char *path) {
    return path && *root && (starts(path, "/sys/class/gpio/") || starts(path, "/sys/class/pwm/"));
}

/* The host's own buses and chips are hidden too, so that a test cannot reach real hardware. */
static const char *moved(const char *path, char *buffer) {
    int ours = is_node(path) || (path && *root &&
        (starts(path, "/dev/i2c/") || starts(path, "/sys/class/i2c-dev") ||
         is_sysfs_gpio(path) || starts(path, "/sys/bus/gpio") || starts(path, "/sys/dev/char/120:0")));
    ours |= is_a_pi && path && (starts(path, "/proc/device-tree") || !strcmp(path, "/proc/cpuinfo") ||
                                starts(path, "/sys/firmware/devicetree"));
    if (!ours || strlen(root) + strlen(path) >= 256) return path;
    return strcat(strcpy(buffer, root), path);
}
#define MOVED(path) moved(path, (char[256]){0})

static int is_dev_folder(int fd) {
    struct stat folder, dev;
    int saved = errno, same = !syscall(SYS_newfstatat, fd, ".", &folder, 0) &&
        !syscall(SYS_newfstatat, AT_FDCWD, "/dev", &dev, 0) && folder.st_dev == dev.st_dev && folder.st_ino == dev.st_ino;
    errno = saved;
    return same;
}

/* A node's name, looked up in /dev as `find` does it, becomes the node's whole path. */
static const char *whole(int at, const char *path, char *buffer) {
    int named = path && *root && is_node_name(path) && strlen(path) < 32;
    return named && is_dev_folder(at) ? strcat(strcpy(buffer, "/dev/"), path) : path;
}
#define WHOLE(at) char room[40]; path = whole(at, path, room)

/* If `fd` is one of ours, its name: "ncpemu:/dev/i2c-0:", something unique, and its flags in hex. */
static int name_of(int fd, char *name) {
    struct sockaddr_un address = {0};
    socklen_t size = sizeof address - 1;
    int saved = errno, failed = getsockname(fd, (struct sockaddr *)&address, &size);
    errno = saved;
    if (failed || address.sun_family != AF_UNIX || address.sun_path[0]) return 0;
    strcpy(name, address.sun_path + 1);
    return starts(name, "ncpemu:");
}

static int receive_order(int link, struct order *order, int *fd, int flags) {
    union { struct cmsghdr header; char room[CMSG_SPACE(sizeof(int))]; } control = {0};
    struct iovec part = {order, sizeof *order};
    struct msghdr message = {
        .msg_iov = &part, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
    ssize_t size;
    do size = recvmsg(link, &message, flags); while (size < 0 && errno == EINTR);
    *fd = -1;
    if (control.header.cmsg_type == SCM_RIGHTS) memcpy(fd, CMSG_DATA(&control.header), sizeof *fd);
    return size == sizeof *order;
}

static struct order converse(int link, const struct call *call) {
    const struct order broken = {DONE, -1, EIO};
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct timeval patience = {PATIENCE_S, 0};
    strcat(strcpy(address.sun_path, root), "/calls");
    setsockopt(link, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(link, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    if (connect(link, (struct sockaddr *)&address, sizeof address) ||
        send(link, call, sizeof *call, MSG_NOSIGNAL) < 0) return broken;
    int flags = call->kind != OPEN || call->first & O_CLOEXEC ? MSG_CMSG_CLOEXEC : 0, fd;
    for (struct order order; receive_order(link, &order, &fd, flags);) {
        if (order.kind == DONE) return order;
        /* The kernel checks the pointers. A byte after the memory tells it from a failure. */
        struct iovec parts[] = {{(void *)order.first, (size_t)order.second}, {"", 1}};
        struct msghdr memory = {.msg_iov = parts, .msg_iovlen = 2};
        if (order.kind == READ_MEMORY && sendmsg(link, &memory, MSG_NOSIGNAL) >= 0) continue;
        int status = order.kind == GIVE_FD ? fd : -1;
        if (order.kind == WRITE_MEMORY) status = (int)recv(link, parts[0].iov_base, parts[0].iov_len, 0);
        if (send(link, &status, order.kind == READ_MEMORY ? 1 : sizeof status, MSG_NOSIGNAL) < 0) break;
    }
    return broken;
}

/* Like a transfer in the kernel, a call is never cut short by a signal or a cancellation. */
static long forward(struct call *call, int kind, uint64_t first, uint64_t second) {
    sigset_t all, before;
    int cancellation, saved = errno;
    call->kind = (uint64_t)kind, call->first = first, call->second = second;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    /* Held meanwhile, so that a new file gets the lowest free number, as open() promises. */
    int lowest = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    int link = lowest < 0 ? -1 : fcntl(lowest, F_DUPFD_CLOEXEC, lowest + 1);
    struct order done = {DONE, -1, errno};
    if (lowest >= 0) close(lowest);
    if (link >= 0) done = converse(link, call), close(link);
    pthread_setcancelstate(cancellation, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    errno = done.first < 0 ? (int)done.second : saved;
    return done.first;
}

static int open_node(const char *path, int flags) {
    struct call call = {0};
    strncpy(call.name, path, sizeof call.name - 1);
    return (int)forward(&call, OPEN, (uint64_t)flags, 0);
}

/* Tells why the program may reach no chip. The causes are those of nodes.py. */
static void note_cause(const char *cause) {
    int saved = errno;
    open_node(cause, 0);
    errno = saved;
}

static long if_ours(long result, int saved, int fd, int kind, const void *data, size_t size) {
    if (result >= 0 || (errno != EINVAL && errno != ENOTCONN && errno != ESPIPE)) return result;
    struct call call = {0};
    if (!name_of(fd, call.name)) return result;
    errno = saved;
    return forward(&call, kind, (uintptr_t)data, size);
}

HOOK(ssize_t, read, int fd, void *data, size_t size) {
    int saved = errno;
    ssize_t result = NEXT(read)(fd, data, size);
    return if_ours(result, saved, fd, READ, data, size);
}

HOOK(ssize_t, __read_chk, int fd, void *data, size_t size, size_t room) {
    return size > room ? NEXT(__read_chk)(fd, data, size, room) : hook_read(fd, data, size);
}

HOOK(ssize_t, write, int fd, const void *data, size_t size) {
    int saved = errno;
    ssize_t result = NEXT(write)(fd, data, size);
    return if_ours(result, saved, fd, WRITE, data, size);
}

/* A device has no position, so the kernel ignores the offset. */
#define AT_AN_OFFSET(bits) \
    HOOK(ssize_t, pread##bits, int fd, void *data, size_t size, off_t at) { \
        int saved = errno; \
        ssize_t result = NEXT(pread##bits)(fd, data, size, at); \
        return if_ours(result, saved, fd, READ, data, size); } \
    HOOK(ssize_t, pwrite##bits, int fd, const void *data, size_t size, off_t at) { \
        int saved = errno; \
        ssize_t result = NEXT(pwrite##bits)(fd, data, size, at); \
        return if_ours(result, saved, fd, WRITE, data, size); }
AT_AN_OFFSET()
AT_AN_OFFSET(64)

/* A signal handler may make the first call, and must not call dlsym(). */
__attribute__((constructor)) static void find_early(void) { (void)NEXT(read), (void)NEXT(write); }

#define LAST_ARGUMENT(type, after) \
    ({ va_list rest; va_start(rest, after); type last = va_arg(rest, type); va_end(rest); last; })

HOOK(int, ioctl, int fd, unsigned long request, ...) {
    void *argument = LAST_ARGUMENT(void *, request);
    unsigned family = request >> 8 & 0xff;
    struct call call = {0};
    if ((family == 0x07 || family == 0xb4) && name_of(fd, call.name))
        return (int)forward(&call, IOCTL, (uint32_t)request, (uintptr_t)argument);
    return NEXT(ioctl)(fd, request, argument);
}

HOOK(int, flock, int fd, int how) {
    struct call call = {0};
    if (!name_of(fd, call.name)) return NEXT(flock)(fd, how);
    while (forward(&call, FLOCK, (uint64_t)(how & ~LOCK_NB), 0))
        if (errno != EWOULDBLOCK || how & LOCK_NB || usleep(2000)) return -1;
    return 0;
}

/* A socket is always open for reading and writing. */
static int with_own_flags(int result, int fd, int command) {
    char name[112];
    if (command != F_GETFL || result < 0 || !name_of(fd, name)) return result;
    return (result & ~O_ACCMODE) | ((int)strtol(strrchr(name, ':') + 1, NULL, 16) & (O_ACCMODE | O_SYNC));
}
#define FCNTL(name) \
    HOOK(int, name, int fd, int command, ...) { \
        return with_own_flags(NEXT(name)(fd, command, LAST_ARGUMENT(void *, command)), fd, command); }
FCNTL(fcntl)
FCNTL(fcntl64)

#define MODE (flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? LAST_ARGUMENT(int, flags) : 0)
#define OPEN_OR(at, otherwise) { \
    WHOLE(at); \
    if (is_sysfs_gpio(path)) note_cause("sysfs"); \
    return is_node(path) ? open_node(path, flags) : otherwise; }
/* The C library's own reads and writes pass the hooks by. A stream says so if it is used. */
static ssize_t refuse_read(void *fd, char *data, size_t size) {
    (void)fd, (void)data, (void)size;
    note_cause("stdio");
    errno = EOPNOTSUPP;
    return -1;
}

static ssize_t refuse_write(void *fd, const char *data, size_t size) {
    return refuse_read(fd, (char *)data, size) + 1; /* for a write, 0 is the failure */
}

static int close_node(void *fd) { return close((int)(long)fd); }

static FILE *stream_on_node(int fd, const char *mode) {
#ifdef __GLIBC__
    cookie_io_functions_t refusing = {refuse_read, refuse_write, NULL, close_node};
    FILE *stream = fopencookie((void *)(long)fd, mode, refusing);
    if (stream) stream->_fileno = fd; /* calls on fileno() do work */
    return stream;
#else
    note_cause("stdio");
    return fdopen(fd, mode);
#endif
}

#define OPENS(bits) \
    HOOK(int, open##bits, const char *path, int flags, ...) \
        OPEN_OR(AT_FDCWD, NEXT(open##bits)(MOVED(path), flags, MODE)) \
    HOOK(int, openat##bits, int at, const char *path, int flags, ...) \
        OPEN_OR(at, NEXT(openat##bits)(at, MOVED(path), flags, MODE)) \
    HOOK(int, __open##bits##_2, const char *path, int flags) \
        OPEN_OR(AT_FDCWD, NEXT(__open##bits##_2)(MOVED(path), flags)) \
    HOOK(int, __openat##bits##_2, int at, const char *path, int flags) \
        OPEN_OR(at, NEXT(__openat##bits##_2)(at, MOVED(path), flags)) \
    HOOK(FILE *, fopen##bits, const char *path, const char *mode) { \
        WHOLE(AT_FDCWD); \
        if (is_sysfs_gpio(path)) note_cause("sysfs"); \
        if (!is_node(path)) return NEXT(fopen##bits)(MOVED(path), mode); \
        int fd = open_node(path, O_RDWR | (strchr(mode, 'e') ? O_CLOEXEC : 0)); \
        return fd < 0 ? NULL : stream_on_node(fd, mode); \
    }
OPENS()
OPENS(64)

/* The device number of the node at `path`, or with no path, of the one open as `fd`. */
static dev_t device_number(const char *path, int fd, unsigned mode) {
    char name[112];
    if (!(path && *path) && S_ISSOCK(mode) && name_of(fd, name)) path = name + strlen("ncpemu:");
    if (!is_node(path)) return 0;
    return path[5] == 'i' ? makedev(I2C_MAJOR, atoi(path + 9)) : makedev(GPIO_MAJOR, 0);
}

static int as_device(int result, const char *path, int fd, struct stat *found) {
    dev_t number = result ? 0 : device_number(path, fd, found->st_mode);
    if (number) found->st_mode = S_IFCHR | 0666, found->st_rdev = number;
    return result;
}

#define PATH_STATS(name, old) \
    HOOK(int, name, const char *path, struct stat *found) { \
        WHOLE(AT_FDCWD); \
        return as_device(NEXT(name)(MOVED(path), found), path, -1, found); } \
    HOOK(int, old, int version, const char *path, struct stat *found) { \
        WHOLE(AT_FDCWD); \
        return as_device(NEXT(old)(version, MOVED(path), found), path, -1, found); }
#define STATS(bits) \
    PATH_STATS(stat##bits, __xstat##bits) \
    PATH_STATS(lstat##bits, __lxstat##bits) \
    HOOK(int, fstat##bits, int fd, struct stat *found) { \
        return as_device(NEXT(fstat##bits)(fd, found), NULL, fd, found); } \
    HOOK(int, __fxstat##bits, int version, int fd, struct stat *found) { \
        return as_device(NEXT(__fxstat##bits)(version, fd, found), NULL, fd, found); } \
    HOOK(int, fstatat##bits, int at, const char *path, struct stat *found, int flags) { \
        WHOLE(at); \
        return as_device(NEXT(fstatat##bits)(at, MOVED(path), found, flags), path, at, found); } \
    HOOK(int, __fxstatat##bits, int v, int at, const char *path, struct stat *found, int flags) { \
        WHOLE(at); \
        return as_device(NEXT(__fxstatat##bits)(v, at, MOVED(path), found, flags), path, at, found); }
STATS()
STATS(64)

#ifdef STATX_TYPE
HOOK(int, statx, int at, const char *path, int flags, unsigned mask, struct statx *found) {
    WHOLE(at);
    int result = NEXT(statx)(at, MOVED(path), flags, mask, found);
    dev_t number = result ? 0 : device_number(path, at, found->stx_mode);
    if (number) {
        found->stx_mode = S_IFCHR | 0666;
        found->stx_rdev_major = major(number), found->stx_rdev_minor = minor(number);
    }
    return result;
}
#endif

HOOK(int, access, const char *path, int how) { return NEXT(access)(MOVED(path), how); }
HOOK(int, eaccess, const char *path, int how) { return NEXT(eaccess)(MOVED(path), how); }
HOOK(int, euidaccess, const char *path, int how) { return NEXT(euidaccess)(MOVED(path), how); }
HOOK(int, faccessat, int at, const char *path, int how, int flags) {
    WHOLE(at);
    return NEXT(faccessat)(at, MOVED(path), how, flags);
}
HOOK(ssize_t, readlink, const char *path, char *target, size_t room) {
    return NEXT(readlink)(MOVED(path), target, room);
}
HOOK(ssize_t, getxattr, const char *path, const char *name, void *value, size_t room) {
    return NEXT(getxattr)(MOVED(path), name, value, room);
}
HOOK(ssize_t, lgetxattr, const char *path, const char *name, void *value, size_t room) {
    return NEXT(lgetxattr)(MOVED(path), name, value, room);
}

HOOK(char *, realpath, const char *path, char *into) {
    const char *actual = MOVED(path);
    /* Always with a buffer: dlsym() may find glibc's oldest version, which refuses NULL. */
    char *found = NEXT(realpath)(actual, into ? into : (char[PATH_MAX]){0});
    size_t skip = strlen(root);
    if (found && actual != path && starts(found, root))
        memmove(found, found + skip, strlen(found + skip) + 1);
    return found && !into ? strdup(found) : found;
}
HOOK(char *, __realpath_chk, const char *path, char *into, size_t room) {
    return room < PATH_MAX ? NEXT(__realpath_chk)(path, into, room) : hook_realpath(path, into);
}

/* A listing of /dev goes on into ours. */
static struct listing { DIR *real, *ours; } listings[16];

static int is_dev(const char *path) {
    return is_node("/dev/i2c-") && path && (!strcmp(path, "/dev") || !strcmp(path, "/dev/"));
}

static struct listing *listing_of(DIR *real) {
    for (size_t i = 0; real && i < sizeof listings / sizeof *listings; i++)
        if (listings[i].real == real) return &listings[i];
    return NULL;
}

static DIR *listed(DIR *real) {
    int goes_on = real && is_node("/dev/i2c-") && is_dev_folder(dirfd(real));
    for (size_t i = 0; goes_on && i < sizeof listings / sizeof *listings; i++) {
        if (!__sync_bool_compare_and_swap(&listings[i].real, NULL, real)) continue;
        listings[i].ours = opendir(strcat(strcpy((char[128]){0}, root), "/dev"));
        break;
    }
    return real;
}
HOOK(DIR *, opendir, const char *path) { return listed(NEXT(opendir)(MOVED(path))); }
HOOK(DIR *, fdopendir, int fd) { return listed(NEXT(fdopendir)(fd)); }
HOOK(void, rewinddir, DIR *real) {
    struct listing *listing = listing_of(real);
    if (listing && listing->ours) NEXT(rewinddir)(listing->ours);
    NEXT(rewinddir)(real);
}

HOOK(int, closedir, DIR *real) {
    struct listing *listing = listing_of(real);
    if (listing && listing->ours) NEXT(closedir)(listing->ours);
    if (listing) __atomic_store_n(&listing->real, NULL, __ATOMIC_RELEASE);
    return NEXT(closedir)(real);
}

static struct dirent *next_entry(DIR *real, struct dirent *(*next)(DIR *)) {
    struct listing *listing = listing_of(real);
    struct dirent *entry;
    while ((entry = next(real)) && listing && is_node_name(entry->d_name)) {}
    if (entry || !listing || !listing->ours) return entry;
    while ((entry = next(listing->ours)) && !is_node_name(entry->d_name)) {}
    if (entry) entry->d_type = DT_CHR;
    return entry;
}
HOOK(struct dirent *, readdir, DIR *real) { return next_entry(real, NEXT(readdir)); }
HOOK(struct dirent *, readdir64, DIR *real) { return next_entry(real, NEXT(readdir64)); }

typedef int (*filter)(const struct dirent *);
typedef int (*comparison)(const void *, const void *);

/* The C library's scandir() does not call the hooks above. */
static int scan_dev(struct dirent ***found, filter keep, comparison compare) {
    DIR *dev = hook_opendir("/dev");
    size_t count = 0;
    if (!dev) return -1;
    *found = NULL;
    for (struct dirent *entry; (entry = hook_readdir(dev));) {
        if (keep && !keep(entry)) continue;
        struct dirent **longer = realloc(*found, (count + 1) * sizeof *longer);
        if (longer) *found = longer;
        if (!longer || !(longer[count] = malloc(entry->d_reclen))) break;
        memcpy(longer[count++], entry, entry->d_reclen);
    }
    hook_closedir(dev);
    if (compare && count) qsort(*found, count, sizeof **found, compare);
    return (int)count;
}
#define SCANS(name) \
    HOOK(int, name, const char *path, struct dirent ***found, filter keep, comparison compare) { \
        return is_dev(path) ? scan_dev(found, keep, compare) \
                            : NEXT(name)(MOVED(path), found, keep, compare); }
SCANS(scandir)
SCANS(scandir64)

/* Nor does its glob(), unless it is given them. */
static void *open_for_glob(const char *path) { return hook_opendir(path); }
static struct dirent *read_for_glob(void *folder) { return hook_readdir(folder); }
static void close_for_glob(void *folder) { hook_closedir(folder); }
#define GLOBS(name) \
    HOOK(int, name, const char *pattern, int flags, int (*failed)(const char *, int), glob_t *found) { \
        if (!(flags & GLOB_ALTDIRFUNC) && (starts(pattern, "/dev/") || starts(pattern, "/sys/"))) { \
            found->gl_opendir = open_for_glob, found->gl_readdir = read_for_glob; \
            found->gl_closedir = close_for_glob, found->gl_stat = hook_stat, found->gl_lstat = hook_lstat; \
            flags |= GLOB_ALTDIRFUNC; \
        } \
        return NEXT(name)(pattern, flags, failed, found); }
#ifdef GLOB_ALTDIRFUNC
GLOBS(glob)
GLOBS(glob64)
#endif
