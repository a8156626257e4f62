"""Puts asyncio on the board's clock.

Its built-in tasks stamp themselves with the host's clock, so these take their place.
"""

import sys

from ncpemu_link import FOREVER_NS, board
from ncpemu_time import ticks_diff, ticks_ms

_STREAM_LOOK_NS = 10_000_000


class TaskQueue:
    """In order of `ph_key`, the time at which a task is due, and then of arrival."""

    def __init__(self) -> None:
        self._tasks: list[Task] = []

    def peek(self) -> "Task | None":
        return self._tasks[0] if self._tasks else None

    def push(self, task: "Task", key: int | None = None) -> None:
        task.data, task.ph_key = None, ticks_ms() if key is None else key
        place = len(self._tasks)
        while place and ticks_diff(task.ph_key, self._tasks[place - 1].ph_key) < 0:
            place -= 1
        self._tasks.insert(place, task)

    def pop(self) -> "Task":
        return self._tasks.pop(0)

    def remove(self, task: "Task") -> None:
        self._tasks.remove(task)


class Task:
    """asyncio's loop reads and writes these fields.

    `state` is true while the task runs, and holds the queue of those who await it. `data` is what
    it waits on, or what is to be thrown into it, or how it ended.
    """

    def __init__(self, coro: object, _globals: dict | None = None) -> None:
        self.coro, self.data, self.state, self.ph_key = coro, None, True, 0

    def done(self) -> bool:
        return not self.state

    def __iter__(self) -> "Task":
        if self.state is True:
            self.state = TaskQueue()
        elif self.done():
            self.state = False  # its end has been seen
        elif not isinstance(self.state, TaskQueue):
            raise RuntimeError("can't wait")
        return self

    def __next__(self) -> None:
        if self.done():
            raise self.data
        waiter = _core().cur_task
        self.state.push(waiter)
        waiter.data = self

    def cancel(self) -> bool:
        core, task = _core(), self
        if self.done():
            return False
        if self is core.cur_task:
            raise RuntimeError("can't cancel self")
        while isinstance(task.data, Task):
            task = task.data
        is_parked = hasattr(task.data, "remove")
        if is_parked or ticks_diff(task.ph_key, ticks_ms()) > 0:
            (task.data if is_parked else core._task_queue).remove(task)
            core._task_queue.push(task)
        task.data = core.CancelledError
        return True


def _core() -> object:
    return sys.modules["asyncio.core"]


def install() -> None:
    sys.modules["_asyncio"] = sys.modules[__name__]
    try:
        import asyncio
    except ImportError:
        return
    poll = asyncio.core.IOQueue.wait_io_event

    def wait_io_event(queue: object, timeout_ms: int) -> None:
        tasks = _core()._task_queue
        first = tasks.peek()
        end_ns = board.now_ns + (1 << 62 if timeout_ms < 0 else timeout_ms * 1_000_000)
        poll(queue, 0)
        while tasks.peek() is first and board.now_ns < end_ns:
            only_flags = all(
                isinstance(each[2], asyncio.ThreadSafeFlag) for each in queue.map.values()
            )
            nap_ns = FOREVER_NS if only_flags else _STREAM_LOOK_NS
            board.wait_for_a_callback(min(nap_ns, end_ns - board.now_ns))
            poll(queue, 0)

    def report_death(loop: object, context: dict) -> None:
        print(context["message"])
        board.callbacks.report("A task", context["exception"])

    asyncio.core.IOQueue.wait_io_event = wait_io_event
    asyncio.core.Loop.default_exception_handler = report_death
