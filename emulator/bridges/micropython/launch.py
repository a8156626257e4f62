"""Runs under MicroPython: puts the board's modules in place, and then runs the script."""

import random
import sys

import ncpemu_machine
import ncpemu_tasks
import ncpemu_time
from ncpemu_link import FOREVER_NS, board

for name, module in (("machine", ncpemu_machine), ("time", ncpemu_time)):
    sys.modules[name] = sys.modules["u" + name] = module
ncpemu_tasks.install()
random.seed(0)  # so that a run repeats

sys.argv.pop(0)
script = sys.argv[0]
folder = script.rpartition("/")[0] or "."
sys.path[0:1] = [folder, folder + "/lib"]
with open(script) as file:
    source = file.read()
code = compile(source[1:] if source.startswith("\ufeff") else source, script, "exec")
exec(code, {"__name__": "__main__", "__file__": script})
while board.timers or board.watched:  # as they go on at a real board's prompt
    board.wait(FOREVER_NS, until_stirred=True)
board.catch_up()
