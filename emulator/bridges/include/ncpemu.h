/* A C99 client of ncpemu, for a HAL that is compiled on the host. Build with $(ncpemu cflags).
 *
 *     ncpemu board;
 *     if (ncpemu_connect(&board, NULL) || ncpemu_create(&board, "demo")) puts(board.error);
 *     ncpemu_i2c_write(&board, NULL, 0x38, (const uint8_t[]){0x3F}, 1);
 *
 * Functions return NCPEMU_OK, or NCPEMU_ERROR with the cause in `error`. I2C functions may also
 * return a NACK. One thread at a time may use a connection. Names that end in _ are internal.
 *
 * A program that owns its board's clock runs ahead: it takes a lease, which says until when nothing
 * else changes the board, and within it sends without waiting whatever has a known answer.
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
enum {
    NCPEMU_LINES_ = 64,
    NCPEMU_MOST_UNANSWERED_ = 512, /* fits the socket's buffers, so a crash loses none */
    NCPEMU_LOOK_NS_ = 1000000,     /* how often to look for a recall, or to ask a watched board */
    NCPEMU_NAP_NS_ = 20000000
};

typedef struct {
    char *text;
    size_t length, room;
    int failed;
} ncpemu_text_;

typedef struct {
    int known, level, floating, forced;
    double voltage_v, reference_v; /* negative unless it is forced to a voltage */
} ncpemu_line_;

typedef struct ncpemu {
    uint64_t time_ns; /* the board's, as of the last call */
    uint32_t i2c_hz;  /* set it to override the board file's bus frequency */
    char error[256];
    int fd_, open_, realtime_, paced_, owns_clock_, lockstep_;
    uint64_t until_ns_, wall_offset_ns_;
    ncpemu_text_ request_, received_, reply_, lease_;
    int ahead_, recalled_, unanswered_;
    uint64_t lease_ns_, looked_ns_, epoch_; /* the epoch is one more than the board's, or 0 */
    uint64_t unsent_ns_;                    /* has passed for the program, and not yet for the board */
    ncpemu_line_ lines_[NCPEMU_LINES_];
    void (*on_change_)(void); /* is called when something outside has changed the board */
    const char *(*site_)(void); /* gives a token for the place in the source that is calling */
} ncpemu;

typedef struct {
    uint8_t address;
    const uint8_t *data; /* a read stores its bytes here, unless this is NULL */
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
    for (size_t size = 128; ncpemu_reserve_(t, size + 1);) {
        size_t room = t->room - t->length;
        va_start(values, format);
        size = (size_t)vsnprintf(t->text + t->length, room, format, values);
        va_end(values);
        if (size < room) {
            t->length += size;
            return;
        }
    }
}

static inline void ncpemu_copy_(ncpemu_text_ *t, const char *text, size_t length) {
    t->length = 0, t->failed = 0;
    if (ncpemu_reserve_(t, length + 1)) memcpy(t->text, text, length), t->text[length] = 0;
}

static inline void ncpemu_add_string_(ncpemu *c, const char *key, const char *text) {
    ncpemu_add_(c, text ? "\"%s\":\"" : "\"%s\":null", key);
    for (const char *at = text; at && *at; at++) {
        unsigned char byte = (unsigned char)*at;
        ncpemu_add_(c, byte < ' ' || byte == '"' || byte == '\\' ? "\\u%04x" : "%c", byte);
    }
    if (text) ncpemu_add_(c, "\"");
}

static inline void ncpemu_begin_as_(ncpemu *c, const char *method, int ahead) {
    c->request_.length = 0, c->request_.failed = 0;
    ncpemu_add_(c, "{\"jsonrpc\":\"2.0\",%s\"method\":\"%s\",\"params\":{", ahead ? "" : "\"id\":1,", method);
}

static inline void ncpemu_begin_(ncpemu *c, const char *method) { ncpemu_begin_as_(c, method, 0); }

static inline void ncpemu_add_site_(ncpemu *c) {
    if (c->site_) ncpemu_add_(c, "\"site\":\"%s\",", c->site_());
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

static inline uint64_t ncpemu_whole_(const ncpemu *c, const char *key) {
    const char *value = ncpemu_find_(c->reply_.text, key);
    return value ? strtoull(value, NULL, 10) : 0;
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
    ncpemu_text_ *texts[] = {&c->request_, &c->received_, &c->reply_, &c->lease_};
    for (int i = 0; i < 4; i++) free(texts[i]->text), memset(texts[i], 0, sizeof *texts[i]);
    c->open_ = 0, c->lease_ns_ = 0;
}

static inline int ncpemu_lost_(ncpemu *c, const char *cause) {
    ncpemu_close(c);
    return ncpemu_fail_(c, "lost the ncpemu server", cause);
}

static inline int ncpemu_write_(ncpemu *c) {
    ncpemu_text_ *out = &c->request_;
    ncpemu_add_(c, "}}\n");
    if (!c->open_) return ncpemu_lost_(c, "not connected");
    if (out->failed) return ncpemu_fail_(c, "ncpemu", "out of memory");
    for (size_t sent = 0; sent < out->length;) {
        ssize_t count = send(c->fd_, out->text + sent, out->length - sent, MSG_NOSIGNAL);
        if (count < 0 && errno != EINTR) return ncpemu_lost_(c, strerror(errno));
        sent += count > 0 ? (size_t)count : 0;
    }
    return NCPEMU_OK;
}

/* Reads up to the next reply, and notes a recall. With MSG_DONTWAIT, it reads only what is there. */
static inline int ncpemu_read_(ncpemu *c, int flags) {
    static const char notice[] = "{\"jsonrpc\":\"2.0\",\"method\"";
    ncpemu_text_ *in = &c->received_;
    for (size_t searched = 0;;) {
        if (!ncpemu_reserve_(in, 4096)) return ncpemu_lost_(c, "out of memory");
        char *end = (char *)memchr(in->text + searched, '\n', in->length - searched);
        if (end) {
            size_t length = (size_t)(end - in->text);
            int is_reply = strncmp(in->text, notice, sizeof notice - 1);
            if (is_reply) ncpemu_copy_(&c->reply_, in->text, length);
            memmove(in->text, end + 1, in->length -= length + 1);
            if (is_reply) break;
            c->recalled_ = 1, searched = 0;
            continue;
        }
        ssize_t count = recv(c->fd_, in->text + (searched = in->length), 4095, flags);
        if (count == 0) return ncpemu_lost_(c, "it closed the connection");
        if (count < 0 && errno == EAGAIN) return flags ? NCPEMU_OK : ncpemu_lost_(c, "no reply in time");
        if (count < 0 && errno != EINTR) return ncpemu_lost_(c, strerror(errno));
        in->length += count > 0 ? (size_t)count : 0;
    }
    if (c->reply_.failed) return ncpemu_lost_(c, "out of memory");
    return c->reply_.text[0] == '{' ? NCPEMU_OK : ncpemu_lost_(c, "it speaks another protocol");
}

static inline int ncpemu_arrive_(ncpemu *c, uint64_t time_ns) {
    c->time_ns = time_ns;
    if (c->paced_ && !c->realtime_) {
        int64_t ahead_ns = (int64_t)(time_ns + c->wall_offset_ns_ - ncpemu_wall_ns_());
        if (ahead_ns > 0) ncpemu_sleep_((uint64_t)ahead_ns);
    }
    if (c->until_ns_ && time_ns >= c->until_ns_) { /* ncpemu run --for */
        c->until_ns_ = 0;
        exit(0);
    }
    return NCPEMU_OK;
}

/* Sends the request and waits for its reply. */
static inline int ncpemu_send_(ncpemu *c) {
    fflush(stdout); /* a test may stop the program in this request, and look at its output */
    if (ncpemu_write_(c) || ncpemu_read_(c, 0)) return NCPEMU_ERROR;
    c->unanswered_ = 0;
    const char *outcome = strchr(strstr(c->reply_.text, "\"id\":") ? c->reply_.text : "", ',');
    outcome = outcome ? strchr(outcome + 1, ',') : NULL;
    if (!outcome || strncmp(outcome, ",\"result\"", 9)) {
        const char *message = ncpemu_find_(c->reply_.text, "message");
        int length = message && strlen(message) > 4 ? (int)strlen(message) - 4 : 0;
        snprintf(c->error, sizeof c->error, "%.*s", length, length ? message + 1 : "");
        return NCPEMU_ERROR;
    }
    const char *time_ns = ncpemu_find_(outcome, "time_ns");
    return ncpemu_arrive_(c, time_ns ? strtoull(time_ns, NULL, 10) : c->time_ns);
}

/* Sends a request that takes this long, and waits only unless it may go ahead. */
static inline int ncpemu_finish_(ncpemu *c, int ahead, uint64_t length_ns) {
    if (!ahead) return ncpemu_send_(c);
    c->unanswered_++;
    return ncpemu_write_(c) ? NCPEMU_ERROR : ncpemu_arrive_(c, c->time_ns + length_ns);
}

static inline int ncpemu_runs_ahead_(const ncpemu *c) { return c->owns_clock_ && !c->paced_; }

static inline int ncpemu_is_recalled_(ncpemu *c, int look_now) {
    uint64_t wall_ns = ncpemu_wall_ns_();
    if (c->open_ && !c->recalled_ && (look_now || wall_ns - c->looked_ns_ > NCPEMU_LOOK_NS_))
        c->looked_ns_ = wall_ns, c->recalled_ |= ncpemu_read_(c, MSG_DONTWAIT) != NCPEMU_OK;
    return c->recalled_;
}

/* Whether what is known of the board still holds this much later. */
static inline int ncpemu_is_leased_(ncpemu *c, uint64_t more_ns) {
    uint64_t now_ns = c->time_ns + c->unsent_ns_;
    return now_ns < c->lease_ns_ && more_ns < c->lease_ns_ - now_ns && !ncpemu_is_recalled_(c, 0);
}

/* Lets up to `ns` pass on a virtual board, and takes a new lease. Returns 1 if the board changed. */
static inline int ncpemu_lease_(ncpemu *c, uint64_t ns, int idle) {
    int ahead = ncpemu_runs_ahead_(c);
    ncpemu_begin_(c, "clock.lease");
    ncpemu_add_(c, "\"ns\":%llu,\"ahead\":%s,\"idle\":%s", (unsigned long long)ns,
                ahead ? "true" : "false", idle ? "true" : "false");
    if (c->epoch_) ncpemu_add_(c, ",\"epoch\":%llu", (unsigned long long)c->epoch_ - 1);
    if (ncpemu_send_(c)) return NCPEMU_ERROR;
    c->recalled_ = 0, c->ahead_ = ncpemu_says_(c, "ahead", "true");
    c->lease_ns_ = c->lockstep_ ? c->time_ns : ncpemu_whole_(c, "until_ns");
    if (!ahead && c->lease_ns_ > c->time_ns + NCPEMU_LOOK_NS_) c->lease_ns_ = c->time_ns + NCPEMU_LOOK_NS_;
    ncpemu_copy_(&c->lease_, c->reply_.text, strlen(c->reply_.text));
    if (c->epoch_ == ncpemu_whole_(c, "epoch") + 1) return 0;
    c->epoch_ = ncpemu_whole_(c, "epoch") + 1;
    memset(c->lines_, 0, sizeof c->lines_);
    return 1;
}

/* Lets the unsent time pass, and ends with a new lease. `idle` says that nothing is to follow. With
 * `wake`, the rest of the time is dropped once on_change_ has been called. */
static inline int ncpemu_pass_(ncpemu *c, int idle, int wake) {
    uint64_t left_ns = c->unsent_ns_;
    do {
        uint64_t part = left_ns > c->unsent_ns_ ? left_ns : c->unsent_ns_, before_ns = c->time_ns;
        uint64_t nap_ns = c->on_change_ ? NCPEMU_LOOK_NS_ : NCPEMU_NAP_NS_;
        if ((c->paced_ || c->realtime_) && part > nap_ns) part = nap_ns;
        if (c->until_ns_ > before_ns && part > c->until_ns_ - before_ns) part = c->until_ns_ - before_ns;
        if (c->realtime_) ncpemu_sleep_(part);
        c->unsent_ns_ = 0;
        int changed = ncpemu_lease_(c, c->realtime_ ? 0 : part, idle);
        if (changed < 0) return NCPEMU_ERROR;
        if (changed && c->on_change_) c->on_change_(); /* it may spend time of its own */
        if (changed && c->on_change_ && wake) break;
        uint64_t passed_ns = c->time_ns >= before_ns ? c->time_ns - before_ns : part;
        left_ns -= passed_ns < left_ns ? passed_ns : left_ns;
    } while (left_ns || c->unsent_ns_);
    return NCPEMU_OK;
}

static inline int ncpemu_catch_up_(ncpemu *c, int idle) { return ncpemu_pass_(c, idle, 0); }

/* Whether a request of this length may go ahead. If not, the board has caught up for it. */
static inline int ncpemu_may_(ncpemu *c, uint64_t length_ns) {
    if (!c->open_) return 0;
    int leased = ncpemu_runs_ahead_(c) && c->ahead_ && c->unanswered_ < NCPEMU_MOST_UNANSWERED_;
    if (leased && ncpemu_is_leased_(c, length_ns)) return 1;
    if (ncpemu_runs_ahead_(c) || c->unsent_ns_) ncpemu_catch_up_(c, 0);
    return ncpemu_runs_ahead_(c) && c->ahead_ && ncpemu_is_leased_(c, length_ns);
}

/* As ncpemu_may_, for a request that cannot carry the unsent time itself. */
static inline int ncpemu_prepare_(ncpemu *c, uint64_t length_ns) {
    int ahead = ncpemu_may_(c, length_ns);
    uint64_t ns = c->unsent_ns_;
    if (!ns) return ahead;
    c->unsent_ns_ = 0;
    ncpemu_begin_as_(c, "clock.advance", 1);
    ncpemu_add_(c, "\"ns\":%llu", (unsigned long long)ns);
    return ncpemu_finish_(c, 1, ns) == NCPEMU_OK;
}

/* Any method but events.subscribe. `params` is the inside of a JSON object, such as
 * "\"vbat_v\": 3.0". `*reply`, if asked for, is the whole JSON reply until the next call. */
static inline int ncpemu_call(ncpemu *c, const char *method, const char *params, const char **reply) {
    if (c->unsent_ns_) ncpemu_catch_up_(c, 0);
    c->request_.length = 0, c->request_.failed = 0;
    ncpemu_add_(c, "{\"jsonrpc\":\"2.0\",\"id\":1,");
    ncpemu_add_string_(c, "method", method);
    ncpemu_add_(c, ",\"params\":{");
    for (const char *at = params; at && *at; at++) ncpemu_add_(c, "%c", *at == '\n' ? ' ' : *at);
    c->lease_ns_ = c->epoch_ = 0; /* it may change anything */
    int status = ncpemu_send_(c);
    if (reply) *reply = c->reply_.text;
    return status;
}

static inline int ncpemu_call_with_(ncpemu *c, const char *method, const char *key, const char *text) {
    if (c->unsent_ns_) ncpemu_catch_up_(c, 0);
    c->lease_ns_ = 0;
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
    /* A test may hold the program for as long as it likes, and a runner has its own time-out. */
    struct timeval patience = {getenv("NCPEMU_STEPPED") || getenv("NCPEMU_BRIDGES") ? 0 : NCPEMU_TIMEOUT_S, 0};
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
        if (address[0] == 'u') address += strncmp(address, "unix://", 7) ? 5 : 7;
        snprintf(local.sun_path, sizeof local.sun_path, "%s", address);
        return ncpemu_try_(c, (const struct sockaddr *)&local, sizeof local);
    }
    char text[256], *host = text;
    snprintf(text, sizeof text, "%s", address + (strncmp(address, "tcp://", 6) ? 0 : 6));
    text[strcspn(text, "/")] = 0;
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
        c->owns_clock_ = ncpemu_call_with_(c, "clock.claim", "board", board) == NCPEMU_OK &&
                         ncpemu_says_(c, "clock", "\"virtual");
        status = ncpemu_call_with_(c, "board.attach", "board", board);
    }
    if (ncpemu_note_clock_(c, status)) ncpemu_close(c);
    c->paced_ = ncpemu_env_("NCPEMU_PACE", NULL) != NULL;
    c->lockstep_ = ncpemu_env_("NCPEMU_LOCKSTEP", NULL) != NULL;
    c->until_ns_ = strtoull(ncpemu_env_("NCPEMU_UNTIL_NS", "0"), NULL, 10);
    return status;
}

/* Move to a new virtual board like this shared or bundled one. It goes when the connection does. */
static inline int ncpemu_create(ncpemu *c, const char *like) {
    if (ncpemu_note_clock_(c, ncpemu_call_with_(c, "board.create", "template", like))) return NCPEMU_ERROR;
    c->owns_clock_ = 1;
    return ncpemu_call(c, "clock.claim", NULL, NULL);
}

static inline int ncpemu_reset(ncpemu *c) {
    int status = ncpemu_call(c, "board.reset", NULL, NULL);
    c->wall_offset_ns_ = ncpemu_wall_ns_() - c->time_ns;
    return status;
}

/* How long a transfer takes if the lease promises an ACK for all of it, and otherwise 0. */
static inline uint64_t ncpemu_sure_ns_(
    const ncpemu *c, const char *bus, const ncpemu_message *messages, size_t count, int stop) {
    const char *buses = c->lease_.text ? ncpemu_find_(c->lease_.text, "buses") : NULL;
    const char *list = buses && buses[1] == '"' ? buses + 2 : NULL;
    if (list && bus) list = ncpemu_find_(buses, bus);
    else if (list) {
        while (*list != '"') list += *list == '\\' ? 2 : 1; /* past the first one's name */
        list += 2;
    }
    if (!list || *list != '[' || !count || count > 4 || c->i2c_hz > 10000000) return 0;
    char *addresses;
    uint64_t period_ns = strtoull(list + 1, &addresses, 10), periods = stop ? 1 : 0;
    for (size_t i = 0; i < count; i++) {
        int listed = 0;
        for (char *at = addresses; *at == ',';) listed |= strtol(at + 1, &at, 10) == messages[i].address;
        if (!listed || messages[i].read || messages[i].no_start || messages[i].length > 256) return 0;
        periods += 10 + 9 * messages[i].length;
    }
    return periods * (c->i2c_hz ? 1000000000u / c->i2c_hz : period_ns);
}

static inline void ncpemu_add_bytes_(ncpemu *c, const char *key, const ncpemu_message *m) {
    ncpemu_add_(c, "\"address\":%d,\"%s\":[", m->address, key);
    for (size_t at = 0; at < m->length; at++) ncpemu_add_(c, "%s%d", at ? "," : "", m->data[at]);
    ncpemu_add_(c, "]");
}

static inline void ncpemu_add_messages_(ncpemu *c, const ncpemu_message *messages, size_t count) {
    ncpemu_add_(c, "\"messages\":[");
    for (const ncpemu_message *m = messages; m < messages + count; m++) {
        ncpemu_add_(c, "%s{%s", m == messages ? "" : ",", m->no_start ? "\"no_start\":true," : "");
        if (m->read) ncpemu_add_(c, "\"address\":%d,\"read\":%lu", m->address, (unsigned long)m->length);
        else ncpemu_add_bytes_(c, "write", m);
        ncpemu_add_(c, "}");
    }
    ncpemu_add_(c, "]");
}

static inline void ncpemu_store_reads_(const ncpemu *c, const ncpemu_message *messages, size_t count) {
    char *at = c->reply_.text;
    for (const ncpemu_message *m = messages; m < messages + count && at; m++) {
        if (m->read) at = (char *)ncpemu_find_(at, "data");
        for (size_t i = 0; m->read && m->data && at && i < m->length && *at != ']' && at[1] != ']'; i++)
            ((uint8_t *)(uintptr_t)m->data)[i] = (uint8_t)strtoul(at + 1, &at, 10);
    }
}

/* With no `stop`, the next transfer begins with a repeated START. */
static inline int ncpemu_i2c_(
    ncpemu *c, const char *bus, const ncpemu_message *messages, size_t count, int stop) {
    int ahead = ncpemu_prepare_(c, 0), is_write = count == 1 && !messages->read && !messages->no_start;
    uint64_t length_ns = ahead ? ncpemu_sure_ns_(c, bus, messages, count, stop) : 0;
    ahead = length_ns && length_ns < c->lease_ns_ - c->time_ns;
    ncpemu_begin_as_(c, is_write ? "i2c.write" : "i2c.transfer", ahead);
    ncpemu_add_site_(c);
    if (bus) ncpemu_add_string_(c, "bus", bus), ncpemu_add_(c, ",");
    if (c->i2c_hz) ncpemu_add_(c, "\"frequency_hz\":%lu,", (unsigned long)c->i2c_hz);
    if (!stop) ncpemu_add_(c, "\"stop\":false,");
    if (is_write) ncpemu_add_bytes_(c, "data", messages);
    else ncpemu_add_messages_(c, messages, count);
    if (ncpemu_finish_(c, ahead, length_ns)) return NCPEMU_ERROR;
    /* A recall that came first may have let a fault in. A new lease tells the real outcome. */
    if (ahead && !ncpemu_is_recalled_(c, 1)) return NCPEMU_OK;
    int changed = ahead ? ncpemu_lease_(c, 0, 0) : 0;
    if (changed < 0) return NCPEMU_ERROR;
    if (changed) c->lease_ns_ = c->epoch_ = 0; /* so that on_change_ hears of it next */
    if (!ahead) ncpemu_store_reads_(c, messages, count);
    const char *ack = ncpemu_find_(ahead ? ncpemu_find_(c->reply_.text, "last") : c->reply_.text, "ack");
    if (ack && *ack == 't') return NCPEMU_OK;
    if (ncpemu_says_(c, "stuck", "true")) return NCPEMU_BUS_STUCK;
    return ncpemu_says_(c, "addressed", "true") ? NCPEMU_NACK_DATA : NCPEMU_NACK_ADDRESS;
}

/* Messages joined by repeated START. A NULL bus is the board's first. */
static inline int ncpemu_i2c_transfer(
    ncpemu *c, const char *bus, const ncpemu_message *messages, size_t count) {
    return ncpemu_i2c_(c, bus, messages, count, 1);
}

static inline int ncpemu_i2c_write(
    ncpemu *c, const char *bus, uint8_t address, const uint8_t *data, size_t length) {
    ncpemu_message message = {address, data, length, 0, 0};
    return ncpemu_i2c_transfer(c, bus, &message, 1);
}

static inline int ncpemu_i2c_read(ncpemu *c, const char *bus, uint8_t address, uint8_t *into, size_t length) {
    ncpemu_message message = {address, NULL, length, 1, 0};
    message.data = into;
    return ncpemu_i2c_transfer(c, bus, &message, 1);
}

static inline int ncpemu_is_wire_(const ncpemu *c, int line) {
    char *at = c->lease_.text ? (char *)ncpemu_find_(c->lease_.text, "wires") : NULL;
    while (at && *at != ']' && at[1] != ']')
        if (strtol(at + 1, &at, 10) == line) return 1;
    return 0;
}

/* Changes a line once the unsent time has passed, and then waits `settle_ns`. */
static inline int ncpemu_drive_(ncpemu *c, int line, int level, uint64_t settle_ns) {
    int exists = line >= 0 && line < NCPEMU_LINES_, ahead = ncpemu_may_(c, settle_ns) && exists;
    uint64_t delay_ns = c->unsent_ns_;
    c->unsent_ns_ = 0;
    ncpemu_begin_as_(c, "gpio.sequence", ahead);
    ncpemu_add_site_(c);
    ncpemu_add_(c, "\"steps\":[[%llu,%d,%s]],\"settle_ns\":%llu", (unsigned long long)delay_ns, line,
                level == NCPEMU_RELEASE ? "null" : level ? "1" : "0", (unsigned long long)settle_ns);
    if (exists && ncpemu_is_wire_(c, line)) {
        /* The bus may now be busy, so no ACK is sure before the next lease. */
        char *buses = (char *)ncpemu_find_(c->lease_.text, "buses");
        if (buses) buses[1] = '}';
    } else if (exists) {
        ncpemu_line_ *seen = &c->lines_[line];
        if (!seen->forced) seen->known &= level != NCPEMU_RELEASE, seen->level = level != 0, seen->floating = 0;
    }
    return ncpemu_finish_(c, ahead, delay_ns + settle_ns);
}

/* `level` is 0, 1 or NCPEMU_RELEASE. */
static inline int ncpemu_gpio_set(ncpemu *c, int line, int level) {
    return ncpemu_drive_(c, line, level, 1000);
}

/* What is known of a line, which is asked for if need be. NULL is an error. */
static inline const ncpemu_line_ *ncpemu_look_(ncpemu *c, int line) {
    ncpemu_line_ *seen = &c->lines_[line & (NCPEMU_LINES_ - 1)];
    if (line >= 0 && line < NCPEMU_LINES_ && seen->known && ncpemu_is_leased_(c, 0)) return seen;
    ncpemu_prepare_(c, 0);
    ncpemu_begin_(c, "gpio.get");
    ncpemu_add_(c, "\"line\":%d", line);
    if (ncpemu_send_(c)) return NULL;
    const char *voltage = ncpemu_find_(c->reply_.text, "voltage_v");
    seen->known = !ncpemu_says_(c, "changing", "true"), seen->level = ncpemu_says_(c, "level", "1");
    seen->floating = ncpemu_says_(c, "floating", "true"), seen->forced = ncpemu_says_(c, "forced", "true");
    seen->voltage_v = voltage ? ncpemu_real_(voltage) : -1;
    seen->reference_v = voltage ? ncpemu_real_(ncpemu_find_(voltage, "reference_v")) : -1;
    return seen;
}

/* Returns 0, 1 or NCPEMU_ERROR. */
static inline int ncpemu_gpio_get(ncpemu *c, int line) {
    const ncpemu_line_ *seen = ncpemu_look_(c, line);
    return seen ? seen->level : NCPEMU_ERROR;
}

/* What an ADC reads, from 0 to 1 of the board's `logic` level, or of 5 V. */
static inline int ncpemu_adc_read(ncpemu *c, int line, double *ratio) {
    const ncpemu_line_ *seen = ncpemu_look_(c, line);
    if (!seen) return NCPEMU_ERROR;
    *ratio = seen->voltage_v < 0 ? seen->level && !seen->floating : seen->voltage_v / seen->reference_v;
    if (*ratio > 1) *ratio = 1;
    return NCPEMU_OK;
}

static inline int ncpemu_gpio_pwm(ncpemu *c, int line, double frequency_hz, double duty) {
    int exists = line >= 0 && line < NCPEMU_LINES_, ahead = ncpemu_prepare_(c, 1000);
    ahead &= exists && !ncpemu_is_wire_(c, line) && frequency_hz >= 1 && frequency_hz <= 1e8;
    ahead &= duty >= 0 && duty <= 1;
    ncpemu_begin_as_(c, "gpio.pwm", ahead);
    ncpemu_add_site_(c);
    /* Written with no decimal point, which a locale could turn into a comma. */
    ncpemu_add_(c, "\"line\":%d,\"frequency_hz\":%.0fe-6,\"duty\":%.0fe-9", line, frequency_hz * 1e6,
                duty * 1e9);
    if (exists) c->lines_[line].known = 0;
    return ncpemu_finish_(c, ahead, 1000);
}

/* Moves a virtual board's time on at once. On a realtime board it sleeps. */
static inline int ncpemu_delay_ns(ncpemu *c, uint64_t ns) {
    if (!ns) return NCPEMU_OK;
    int is_last = c->until_ns_ && ns >= c->until_ns_ - c->time_ns;
    int ahead = !is_last && ncpemu_may_(c, ns);
    c->unsent_ns_ += ns;
    if (!ahead) return ncpemu_catch_up_(c, 0);
    ncpemu_prepare_(c, 0);
    return c->open_ ? NCPEMU_OK : NCPEMU_ERROR;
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
