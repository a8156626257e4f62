"""Runs the script's handlers as MicroPython's py/scheduler.c and shared/runtime/mpirq.c do."""

import io
import os
import sys

import micropython

_QUEUE_DEPTH = 8
_FOR_THE_SCRIPT_NS = 50_000
_NOT_THE_USERS = ("/bridges/micropython/", os.getenv("NCPEMU_COUNTED"), '"asyncio/')


class _Heap:
    """A hard handler may not allocate. Within `with heap`, ncpemu's own code may even so."""

    is_locked, depth = False, 0

    def __enter__(self) -> None:
        if self.is_locked and not self.depth:
            micropython.heap_unlock()
        self.depth += 1

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.depth -= 1
        if self.is_locked and not self.depth:
            micropython.heap_lock()


heap = _Heap()


def traceback_of(error: BaseException) -> list[str]:
    """Its lines, without the frames that a real board would not have."""
    text = io.StringIO()
    sys.print_exception(error, text)
    lines = text.getvalue().rstrip("\n").split("\n")
    return [each for each in lines if not any(it in each for it in _NOT_THE_USERS)]


def source_of(traceback: list[str]) -> list[dict]:
    places = []
    for line in traceback:
        if line.startswith('  File "') and '", line ' in line:
            file, _, rest = line[8:].rpartition('", line ')
            number, _, function = rest.partition(", in ")
            places.insert(0, {"file": file, "line": max(1, int(number)), "function": function})
    return places[:16]


class Callbacks:
    """A soft handler waits in a queue while another runs. A hard one runs at once."""

    calls_back, resets = True, False

    def __init__(self, board: object) -> None:
        self._board = board
        self.count = 0
        self.masked = False
        """Interrupts are off, or a hard handler runs."""
        self.in_a_soft_one = False
        self._queue: list[tuple] = []

    def schedule(self, handler: object, argument: object) -> bool:
        if len(self._queue) >= _QUEUE_DEPTH:
            return False
        self._queue.append((handler, argument))
        self.run_queued()
        return True

    def run_queued(self) -> None:
        """A handler that schedules itself again must leave time for the script."""
        for _ in range(2 * _QUEUE_DEPTH):
            if not self._queue or self.in_a_soft_one or self.masked or self in self._board.timers:
                return
            self.in_a_soft_one = True
            self._run(*self._queue.pop(0))
            self.in_a_soft_one = False
        self.due_ns = self._board.now_ns + _FOR_THE_SCRIPT_NS
        self._board.timers.append(self)
        self._board.plan()

    def fire(self) -> None:
        """As one of the board's timers, when the script has had its time."""
        self._board.timers.remove(self)
        self._board.plan()
        self.run_queued()

    def run_hard(self, handler: object, argument: object) -> bool:
        """Gives whether it returned. One that has raised is not called again."""
        self.mask(True)
        returned = self._run(handler, argument, locks_heap=True)
        self.mask(False)
        return returned

    def mask(self, masked: bool) -> None:
        self.masked = masked
        self._board.plan()
        if not masked:
            self._board.look()
            self.run_queued()

    def report(self, what: str, error: BaseException) -> None:
        lines = traceback_of(error)
        print("\n".join(lines))
        message = f"{what} died of {lines[-1]}"[:256]
        params = {"code": "firmware-exception", "message": message, "source": source_of(lines)}
        self._board.call("findings.report", **params)

    def _run(self, handler: object, argument: object, locks_heap: bool = False) -> bool:
        self.count += 1
        depth, heap.depth, heap.is_locked, failure = heap.depth, 0, locks_heap, None
        if locks_heap:
            micropython.heap_lock()
        try:
            handler(argument)
        except Exception as error:
            failure = error
        finally:
            if locks_heap:
                micropython.heap_unlock()
            heap.depth, heap.is_locked = depth, False
        if failure and locks_heap:
            print("Uncaught exception in IRQ callback handler")
        if failure:
            self.report("A hard handler" if locks_heap else "A callback", failure)
        self._board.spend()
        return failure is None
