// The sketch's link to its board. Time that nothing can observe is only counted, and goes with the
// next request, so a loop that polls millis() or a button needs no round trips.
#pragma once
#include <ncpemu.h>
#include <signal.h>

#include <string>

#include "api.h"
#include "call_site.h"

namespace ncpemu_arduino {

const int LINES = NCPEMU_LINES_;
// About what digitalWrite takes. On the 32-bit MCUs that is an estimate.
const uint64_t PIN_CALL_NS = NCPEMU_LIKE_AN_UNO ? 4000 : NCPEMU_ESP32 ? 300 : 500;
const uint64_t CLOCK_CALL_NS = 2000;
const uint64_t LAG_NS = 1000000000;  // how much time may go unsent

typedef void (*CrashExplainer)(int number, void *context);
inline CrashExplainer &crash_explainer() {
    static CrashExplainer explain;
    return explain;
}

class Link;
inline Link &link();

class Link {
  public:
    ncpemu client;
    void (*at_exit)() = NULL;

    Link() : client() {
        check(ncpemu_connect(&client, NULL));
        const char *reply = NULL;
        check(ncpemu_call(&client, "board.describe", NULL, &reply));
        description = reply;
        check(ncpemu_catch_up_(&client, 0));
        started_ns = client.time_ns;
#ifdef NCPEMU_SEPARATE_CORE
        client.site_ = [] { return call_site().here(); };
#endif
        atexit([] {
            if (link().at_exit) link().at_exit();
            link().send_the_time();
        });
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

    uint64_t board_time_of(uint64_t elapsed) const { return started_ns + elapsed; }

    // It ends early if something outside has changed the board, and a handler may have run.
    void pass(uint64_t ns) {
        client.unsent_ns_ += ns;
        bool at_end = client.until_ns_ && client.time_ns + client.unsent_ns_ >= client.until_ns_;
        if (at_end || client.unsent_ns_ > LAG_NS || !ncpemu_is_leased_(&client, 0))
            check(ncpemu_pass_(&client, 1, 1));
    }

    // Before something that a test may be waiting for, and that is no request.
    void announce() { ncpemu_may_(&client, 0); }

    // A request that says where in the sketch it comes from.
    void tell(const char *method, const std::string &params) {
        if (client.unsent_ns_) check(ncpemu_catch_up_(&client, 0));
        std::string site = client.site_ ? "\"site\":\"" + std::string(client.site_()) + "\"," : "";
        check(ncpemu_call(&client, method, (site + params).c_str(), NULL));
    }

    // Each message once.
    void report(const char *code, const std::string &message, const std::string &more = "") {
        if (reported.find("\n" + message + "\n") != std::string::npos) return;
        reported += "\n" + message + "\n";
        tell("findings.report", "\"code\":" + quoted(code) + ",\"message\":" + quoted(message.substr(0, 256)) + more);
    }

    // As JSON. What is not UTF-8 becomes a question mark.
    static std::string quoted(const std::string &text) {
        std::string json = "\"";
        for (size_t at = 0; at < text.size();) {
            unsigned code = (unsigned char)text[at++], more = code >= 0xF0 ? 3 : code >= 0xE0 ? 2 : code >= 0xC2;
            if (code >= 0x80) code = more ? code & 0x3F >> more : '?';
            for (; more && at < text.size() && (text[at] & 0xC0) == 0x80; more--) code = code << 6 | (text[at++] & 0x3F);
            if (more || code >= 0xD800) code = '?';
            char escaped[8];
            if (code >= ' ' && code < 0x7F && code != '"' && code != '\\') json += (char)code;
            else json.append(escaped, (size_t)snprintf(escaped, sizeof escaped, "\\u%04x", code));
        }
        return json + "\"";
    }

    bool has_target(int address) const {
        std::string key = "\"address\":" + std::to_string(address);
        return description.find(key + ",") != std::string::npos || description.find(key + "}") != std::string::npos;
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
    std::string description, reported;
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
        action.sa_sigaction = [](int number, siginfo_t *cause, void *context) {
            sigaction(number, &link().earlier[number], NULL);
            if (crash_explainer() && cause->si_code > 0) crash_explainer()(number, context);
            link().send_the_time();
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
