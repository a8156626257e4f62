// FreeRTOS's tasks, notifications, queues, semaphores and event groups, on the scheduler.
#pragma once
#include <deque>

#include "scheduler.h"

namespace ncpemu_arduino {

// A semaphore is a queue of items with no size.
struct Queue {
    size_t length, item_size;
    std::deque<std::string> items;
    bool is_a_mutex;
    Task *holder;
    int depth;
};

template <class T>
T &existing(T *handle) {
    if (!handle)
        halt("FreeRTOS is given a handle that was never created, and its assertion fails.");
    return *handle;
}

inline Task &task_or_own(Task *task) { return task ? *task : *scheduler().running; }

// A call takes a little time, in which a task that it has woken can take over.
inline BaseType_t after_a_call(BaseType_t result = pdPASS) { return spend(CLOCK_CALL_NS), result; }

inline bool wait_ticks(std::function<bool()> wakes, TickType_t ticks) {
    spend(CLOCK_CALL_NS);
    if (!ticks) return wakes();
    return scheduler().wait(
        wakes, ticks == portMAX_DELAY ? NEVER : start_of_tick(tick_at(now_ns()) + ticks));
}

inline BaseType_t put(Queue &queue, const void *item, TickType_t ticks, bool at_the_front) {
    if (!wait_ticks([&] { return queue.items.size() < queue.length; }, ticks)) return errQUEUE_FULL;
    std::string bytes = queue.item_size ? std::string((const char *)item, queue.item_size) : "";
    queue.items.insert(at_the_front ? queue.items.begin() : queue.items.end(), bytes);
    return after_a_call();
}

inline BaseType_t get(Queue &queue, void *into, TickType_t ticks, bool removes) {
    if (!wait_ticks([&] { return !queue.items.empty(); }, ticks)) return pdFALSE;
    if (queue.item_size) memcpy(into, queue.items.front().data(), queue.item_size);
    if (removes) queue.items.pop_front();
    return pdTRUE;
}

// Only its holder can give a mutex, so tasks that wait for each other's never go on.
inline void look_for_a_circle(const Task &own) {
    const Task *holder = own.awaited_mutex->holder;
    for (int hops = 0; holder && holder != &own && holder->awaited_mutex && hops < 64; hops++)
        holder = holder->awaited_mutex->holder;
    if (holder != &own) return;
    std::string whose =
        own.awaited_mutex->holder == &own ? "it holds itself" : "a task holds which waits for it";
    link().report("firmware-halted",
                  "The task " + own.name + " waits for ever for a mutex that " + whose + ".");
}

}  // namespace ncpemu_arduino

NCPEMU_API void ncpemu_critical_section(int step) {
    static int depth;
    if ((depth += step) > 0)
        ncpemu_arduino::cpu().mask();
    else
        ncpemu_arduino::cpu().unmask();
}

NCPEMU_API BaseType_t xTaskCreatePinnedToCore(TaskFunction_t body, const char *name, uint32_t,
                                              void *argument, UBaseType_t priority,
                                              TaskHandle_t *created, BaseType_t core) {
    if (core != tskNO_AFFINITY && (core < 0 || core >= ncpemu_arduino::CORES))
        ncpemu_arduino::halt(
            "A task is pinned to a core that is not there, and FreeRTOS's assertion fails.");
    int bounded = (int)std::min<UBaseType_t>(priority, configMAX_PRIORITIES - 1);
    TaskHandle_t task = ncpemu_arduino::scheduler().create([=] { body(argument); },
                                                           name ? name : "", bounded, core);
    if (created) *created = task;
    return ncpemu_arduino::after_a_call();
}

NCPEMU_API void vTaskDelete(TaskHandle_t task) {
    ncpemu_arduino::task_or_own(task).deleted = true;
    ncpemu_arduino::scheduler().run_others();
}

NCPEMU_API void vTaskSuspend(TaskHandle_t task) {
    ncpemu_arduino::task_or_own(task).suspended = true;
    if (!ncpemu_arduino::cpu().is_masked()) ncpemu_arduino::scheduler().run_others();
}

NCPEMU_API void vTaskResume(TaskHandle_t task) {
    ncpemu_arduino::existing(task).suspended = false;
    ncpemu_arduino::after_a_call();
}

NCPEMU_API void vTaskDelay(TickType_t ticks) {
    using namespace ncpemu_arduino;
    if (ticks)
        wait_ticks([] { return false; }, ticks);
    else
        spend(CLOCK_CALL_NS), scheduler().give_way();
}

NCPEMU_API BaseType_t xTaskDelayUntil(TickType_t *previous, TickType_t ticks) {
    int32_t left = (int32_t)((*previous += ticks) - xTaskGetTickCount());
    vTaskDelay(left > 0 ? (TickType_t)left : 0);
    return left > 0;
}

NCPEMU_API TickType_t xTaskGetTickCount() {
    ncpemu_arduino::after_a_call();
    return (TickType_t)ncpemu_arduino::tick_at(ncpemu_arduino::now_ns());
}

NCPEMU_API TaskHandle_t xTaskGetCurrentTaskHandle() { return ncpemu_arduino::scheduler().running; }
NCPEMU_API UBaseType_t uxTaskPriorityGet(TaskHandle_t task) {
    return (UBaseType_t)ncpemu_arduino::task_or_own(task).priority;
}
NCPEMU_API BaseType_t xPortGetCoreID() { return ncpemu_arduino::running_core(); }

NCPEMU_API void vTaskPrioritySet(TaskHandle_t task, UBaseType_t priority) {
    ncpemu_arduino::task_or_own(task).priority = (int)priority;
    ncpemu_arduino::after_a_call();
}

NCPEMU_API BaseType_t xTaskNotify(TaskHandle_t handle, uint32_t value, eNotifyAction action) {
    ncpemu_arduino::Task &task = ncpemu_arduino::existing(handle);
    if (action == eSetValueWithoutOverwrite && task.notified) return pdFAIL;
    if (action == eSetBits)
        task.notification |= value;
    else if (action == eIncrement)
        task.notification++;
    else if (action != eNoAction)
        task.notification = value;
    task.notified = true;
    return ncpemu_arduino::after_a_call();
}

NCPEMU_API BaseType_t xTaskNotifyWait(uint32_t clear_before, uint32_t clear_after, uint32_t *value,
                                      TickType_t ticks) {
    ncpemu_arduino::Task &task = *ncpemu_arduino::scheduler().running;
    if (!task.notified) task.notification &= ~clear_before;
    bool came = ncpemu_arduino::wait_ticks([&] { return task.notified; }, ticks);
    if (value) *value = task.notification;
    if (came) task.notification &= ~clear_after;
    return task.notified = false, came;
}

NCPEMU_API uint32_t ulTaskNotifyTake(BaseType_t clear, TickType_t ticks) {
    ncpemu_arduino::Task &task = *ncpemu_arduino::scheduler().running;
    ncpemu_arduino::wait_ticks([&] { return task.notification != 0; }, ticks);
    uint32_t count = task.notification;
    task.notification = clear || !count ? 0 : count - 1;
    return task.notified = false, count;
}

NCPEMU_API QueueHandle_t xQueueCreate(UBaseType_t length, UBaseType_t item_size) {
    return new ncpemu_arduino::Queue{length, item_size, {}, false, NULL, 0};
}

NCPEMU_API BaseType_t xQueueSend(QueueHandle_t queue, const void *item, TickType_t ticks) {
    return ncpemu_arduino::put(ncpemu_arduino::existing(queue), item, ticks, false);
}

NCPEMU_API BaseType_t xQueueSendToFront(QueueHandle_t queue, const void *item, TickType_t ticks) {
    return ncpemu_arduino::put(ncpemu_arduino::existing(queue), item, ticks, true);
}

NCPEMU_API BaseType_t xQueueReceive(QueueHandle_t queue, void *into, TickType_t ticks) {
    return ncpemu_arduino::get(ncpemu_arduino::existing(queue), into, ticks, true);
}

NCPEMU_API BaseType_t xQueuePeek(QueueHandle_t queue, void *into, TickType_t ticks) {
    return ncpemu_arduino::get(ncpemu_arduino::existing(queue), into, ticks, false);
}

NCPEMU_API BaseType_t xQueueReset(QueueHandle_t queue) {
    return ncpemu_arduino::existing(queue).items.clear(), pdPASS;
}
NCPEMU_API BaseType_t xQueueOverwrite(QueueHandle_t queue, const void *item) {
    return xQueueReset(queue), xQueueSend(queue, item, 0);
}

NCPEMU_API UBaseType_t uxQueueMessagesWaiting(QueueHandle_t queue) {
    return ncpemu_arduino::after_a_call(),
           (UBaseType_t)ncpemu_arduino::existing(queue).items.size();
}

NCPEMU_API UBaseType_t uxQueueSpacesAvailable(QueueHandle_t queue) {
    return (UBaseType_t)ncpemu_arduino::existing(queue).length - uxQueueMessagesWaiting(queue);
}

NCPEMU_API SemaphoreHandle_t xSemaphoreCreateCounting(UBaseType_t most, UBaseType_t at_first) {
    SemaphoreHandle_t semaphore = xQueueCreate(most, 0);
    return semaphore->items.resize(at_first), semaphore;
}

NCPEMU_API SemaphoreHandle_t xSemaphoreCreateMutex() {
    SemaphoreHandle_t mutex = xSemaphoreCreateCounting(1, 1);
    return mutex->is_a_mutex = true, mutex;
}

NCPEMU_API BaseType_t xSemaphoreTake(SemaphoreHandle_t semaphore, TickType_t ticks) {
    TaskHandle_t own = xTaskGetCurrentTaskHandle();
    if (ncpemu_arduino::existing(semaphore).is_a_mutex && ticks == portMAX_DELAY) {
        own->awaited_mutex = semaphore;
        ncpemu_arduino::look_for_a_circle(*own);
    }
    BaseType_t taken = xQueueReceive(semaphore, NULL, ticks);
    own->awaited_mutex = NULL;
    if (taken) semaphore->holder = own;
    return taken;
}

NCPEMU_API BaseType_t xSemaphoreGive(SemaphoreHandle_t semaphore) {
    ncpemu_arduino::existing(semaphore).holder = NULL;
    return xQueueSend(semaphore, NULL, 0);
}

NCPEMU_API BaseType_t xSemaphoreTakeRecursive(SemaphoreHandle_t mutex, TickType_t ticks) {
    bool is_own = ncpemu_arduino::existing(mutex).holder == xTaskGetCurrentTaskHandle();
    return (is_own || xSemaphoreTake(mutex, ticks)) && ++mutex->depth;
}

NCPEMU_API BaseType_t xSemaphoreGiveRecursive(SemaphoreHandle_t mutex) {
    if (ncpemu_arduino::existing(mutex).holder != xTaskGetCurrentTaskHandle()) return pdFAIL;
    return --mutex->depth ? pdPASS : xSemaphoreGive(mutex);
}

NCPEMU_API EventBits_t xEventGroupSetBits(EventGroupHandle_t group, EventBits_t bits) {
    ncpemu_arduino::existing(group) |= bits;
    return ncpemu_arduino::after_a_call(), *group;
}

NCPEMU_API EventBits_t xEventGroupWaitBits(EventGroupHandle_t group, EventBits_t bits,
                                           BaseType_t clear, BaseType_t all, TickType_t ticks) {
    EventBits_t &own = ncpemu_arduino::existing(group);
    bool came = ncpemu_arduino::wait_ticks(
        [&] { return all ? (own & bits) == bits : (own & bits) != 0; }, ticks);
    return came && clear ? xEventGroupClearBits(group, bits) : own;
}
