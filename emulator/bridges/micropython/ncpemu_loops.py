"""Each loop of the script calls in here, so that one which spins lets time pass, or halts."""

import json
import os

from ncpemu_callbacks import heap
from ncpemu_connection import end_process
from ncpemu_link import CALL_NS, FOREVER_NS, FREE_TURNS, board

_HALTED_AFTER_NS = 20 * 10**9

with open(os.getenv("NCPEMU_COUNTED") + "/loops.json") as file:
    PLAN = json.load(file)


def step() -> bool:
    """For each turn of a `for`, which ends by itself. Gives whether the time is still owed."""
    board.turns_left -= 1
    if board.turns_left > 0:
        return False
    board.turns_left = FREE_TURNS
    board.owed_ns += FREE_TURNS * CALL_NS
    # If nothing can interrupt the loop, the board can wait until it is known whether it ends.
    if _can_be_ended() or PLAN["reads_input"]:
        board.spend(0)
    return bool(board.owed_ns)


def turn(loop: int) -> bool:
    if step() and board.owed_ns >= _HALTED_AFTER_NS:
        _halt(loop)
    return True


def for_ever(loop: int) -> None:
    """For `while True: pass`."""
    while _can_be_ended():
        board.wait_for_a_callback(FOREVER_NS)
    _halt(loop)


def _can_be_ended() -> bool:
    callbacks = board.callbacks
    if any(not timer.calls_back and timer.resets for timer in board.timers):
        return not callbacks.masked
    return board.has_handler() and not (callbacks.masked or callbacks.in_a_soft_one)


def _halt(loop: int) -> None:
    with heap:
        why = ", and has no handler that could end it"
        if board.callbacks.masked:
            why = " with interrupts off"
        elif board.callbacks.in_a_soft_one:
            why = " in a callback"
        board.owed_ns = 0
        board.callbacks.mask(True)
        message = f"The script spins in a loop{why}."
        board.report("firmware-halted", message, source=[PLAN["loops"][loop]])
        while board.has_an_end:
            board.spend(FOREVER_NS)
        end_process(0)
