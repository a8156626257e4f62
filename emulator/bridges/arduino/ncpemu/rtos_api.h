// FreeRTOS's API: tasks, queues, semaphores, notifications, event groups and timers.
#pragma once
#include "api.h"

namespace ncpemu_arduino {
struct Task;
struct Queue;
struct RtosTimer;
}  // namespace ncpemu_arduino

typedef int32_t BaseType_t;
typedef uint32_t UBaseType_t, TickType_t, EventBits_t, *EventGroupHandle_t;
typedef ncpemu_arduino::Task *TaskHandle_t;
typedef ncpemu_arduino::Queue *QueueHandle_t, *SemaphoreHandle_t;
typedef ncpemu_arduino::RtosTimer *TimerHandle_t;
typedef void (*TaskFunction_t)(void *);
typedef void (*TimerCallbackFunction_t)(TimerHandle_t);
typedef int portMUX_TYPE;
enum eNotifyAction {
    eNoAction,
    eSetBits,
    eIncrement,
    eSetValueWithOverwrite,
    eSetValueWithoutOverwrite
};

#define pdFALSE 0
#define pdTRUE 1
#define pdFAIL 0
#define pdPASS 1
#define errQUEUE_FULL 0
#define portMAX_DELAY 0xFFFFFFFFu
#define configTICK_RATE_HZ (NCPEMU_NRF52840 ? 1024 : 1000)
#define configMAX_PRIORITIES (NCPEMU_NRF52840 ? 5 : 25)
#define configMINIMAL_STACK_SIZE 768
#define portTICK_PERIOD_MS (1000 / configTICK_RATE_HZ)
#define portTICK_RATE_MS portTICK_PERIOD_MS
#define pdMS_TO_TICKS(ms) ((TickType_t)((uint64_t)(ms)*configTICK_RATE_HZ / 1000))
#define tskIDLE_PRIORITY 0
#define tskNO_AFFINITY 0x7FFFFFFF
#define ARDUINO_RUNNING_CORE 1
#define portMUX_INITIALIZER_UNLOCKED 0
#define portENTER_CRITICAL(...) ncpemu_critical_section(1)
#define portEXIT_CRITICAL(...) ncpemu_critical_section(-1)
#define portENTER_CRITICAL_ISR portENTER_CRITICAL
#define portEXIT_CRITICAL_ISR portEXIT_CRITICAL
#define taskENTER_CRITICAL portENTER_CRITICAL
#define taskEXIT_CRITICAL portEXIT_CRITICAL
#define portYIELD_FROM_ISR(...) ((void)0)  // the scheduler looks after every handler
#define taskYIELD() vTaskDelay(0)

void ncpemu_critical_section(int step);

BaseType_t xTaskCreatePinnedToCore(TaskFunction_t body, const char *name, uint32_t stack,
                                   void *argument, UBaseType_t priority, TaskHandle_t *created,
                                   BaseType_t core);
inline BaseType_t xTaskCreate(TaskFunction_t body, const char *name, uint32_t stack, void *argument,
                              UBaseType_t priority, TaskHandle_t *created) {
    return xTaskCreatePinnedToCore(body, name, stack, argument, priority, created, tskNO_AFFINITY);
}
void vTaskDelete(TaskHandle_t task);
void vTaskSuspend(TaskHandle_t task);
void vTaskResume(TaskHandle_t task);
void vTaskDelay(TickType_t ticks);
BaseType_t xTaskDelayUntil(TickType_t *previous, TickType_t ticks);
TickType_t xTaskGetTickCount();
TaskHandle_t xTaskGetCurrentTaskHandle();
UBaseType_t uxTaskPriorityGet(TaskHandle_t task);
void vTaskPrioritySet(TaskHandle_t task, UBaseType_t priority);
BaseType_t xPortGetCoreID();
inline UBaseType_t uxTaskGetStackHighWaterMark(TaskHandle_t) {
    return 512;
}  // stacks are not modelled
#define vTaskDelayUntil xTaskDelayUntil
#define xTaskGetTickCountFromISR xTaskGetTickCount
#define xTaskResumeFromISR vTaskResume

BaseType_t xTaskNotify(TaskHandle_t task, uint32_t value, eNotifyAction action);
BaseType_t xTaskNotifyWait(uint32_t clear_before, uint32_t clear_after, uint32_t *value,
                           TickType_t ticks);
uint32_t ulTaskNotifyTake(BaseType_t clear, TickType_t ticks);
inline BaseType_t xTaskNotifyGive(TaskHandle_t task) { return xTaskNotify(task, 0, eIncrement); }
inline void vTaskNotifyGiveFromISR(TaskHandle_t task, BaseType_t *) { xTaskNotifyGive(task); }
inline BaseType_t xTaskNotifyFromISR(TaskHandle_t task, uint32_t value, eNotifyAction action,
                                     BaseType_t *) {
    return xTaskNotify(task, value, action);
}

QueueHandle_t xQueueCreate(UBaseType_t length, UBaseType_t item_size);
BaseType_t xQueueSend(QueueHandle_t queue, const void *item, TickType_t ticks);
BaseType_t xQueueSendToFront(QueueHandle_t queue, const void *item, TickType_t ticks);
BaseType_t xQueueOverwrite(QueueHandle_t queue, const void *item);
BaseType_t xQueueReceive(QueueHandle_t queue, void *into, TickType_t ticks);
BaseType_t xQueuePeek(QueueHandle_t queue, void *into, TickType_t ticks);
BaseType_t xQueueReset(QueueHandle_t queue);
UBaseType_t uxQueueMessagesWaiting(QueueHandle_t queue);
UBaseType_t uxQueueSpacesAvailable(QueueHandle_t queue);
inline void vQueueDelete(QueueHandle_t) {}
inline BaseType_t xQueueSendFromISR(QueueHandle_t queue, const void *item, BaseType_t *) {
    return xQueueSend(queue, item, 0);
}
inline BaseType_t xQueueReceiveFromISR(QueueHandle_t queue, void *into, BaseType_t *) {
    return xQueueReceive(queue, into, 0);
}
#define xQueueSendToBack xQueueSend
#define xQueueSendToBackFromISR xQueueSendFromISR

SemaphoreHandle_t xSemaphoreCreateCounting(UBaseType_t most, UBaseType_t at_first);
SemaphoreHandle_t xSemaphoreCreateMutex();
BaseType_t xSemaphoreTake(SemaphoreHandle_t semaphore, TickType_t ticks);
BaseType_t xSemaphoreGive(SemaphoreHandle_t semaphore);
BaseType_t xSemaphoreTakeRecursive(SemaphoreHandle_t mutex, TickType_t ticks);
BaseType_t xSemaphoreGiveRecursive(SemaphoreHandle_t mutex);
inline SemaphoreHandle_t xSemaphoreCreateBinary() { return xSemaphoreCreateCounting(1, 0); }
inline BaseType_t xSemaphoreGiveFromISR(SemaphoreHandle_t semaphore, BaseType_t *) {
    return xSemaphoreGive(semaphore);
}
inline BaseType_t xSemaphoreTakeFromISR(SemaphoreHandle_t semaphore, BaseType_t *) {
    return xSemaphoreTake(semaphore, 0);
}
#define xSemaphoreCreateRecursiveMutex xSemaphoreCreateMutex
#define uxSemaphoreGetCount uxQueueMessagesWaiting
#define vSemaphoreDelete vQueueDelete

EventBits_t xEventGroupSetBits(EventGroupHandle_t group, EventBits_t bits);
EventBits_t xEventGroupWaitBits(EventGroupHandle_t group, EventBits_t bits, BaseType_t clear,
                                BaseType_t all, TickType_t ticks);
inline EventGroupHandle_t xEventGroupCreate() { return new EventBits_t(); }
inline EventBits_t xEventGroupGetBits(EventGroupHandle_t group) { return *group; }
inline EventBits_t xEventGroupClearBits(EventGroupHandle_t group, EventBits_t bits) {
    EventBits_t before = *group;
    return *group &= ~bits, before;
}

TimerHandle_t xTimerCreate(const char *name, TickType_t period, UBaseType_t repeats, void *id,
                           TimerCallbackFunction_t callback);
BaseType_t xTimerStart(TimerHandle_t timer, TickType_t);
BaseType_t xTimerStop(TimerHandle_t timer, TickType_t);
BaseType_t xTimerChangePeriod(TimerHandle_t timer, TickType_t period, TickType_t);
BaseType_t xTimerIsTimerActive(TimerHandle_t timer);
void *pvTimerGetTimerID(TimerHandle_t timer);
inline BaseType_t xTimerStartFromISR(TimerHandle_t timer, BaseType_t *) {
    return xTimerStart(timer, 0);
}
inline BaseType_t xTimerStopFromISR(TimerHandle_t timer, BaseType_t *) {
    return xTimerStop(timer, 0);
}
#define xTimerReset xTimerStart
#define xTimerResetFromISR xTimerStartFromISR
#define xTimerDelete xTimerStop
