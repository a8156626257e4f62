// The sketch's link to its board. Time that nothing can observe is only counted here, and sent
// with the next request, so a loop that polls millis() needs no round trips.
#pragma once

#include <ncpemu.h>

namespace ncpemu_arduino {

const int LINES = 64;
const uint64_t PIN_CALL_NS = 4000;  // about what digitalWrite takes on a 16 MHz AVR
const uint64_t CLOCK_CALL_NS = 2000;
// How much time may go unsent: little while somebody watches, and otherwise much.
const uint64_t WATCHED_LAG_NS = 1000000, LAG_NS = 1000000000;

class Link;
inline Link &link();

class Link {
  public:
    ncpemu client;
    bool is_output[LINES], latch[LINES];

    Link() : client(), is_output(), latch() {
        check(ncpemu_connect(&client, NULL));
        check(ncpemu_call(&client, "env.get", NULL, NULL));
        started_ns = client.time_ns;
        for (int line = 0; line < LINES; line++) driven[line] = NCPEMU_RELEASE;
        atexit([] { link().client.until_ns_ = 0, link().catch_up(); });
    }

    // A sketch has no way to handle a lost board, so it ends.
    int check(int status) {
        if (status != NCPEMU_ERROR) return status;
        fflush(stdout);
        fprintf(stderr, "ncpemu: %s\n", client.error);
        if (!getenv("NCPEMU_ADDRESS")) fputs("Start a sketch with: ncpemu run -- PROGRAM\n", stderr);
        _exit(70);
    }

    uint64_t elapsed_ns() const { return client.time_ns + unsent_ns - started_ns; }

    void spend(uint64_t ns) {
        unsent_ns += ns;
        bool at_end = client.until_ns_ && client.time_ns + unsent_ns >= client.until_ns_;
        uint64_t lag_ns = client.paced_ || client.realtime_ ? WATCHED_LAG_NS : LAG_NS;
        if (unsent_ns >= lag_ns || at_end) catch_up();
    }

    void catch_up() {
        uint64_t ns = unsent_ns;
        unsent_ns = 0, known = 0;
        check(ncpemu_delay_ns(&client, ns));
    }

    void drive(int line, int level) {
        spend(PIN_CALL_NS);
        if (driven[line] == level) return;
        if (client.realtime_) catch_up();
        uint64_t ns = unsent_ns;
        driven[line] = level, unsent_ns = 0, known = 0;
        ncpemu_begin_(&client, "gpio.sequence");
        ncpemu_add_(&client, "\"settle_ns\":0,\"steps\":[[%llu,%d,%s]]", (unsigned long long)ns, line,
                    level == NCPEMU_RELEASE ? "null" : level ? "1" : "0");
        check(ncpemu_send_(&client));
    }

    void pulse(int line, double frequency_hz, int value) {
        spend(PIN_CALL_NS);
        if (driven[line] == 1 + value) return;
        catch_up();
        driven[line] = 1 + value;
        check(ncpemu_gpio_pwm(&client, line, frequency_hz, value / 255.0));
    }

    // An input can only change through a request, so a reading is good until the next one.
    int read(int line) {
        spend(PIN_CALL_NS);
        if (!(known >> line & 1) || driven[line] > 1) {
            uint64_t still_known = known;
            catch_up();
            levels[line] = check(ncpemu_gpio_get(&client, line));
            floating[line] = ncpemu_says_(&client, "floating", "true");
            known = still_known | 1ull << line;
        }
        return floating[line] && latch[line] ? 1 : levels[line];
    }

  private:
    uint64_t started_ns = 0, unsent_ns = 0, known = 0;
    int driven[LINES], levels[LINES];  // above 1, driven is 1 + the value of analogWrite
    bool floating[LINES];
};

// Made on first use and never destroyed, so constructors and destructors of globals may call in.
inline Link &link() {
    static Link *const the_link = new Link;
    return *the_link;
}

}  // namespace ncpemu_arduino
