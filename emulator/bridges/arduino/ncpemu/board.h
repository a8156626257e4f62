// The sketch's link to its board. Time that nothing can observe is only counted, and goes with the
// next request, so a loop that polls millis() or a button needs no round trips.
#pragma once
#include <ncpemu.h>
#include <signal.h>

#include <string>

namespace ncpemu_arduino {

const int LINES = NCPEMU_LINES_;
const uint64_t PIN_CALL_NS = 4000;  // about what digitalWrite takes on a 16 MHz AVR
const uint64_t CLOCK_CALL_NS = 2000;
const uint64_t LAG_NS = 1000000000;  // how much time may go unsent

class Link;
inline Link &link();

class Link {
  public:
    ncpemu client;
    uint64_t alarm_ns = UINT64_MAX;  // when on_alarm is due, as elapsed_ns() counts
    void (*on_alarm)() = NULL;

    Link() : client() {
        check(ncpemu_connect(&client, NULL));
        const char *reply = NULL;
        check(ncpemu_call(&client, "board.describe", NULL, &reply));
        description = reply;
        check(ncpemu_catch_up_(&client, 0));
        started_ns = client.time_ns;
        atexit([] { link().send_the_time(); });
        catch_crashes();
    }

    // A sketch has no way to handle a lost board, so it ends.
    int check(int status) {
        if (status != NCPEMU_ERROR) return status;
        fflush(stdout);
        fprintf(stderr, "ncpemu: %s\n", client.error);
        if (!getenv("NCPEMU_ADDRESS")) fputs("Start a sketch with: ncpemu run -- PROGRAM\n", stderr);
        _exit(70);
    }

    uint64_t elapsed_ns() const { return client.time_ns + client.unsent_ns_ - started_ns; }

    void spend(uint64_t ns) {
        while (alarm_ns <= elapsed_ns() + ns) {
            uint64_t first_ns = alarm_ns > elapsed_ns() ? alarm_ns - elapsed_ns() : 0;
            alarm_ns = UINT64_MAX, ns -= first_ns;
            spend(first_ns), on_alarm();
        }
        client.unsent_ns_ += ns;
        bool at_end = client.until_ns_ && client.time_ns + client.unsent_ns_ >= client.until_ns_;
        if (at_end || client.unsent_ns_ > LAG_NS || !ncpemu_is_leased_(&client, 0))
            check(ncpemu_catch_up_(&client, 1));
    }

    // Before something that a test may be waiting for, and that is no request.
    void announce() { ncpemu_may_(&client, 0); }

    void report(const char *code, const std::string &message) {
        std::string params = std::string("\"code\":\"") + code + "\",\"message\":\"" + message + "\"";
        check(ncpemu_call(&client, "findings.report", params.c_str(), NULL));
    }

    // Empty if the board has no such bus.
    std::string bus_name(int index) const {
        std::string name;
        const char *at = ncpemu_find_(description.c_str(), "buses") + 1;
        for (; index >= 0 && *at == '"'; index--, at += 2)
            for (name = "", at++; *at != '"'; at++) name += *at == '\\' ? *++at : *at;
        return index < 0 ? name : "";
    }

    // Whether the board file gives that bus's lines.
    bool bus_lines(int index, int *sda, int *scl) const {
        const char *at = ncpemu_find_(description.c_str(), "bus_lines") + 1;
        for (; index > 0 && *at == '['; index--) at = strchr(at, ']') + 2;
        return sscanf(at, "[%d,%d]", sda, scl) == 2;
    }

  private:
    uint64_t started_ns = 0;
    std::string description;
    struct sigaction earlier[NSIG];

    // Safe in a signal handler, so that a crash is told at its time.
    void send_the_time() {
        char line[96] = "{\"jsonrpc\":\"2.0\",\"method\":\"clock.advance\",\"params\":{\"ns\":";
        char digits[24] = {}, *first = digits + 23;
        if (!client.unsent_ns_ || client.realtime_ || !client.open_) return;
        for (; client.unsent_ns_; client.unsent_ns_ /= 10) *--first = (char)('0' + client.unsent_ns_ % 10);
        strcat(strcat(line, first), "}}\n");
        (void)!send(client.fd_, line, strlen(line), MSG_NOSIGNAL);
    }

    void catch_crashes() {
        static char room[1 << 16];  // for a crash of the stack itself
        stack_t own = {}, present = {};
        own.ss_sp = room, own.ss_size = sizeof room;
        if (!sigaltstack(NULL, &present) && present.ss_flags & SS_DISABLE) sigaltstack(&own, NULL);
        struct sigaction action = {};
        action.sa_flags = SA_ONSTACK | SA_SIGINFO;
        action.sa_sigaction = [](int number, siginfo_t *cause, void *) {
            link().send_the_time();
            sigaction(number, &link().earlier[number], NULL);
            if (cause->si_code <= 0) raise(number);  // a fault comes again by itself
        };
        for (int number : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) sigaction(number, &action, &earlier[number]);
    }
};

// Made on first use and never destroyed, so constructors and destructors of globals may call in.
inline Link &link() {
    static Link *const the_link = new Link;
    return *the_link;
}

}  // namespace ncpemu_arduino
