// What the sketch prints goes to standard output, and by the line to the board's record.
#pragma once
#include "cpu.h"

namespace ncpemu_arduino {

inline std::string &unsent_output() {
    static std::string *const text = new std::string;
    return *text;
}

inline void send_output() {
    ncpemu *client = &link().client;
    if (unsent_output().empty() || !client->open_) return;
    std::string text = Link::quoted(unsent_output());
    unsent_output().clear();
    ncpemu_begin_as_(client, "firmware.print", 1);
    ncpemu_add_(client, "\"text\":%s", text.c_str());
    client->unanswered_++;
    link().check(ncpemu_write_(client));
}

NCPEMU_API void print_byte(uint8_t value) {
    link().at_exit = send_output;
    link().announce();
    putchar(value);
    unsent_output() += (char)value;
    if (value != '\n' && unsent_output().size() < 200) return;
    ncpemu_prepare_(&link().client, 0);
    send_output();
}

}  // namespace ncpemu_arduino
