// The calls of driver/ledc.h, on the same LEDC as the Arduino calls.
#pragma once
#include "../driver/ledc.h"
#include "ledc.h"

namespace ncpemu_arduino {

// Each speed mode has half of the channels and half of the timers.
inline int channel_number(ledc_mode_t mode, ledc_channel_t channel) {
    bool exists = (unsigned)mode < LEDC_SPEED_MODE_MAX && (unsigned)channel < LEDC_CHANNEL_MAX;
    return exists ? (int)mode * LEDC_CHANNEL_MAX + channel : (int)Ledc::NONE;
}

inline int timer_number(ledc_mode_t mode, ledc_timer_t timer) {
    bool exists = (unsigned)mode < LEDC_SPEED_MODE_MAX && (unsigned)timer < LEDC_TIMER_MAX;
    return exists ? (int)mode * LEDC_TIMER_MAX + timer : (int)Ledc::NONE;
}

}  // namespace ncpemu_arduino

NCPEMU_API esp_err_t ledc_timer_config(const ledc_timer_config_t *settings) {
    using namespace ncpemu_arduino;
    int timer = timer_number(settings->speed_mode, settings->timer_num);
    if (timer == Ledc::NONE) return ESP_ERR_INVALID_ARG;
    return ledc().set_timer(timer, settings->freq_hz, settings->duty_resolution) ? ESP_OK
                                                                                 : ESP_FAIL;
}

NCPEMU_API esp_err_t ledc_set_freq(ledc_mode_t mode, ledc_timer_t number, uint32_t frequency_hz) {
    using namespace ncpemu_arduino;
    int timer = timer_number(mode, number);
    if (timer == Ledc::NONE) return ESP_ERR_INVALID_ARG;
    return ledc().set_timer(timer, frequency_hz, ledc().timers[timer].bits) ? ESP_OK : ESP_FAIL;
}

NCPEMU_API esp_err_t ledc_channel_config(const ledc_channel_config_t *settings) {
    using namespace ncpemu_arduino;
    int channel = channel_number(settings->speed_mode, settings->channel);
    int timer = timer_number(settings->speed_mode, settings->timer_sel);
    if (channel == Ledc::NONE || timer == Ledc::NONE) return ESP_ERR_INVALID_ARG;
    Ledc::Channel &own = ledc().channels[channel];
    own.timer = timer, own.value = own.next_value = settings->duty;
    bool is_attached = ledc().attach(settings->gpio_num, channel, settings->flags.output_invert);
    return is_attached ? ESP_OK : ESP_ERR_INVALID_ARG;
}

NCPEMU_API esp_err_t ledc_set_duty(ledc_mode_t mode, ledc_channel_t number, uint32_t duty) {
    using namespace ncpemu_arduino;
    int channel = channel_number(mode, number);
    if (channel == Ledc::NONE) return ESP_ERR_INVALID_ARG;
    ledc().channels[channel].next_value = duty;
    return ESP_OK;
}

NCPEMU_API esp_err_t ledc_update_duty(ledc_mode_t mode, ledc_channel_t number) {
    using namespace ncpemu_arduino;
    int channel = channel_number(mode, number);
    if (channel == Ledc::NONE) return ESP_ERR_INVALID_ARG;
    const Ledc::Channel &own = ledc().channels[channel];
    if (own.timer != Ledc::NONE && !ledc().timers[own.timer].frequency_hz)
        report("wrong-pins",
               "An LEDC channel is on a timer that was never set up, so it has no PWM.");
    ledc().set_value(channel, own.next_value);
    return ESP_OK;
}

NCPEMU_API esp_err_t ledc_stop(ledc_mode_t mode, ledc_channel_t number, uint32_t idle_level) {
    using namespace ncpemu_arduino;
    int channel = channel_number(mode, number);
    if (channel == Ledc::NONE) return ESP_ERR_INVALID_ARG;
    ledc().set_value(channel, idle_level ? UINT32_MAX : 0);
    return ESP_OK;
}

NCPEMU_API uint32_t ledc_get_duty(ledc_mode_t mode, ledc_channel_t number) {
    int channel = ncpemu_arduino::channel_number(mode, number);
    return channel < 0 ? UINT32_MAX : ncpemu_arduino::ledc().channels[channel].value;
}
