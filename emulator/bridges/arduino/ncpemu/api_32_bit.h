// What the cores of the ESP32, the RP2040 and the nRF52840 add to Arduino's API.
#pragma once
#include <functional>

#include "api.h"

namespace ncpemu_arduino {

// Calls back after a time. `priority` is that of the task which does so, or IN_A_HANDLER.
struct SoftTimer;
const int IN_A_HANDLER = -1;
SoftTimer *new_timer(int priority);
void start_timer(SoftTimer *timer, uint64_t first_ns, uint64_t period_ns,
                 std::function<void()> callback);
void stop_timer(SoftTimer *timer);
bool timer_is_running(const SoftTimer *timer);

}  // namespace ncpemu_arduino

#if NCPEMU_ESP32 || NCPEMU_GENERIC
bool ledcAttach(uint8_t pin, uint32_t frequency_hz, uint8_t bits);
bool ledcAttachChannel(uint8_t pin, uint32_t frequency_hz, uint8_t bits, uint8_t channel);
bool ledcDetach(uint8_t pin);
bool ledcWriteChannel(uint8_t channel, uint32_t value);
uint32_t ledcSetup(uint8_t channel, uint32_t frequency_hz, uint8_t bits);
void ledcAttachPin(uint8_t pin, uint8_t channel);
void ledcDetachPin(uint8_t pin);
// These take a pin in version 3 of the core, and a channel in version 2.
bool ledcWrite(uint8_t number, uint32_t value);
uint32_t ledcRead(uint8_t number);
uint32_t ledcWriteTone(uint8_t number, uint32_t frequency_hz);
uint32_t ledcChangeFrequency(uint8_t number, uint32_t frequency_hz, uint8_t bits);
#endif

#if NCPEMU_ESP32 || NCPEMU_NRF52840
#include "rtos_api.h"
#endif

#if !NCPEMU_LIKE_AN_UNO
// Libraries ask for a port's registers to toggle pins quickly.
inline volatile uint32_t *ncpemu_port_register() {
    static volatile uint32_t nowhere;
    ncpemu_arduino::report("not-modelled",
                           "The sketch uses a port's registers, which lead nowhere on the host.");
    return &nowhere;
}
#define digitalPinToPort(pin) ((pin) / 32)
#define digitalPinToBitMask(pin) (1UL << (pin) % 32)
#define portOutputRegister(port) ncpemu_port_register()
#define portInputRegister(port) ncpemu_port_register()
#define portModeRegister(port) ncpemu_port_register()
#endif

#if NCPEMU_ESP32
#include "esp32_api.h"
#endif

#if NCPEMU_RP2040
#include "rp2040_api.h"
#endif

#if NCPEMU_NRF52840
#define LED_STATE_ON 1
enum eAnalogReference {
    AR_DEFAULT,
    AR_INTERNAL,
    AR_INTERNAL_3_0,
    AR_INTERNAL_2_4,
    AR_INTERNAL_1_8,
    AR_INTERNAL_1_2,
    AR_VDD4
};
enum { TASK_PRIO_LOWEST, TASK_PRIO_LOW, TASK_PRIO_NORMAL, TASK_PRIO_HIGH, TASK_PRIO_HIGHEST };
inline void NVIC_SystemReset() {
    ncpemu_arduino::restart("The sketch has called NVIC_SystemReset().");
}
inline void ledOn(uint8_t pin) { digitalWrite(pin, LED_STATE_ON); }
inline void ledOff(uint8_t pin) { digitalWrite(pin, !LED_STATE_ON); }
inline void suspendLoop() { vTaskSuspend(NULL); }
inline void waitForEvent() { delay(1); }
#define ms2tick pdMS_TO_TICKS

static const struct {
    bool startLoop(void (*body)(), uint32_t stack = 0, uint32_t priority = TASK_PRIO_LOW,
                   const char *name = "loop") const {
        TaskFunction_t again_and_again = [](void *function) {
            for (;; yield()) ((void (*)())function)();
        };
        return xTaskCreate(again_and_again, name, stack, (void *)body, priority, NULL);
    }
} Scheduler = {};

class SoftwareTimer {
  public:
    void begin(uint32_t ms, TimerCallbackFunction_t callback, void *id = NULL,
               bool repeats = true) {
        handle = xTimerCreate("", pdMS_TO_TICKS(ms), repeats, id, callback);
    }
    bool start() { return xTimerStart(handle, 0); }
    bool stop() { return xTimerStop(handle, 0); }
    bool reset() { return xTimerReset(handle, 0); }
    bool setPeriod(uint32_t ms) { return xTimerChangePeriod(handle, pdMS_TO_TICKS(ms), 0); }
    TimerHandle_t getHandle() { return handle; }

  private:
    TimerHandle_t handle = NULL;
};
#endif
