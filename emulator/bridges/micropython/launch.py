"""Runs under MicroPython: puts the board's modules in place, and then runs the script."""

import builtins
import io
import os
import random
import sys

import ncpemu_loops
import ncpemu_machine
import ncpemu_system
import ncpemu_tasks
import ncpemu_time
from ncpemu_callbacks import heap, traceback_of
from ncpemu_link import FOREVER_NS, board

_open, _print = open, print
_NOTHING = object()


def _recorded_print(
    first: object = _NOTHING,
    second: object = _NOTHING,
    third: object = _NOTHING,
    *more: object,
    sep: str = " ",
    end: str = "\n",
    file: object = None,
) -> None:
    """Its first values have names, since a hard handler could not make a tuple of them."""
    with heap:
        values = [each for each in (first, second, third) if each is not _NOTHING] + list(more)
        if file not in (None, sys.stdout):
            _print(*values, sep=sep, end=end, file=file)
            return
        text = io.StringIO()
        _print(*values, sep=sep, end=end, file=text)
        board.record_output(text.getvalue())
        _print(text.getvalue(), end="")


def _run(script: str, counted: str, names: dict) -> None:
    with _open(counted) as file:
        source = file.read()
    names["__file__"] = script
    exec(compile(source, script, "exec"), names)


for name, module in (("machine", ncpemu_machine), ("time", ncpemu_time)):
    sys.modules[name] = sys.modules["u" + name] = module
ncpemu_tasks.install()
ncpemu_system.install()
random.seed(0)  # so that a run repeats
builtins.print = _recorded_print
builtins._ncpemu_turn, builtins._ncpemu_for_ever = ncpemu_loops.turn, ncpemu_loops.for_ever
builtins._ncpemu_step = ncpemu_loops.step

sys.argv.pop(0)
folder, counted = ncpemu_loops.PLAN["folder"], os.getenv("NCPEMU_COUNTED")
sys.path[0:1] = [counted + "/top", folder, counted + "/lib", folder + "/lib"]
if flash := os.getenv("NCPEMU_FLASH"):
    ncpemu_system.use_as_flash(flash)
shared_names = {"__name__": "__main__"}
try:
    for script, its_counted in ncpemu_loops.PLAN["scripts"]:
        _run(script, its_counted, shared_names)
    # Timers and handlers go on at a real board's prompt.
    while board.has_handler() or (board.timers and board.has_an_end):
        board.wait_for_a_callback(FOREVER_NS)
except Exception as error:
    sys.stderr.write("\n".join(traceback_of(error)) + "\n")
    sys.exit(1)
finally:
    board.call("clock.sync")
