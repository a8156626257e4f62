/* A C99 client of ncpemu, for a HAL that is compiled on the host. Build with $(ncpemu cflags).
 *
 *     ncpemu board;
 *     if (ncpemu_connect(&board, NULL) || ncpemu_create(&board, "demo")) puts(board.error);
 *     ncpemu_i2c_write(&board, NULL, 0x38, (const uint8_t[]){0x3F}, 1);
 *
 * Functions return NCPEMU_OK, or NCPEMU_ERROR with the cause in `error`. I2C functions may also
 * return a NACK. One thread at a time may use a connection. Names that end in _ are internal.
 */
#ifndef NCPEMU_H
#define NCPEMU_H

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE
#endif
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

enum {
    NCPEMU_OK = 0,
    NCPEMU_ERROR = -1,
    NCPEMU_NACK_ADDRESS = 2,
    NCPEMU_NACK_DATA = 3,
    NCPEMU_BUS_STUCK = 4
};
enum { NCPEMU_RELEASE = -1, NCPEMU_TIMEOUT_S = 30 };

typedef struct {
    char *text;
    size_t length, room;
    int failed;
} ncpemu_text_;

typedef struct ncpemu {
    uint64_t time_ns; /* the board's, as of the last call */
    uint32_t i2c_hz;  /* set it to override the board file's bus frequency */
    char error[256];
    int fd_, open_, realtime_, paced_;
    uint64_t until_ns_, wall_offset_ns_;
    ncpemu_text_ request_, reply_;
} ncpemu;

typedef struct {
    uint8_t address;
    const uint8_t *data; /* not used by a read, which these chips all NACK */
    size_t length;
    int read, no_start;
} ncpemu_message;

static inline int ncpemu_fail_(ncpemu *c, const char *what, const char *cause) {
    snprintf(c->error, sizeof c->error, "%.120s: %.120s", what, cause);
    return NCPEMU_ERROR;
}

static inline int ncpemu_reserve_(ncpemu_text_ *t, size_t more) {
    if (!t->failed && t->length + more >= t->room) {
        char *larger = (char *)realloc(t->text, 2 * (t->length + more));
        if (larger) t->text = larger, t->room = 2 * (t->length + more);
        t->failed = !larger;
    }
    return !t->failed;
}

#ifdef __GNUC__
__attribute__((format(printf, 2, 3)))
#endif
static inline void ncpemu_add_(ncpemu *c, const char *format, ...) {
    ncpemu_text_ *t = &c->request_;
    va_list values;
    va_start(values, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, values);
    va_end(values);
    if (!ncpemu_reserve_(t, size + 1)) return;
    va_start(values, format);
    t->length += (size_t)vsnprintf(t->text + t->length, size + 1, format, values);
    va_end(values);
}

static inline void ncpemu_add_string_(ncpemu *c, const char *key, const char *text) {
    ncpemu_add_(c, text ? "\"%s\":\"" : "\"%s\":null", key);
    for (const char *at = text; at && *at; at++) {
        unsigned char byte = (unsigned char)*at;
        ncpemu_add_(c, byte < ' ' || byte == '"' || byte == '\\' ? "\\u%04x" : "%c", byte);
    }
    if (text) ncpemu_add_(c, "\"");
}

static inline void ncpemu_begin_(ncpemu *c, const char *method) {
    c->request_.length = 0, c->request_.failed = 0;
    ncpemu_add_(c, "{\"jsonrpc\":\"2.0\",\"id\":1,");
    ncpemu_add_string_(c, "method", method);
    ncpemu_add_(c, ",\"params\":{");
}

/* What follows a key in the last reply, from `at` on. In a JSON string a quote has a backslash. */
static inline const char *ncpemu_find_(const char *at, const char *key) {
    size_t size = strlen(key);
    for (; at && (at = strchr(at, '"')); at++)
        if (at[-1] != '\\' && !strncmp(at + 1, key, size) && !strncmp(at + 1 + size, "\":", 2))
            return at + size + 3;
    return NULL;
}

static inline int ncpemu_says_(const ncpemu *c, const char *key, const char *start) {
    const char *value = ncpemu_find_(c->reply_.text, key);
    return value && !strncmp(value, start, strlen(start));
}

/* Not strtod(), which follows the locale's decimal comma. */
static inline double ncpemu_real_(const char *at) {
    double value = 0, scale = 1;
    for (int fraction = 0; (*at >= '0' && *at <= '9') || *at == '.'; at++) {
        if (*at == '.') fraction = 1;
        else value = 10 * value + (*at - '0'), scale *= fraction ? 10 : 1;
    }
    for (int exponent = *at == 'e' ? atoi(at + 1) : 0; exponent < 0; exponent++) scale *= 10;
    return value / scale;
}

static inline uint64_t ncpemu_wall_ns_(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}

static inline void ncpemu_sleep_(uint64_t ns) {
    struct timespec left = {(time_t)(ns / 1000000000u), (long)(ns % 1000000000u)};
    while (nanosleep(&left, &left) && errno == EINTR) {}
}

static inline void ncpemu_close(ncpemu *c) {
    if (c->open_) close(c->fd_);
    free(c->request_.text), free(c->reply_.text);
    memset(&c->request_, 0, sizeof c->request_), memset(&c->reply_, 0, sizeof c->reply_);
    c->open_ = 0;
}

static inline int ncpemu_lost_(ncpemu *c, const char *cause) {
    ncpemu_close(c);
    return ncpemu_fail_(c, "lost the ncpemu server", cause);
}

static inline int ncpemu_exchange_(ncpemu *c) {
    ncpemu_text_ *out = &c->request_, *in = &c->reply_;
    for (size_t sent = 0; sent < out->length;) {
        ssize_t count = send(c->fd_, out->text + sent, out->length - sent, MSG_NOSIGNAL);
        if (count < 0 && errno != EINTR) return ncpemu_lost_(c, strerror(errno));
        sent += count > 0 ? (size_t)count : 0;
    }
    for (in->length = 0; !in->length || in->text[in->length - 1] != '\n';) {
        if (!ncpemu_reserve_(in, 4096)) return ncpemu_lost_(c, "out of memory");
        ssize_t count = recv(c->fd_, in->text + in->length, 4095, 0);
        if (count == 0) return ncpemu_lost_(c, "it closed the connection");
        if (count < 0 && errno != EINTR)
            return ncpemu_lost_(c, errno == EAGAIN ? "no reply in time" : strerror(errno));
        in->length += count > 0 ? (size_t)count : 0;
    }
    in->text[in->length - 1] = 0;
    return in->text[0] == '{' ? NCPEMU_OK : ncpemu_lost_(c, "it speaks another protocol");
}

static inline int ncpemu_send_(ncpemu *c) {
    ncpemu_add_(c, "}}\n");
    if (!c->open_) return ncpemu_lost_(c, "not connected");
    if (c->request_.failed) return ncpemu_fail_(c, "ncpemu", "out of memory");
    if (ncpemu_exchange_(c)) return NCPEMU_ERROR;
    const char *outcome = strchr(strstr(c->reply_.text, "\"id\":") ? c->reply_.text : "", ',');
    outcome = outcome ? strchr(outcome + 1, ',') : NULL;
    if (!outcome || strncmp(outcome, ",\"result\"", 9)) {
        const char *message = ncpemu_find_(c->reply_.text, "message");
        int length = message && strlen(message) > 4 ? (int)strlen(message) - 4 : 0;
        snprintf(c->error, sizeof c->error, "%.*s", length, length ? message + 1 : "");
        return NCPEMU_ERROR;
    }
    const char *time_ns = ncpemu_find_(outcome, "time_ns");
    if (time_ns) c->time_ns = strtoull(time_ns, NULL, 10);
    if (c->paced_ && !c->realtime_) {
        int64_t ahead_ns = (int64_t)(c->time_ns + c->wall_offset_ns_ - ncpemu_wall_ns_());
        if (ahead_ns > 0) ncpemu_sleep_((uint64_t)ahead_ns);
    }
    if (c->until_ns_ && c->time_ns >= c->until_ns_) { /* ncpemu run --for */
        c->until_ns_ = 0;
        exit(0);
    }
    return NCPEMU_OK;
}

/* Any method but events.subscribe. `params` is the inside of a JSON object, such as
 * "\"vbat_v\": 3.0". `*reply`, if asked for, is the whole JSON reply until the next call. */
static inline int ncpemu_call(ncpemu *c, const char *method, const char *params, const char **reply) {
    ncpemu_begin_(c, method);
    for (const char *at = params; at && *at; at++) ncpemu_add_(c, "%c", *at == '\n' ? ' ' : *at);
    int status = ncpemu_send_(c);
    if (reply) *reply = c->reply_.text;
    return status;
}

static inline int ncpemu_call_with_(ncpemu *c, const char *method, const char *key, const char *text) {
    ncpemu_begin_(c, method);
    ncpemu_add_string_(c, key, text);
    return ncpemu_send_(c);
}

static inline int ncpemu_note_clock_(ncpemu *c, int status) {
    if (status == NCPEMU_OK) c->realtime_ = ncpemu_says_(c, "clock", "\"realtime");
    c->wall_offset_ns_ = ncpemu_wall_ns_() - c->time_ns;
    return status;
}

static inline int ncpemu_try_(ncpemu *c, const struct sockaddr *address, socklen_t size) {
    struct timeval patience = {NCPEMU_TIMEOUT_S, 0};
    int on = 1, fd = socket(address->sa_family, SOCK_STREAM, 0), status;
    if (fd < 0) return 0;
    fcntl(fd, F_SETFD, FD_CLOEXEC);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    do status = connect(fd, address, size); while (status && errno == EINTR);
    if (status && errno != EISCONN) close(fd);
    else c->fd_ = fd, c->open_ = 1;
    return c->open_;
}

static inline int ncpemu_dial_(ncpemu *c, const char *address) {
    if (!strncmp(address, "unix:", 5) || address[0] == '/' || address[0] == '.') {
        struct sockaddr_un local;
        memset(&local, 0, sizeof local);
        local.sun_family = AF_UNIX;
        snprintf(local.sun_path, sizeof local.sun_path, "%s", address + (address[0] == 'u' ? 5 : 0));
        return ncpemu_try_(c, (const struct sockaddr *)&local, sizeof local);
    }
    char text[256], *host = text;
    snprintf(text, sizeof text, "%s", address + (strncmp(address, "tcp://", 6) ? 0 : 6));
    char *end = host[0] == '[' ? strchr(host++, ']') : NULL;
    char *colon = strrchr(end ? end : host, ':');
    const char *port = colon ? colon + 1 : "5623";
    if (end || colon) *(end ? end : colon) = 0;
    else if (strspn(host, "0123456789") == strlen(host)) port = host, host = text + strlen(text);
    struct addrinfo wanted, *found;
    memset(&wanted, 0, sizeof wanted);
    wanted.ai_socktype = SOCK_STREAM;
    if (getaddrinfo(*host ? host : "127.0.0.1", port, &wanted, &found)) return 0;
    for (struct addrinfo *each = found; each && !c->open_; each = each->ai_next)
        ncpemu_try_(c, each->ai_addr, each->ai_addrlen);
    freeaddrinfo(found);
    return c->open_;
}

static inline const char *ncpemu_env_(const char *name, const char *otherwise) {
    const char *value = getenv(name);
    return value && *value ? value : otherwise;
}

/* With no address: NCPEMU_ADDRESS, or else 127.0.0.1:5623. It gives NCPEMU_TOKEN. It attaches to
 * NCPEMU_BOARD, as set by `ncpemu run`, and if that board is private, takes over its clock. */
static inline int ncpemu_connect(ncpemu *c, const char *address) {
    const char *board = address ? NULL : ncpemu_env_("NCPEMU_BOARD", NULL);
    memset(c, 0, sizeof *c);
    address = address ? address : ncpemu_env_("NCPEMU_ADDRESS", "127.0.0.1:5623");
    if (!ncpemu_dial_(c, address)) return ncpemu_fail_(c, "no ncpemu server answers at", address);
    int status = ncpemu_call_with_(c, "hello", "token", ncpemu_env_("NCPEMU_TOKEN", NULL));
    if (status == NCPEMU_OK && board) {
        ncpemu_call_with_(c, "clock.claim", "board", board);
        status = ncpemu_call_with_(c, "board.attach", "board", board);
    }
    if (ncpemu_note_clock_(c, status)) ncpemu_close(c);
    c->paced_ = ncpemu_env_("NCPEMU_PACE", NULL) != NULL;
    c->until_ns_ = strtoull(ncpemu_env_("NCPEMU_UNTIL_NS", "0"), NULL, 10);
    return status;
}

/* Move to a new virtual board like this shared or bundled one. It goes when the connection does. */
static inline int ncpemu_create(ncpemu *c, const char *like) {
    return ncpemu_note_clock_(c, ncpemu_call_with_(c, "board.create", "template", like));
}

static inline int ncpemu_reset(ncpemu *c) {
    int status = ncpemu_call(c, "board.reset", NULL, NULL);
    c->wall_offset_ns_ = ncpemu_wall_ns_() - c->time_ns;
    return status;
}

/* Messages joined by repeated START. A NULL bus is the board's first. */
static inline int ncpemu_i2c_transfer(
    ncpemu *c, const char *bus, const ncpemu_message *messages, size_t count) {
    ncpemu_begin_(c, "i2c.transfer");
    ncpemu_add_string_(c, "bus", bus);
    if (c->i2c_hz) ncpemu_add_(c, ",\"frequency_hz\":%lu", (unsigned long)c->i2c_hz);
    ncpemu_add_(c, ",\"messages\":[");
    for (size_t i = 0; i < count; i++) {
        const ncpemu_message *m = &messages[i];
        ncpemu_add_(c, "%s{\"address\":%d,", i ? "," : "", m->address);
        if (m->no_start) ncpemu_add_(c, "\"no_start\":true,");
        if (m->read) {
            ncpemu_add_(c, "\"read\":%lu}", (unsigned long)m->length);
            continue;
        }
        ncpemu_add_(c, "\"write\":[");
        for (size_t at = 0; at < m->length; at++) ncpemu_add_(c, "%s%d", at ? "," : "", m->data[at]);
        ncpemu_add_(c, "]}");
    }
    ncpemu_add_(c, "]");
    if (ncpemu_send_(c)) return NCPEMU_ERROR;
    if (ncpemu_says_(c, "ack", "true")) return NCPEMU_OK;
    if (ncpemu_says_(c, "stuck", "true")) return NCPEMU_BUS_STUCK;
    return ncpemu_says_(c, "addressed", "true") ? NCPEMU_NACK_DATA : NCPEMU_NACK_ADDRESS;
}

static inline int ncpemu_i2c_write(
    ncpemu *c, const char *bus, uint8_t address, const uint8_t *data, size_t length) {
    ncpemu_message message = {address, data, length, 0, 0};
    return ncpemu_i2c_transfer(c, bus, &message, 1);
}

/* `level` is 0, 1 or NCPEMU_RELEASE. */
static inline int ncpemu_gpio_set(ncpemu *c, int line, int level) {
    ncpemu_begin_(c, "gpio.set");
    const char *text = level == NCPEMU_RELEASE ? "null" : level ? "1" : "0";
    ncpemu_add_(c, "\"line\":%d,\"level\":%s", line, text);
    return ncpemu_send_(c);
}

/* Returns 0, 1 or NCPEMU_ERROR. */
static inline int ncpemu_gpio_get(ncpemu *c, int line) {
    ncpemu_begin_(c, "gpio.get");
    ncpemu_add_(c, "\"line\":%d", line);
    return ncpemu_send_(c) ? NCPEMU_ERROR : ncpemu_says_(c, "level", "1");
}

static inline int ncpemu_gpio_pwm(ncpemu *c, int line, double frequency_hz, double duty) {
    ncpemu_begin_(c, "gpio.pwm");
    /* Written with no decimal point, which a locale could turn into a comma. */
    ncpemu_add_(c, "\"line\":%d,\"frequency_hz\":%.0fe-6,\"duty\":%.0fe-9", line, frequency_hz * 1e6,
                duty * 1e9);
    return ncpemu_send_(c);
}

/* Moves a virtual board's time on at once. On a realtime board it sleeps. */
static inline int ncpemu_delay_ns(ncpemu *c, uint64_t ns) {
    int status = NCPEMU_OK;
    while (ns && status == NCPEMU_OK) {
        uint64_t part = (c->paced_ || c->realtime_) && ns > 20000000u ? 20000000u : ns;
        if (c->until_ns_ > c->time_ns && part > c->until_ns_ - c->time_ns)
            part = c->until_ns_ - c->time_ns;
        ns -= part;
        if (c->realtime_) ncpemu_sleep_(part);
        ncpemu_begin_(c, c->realtime_ ? "env.get" : "clock.advance");
        if (!c->realtime_) ncpemu_add_(c, "\"ns\":%llu", (unsigned long long)part);
        status = ncpemu_send_(c);
    }
    return status;
}

static inline int ncpemu_delay_us(ncpemu *c, uint64_t us) { return ncpemu_delay_ns(c, us * 1000); }
static inline int ncpemu_delay_ms(ncpemu *c, uint64_t ms) { return ncpemu_delay_us(c, ms * 1000); }

/* `led` is "led1", "led2", "led3" or "string". NULL is the device's first. */
static inline int ncpemu_led_current(ncpemu *c, const char *device, const char *led, double *amperes) {
    if (ncpemu_call_with_(c, "device.get", "device", device)) return NCPEMU_ERROR;
    const char *leds = ncpemu_find_(c->reply_.text, "leds");
    const char *value = ncpemu_find_(led ? ncpemu_find_(leds, led) : leds, "current_a");
    if (!value) return ncpemu_fail_(c, "the device has no such LED", led ? led : "");
    *amperes = ncpemu_real_(value);
    return NCPEMU_OK;
}

/* How many findings have this code or this severity, or NCPEMU_ERROR. */
static inline int ncpemu_count_findings(ncpemu *c, const char *code_or_severity) {
    if (ncpemu_call(c, "findings.list", NULL, NULL)) return NCPEMU_ERROR;
    size_t size = strlen(code_or_severity);
    int count = 0;
    for (int key = 0; key < 2; key++)
        for (const char *at = c->reply_.text; (at = ncpemu_find_(at, key ? "code" : "severity"));)
            count += !strncmp(at + 1, code_or_severity, size) && at[1 + size] == '"';
    return count;
}

#endif
