"""How long a program has left the board's clock alone, in time in which it could have run.

Time on a CPU counts, and so does sleep. Time in which the program was stopped, waited for a CPU or
a disk, or could not get rid of its output does not, and nor does time in which ncpemu was stalled.
"""

import contextlib
import os
import select
import time
from pathlib import Path

from ncpemu.run.process.process import Process

_SAMPLE_S = 0.05
_STALLED_AFTER_S = 0.5
_STATE, _USER_TICKS, _SYSTEM_TICKS = 0, 11, 12
"""Fields of /proc/PID/stat, counted from the one after the command's name."""


class IdleClock:
    """Call `sample` often. It starts again from 0 whenever the board's clock starts or moves."""

    _sampled_s: float

    def __init__(self, process: Process) -> None:
        self._process = process
        self._clock = -1, False
        self._restart()

    @property
    def idle_s(self) -> float:
        return self.asleep_s + self._busy_s

    def sample(self, board_ns: int, standing: bool) -> None:
        if (board_ns, standing) != self._clock:
            self._clock = board_ns, standing
            self._restart()
        now_s = time.monotonic()
        if (passed_s := now_s - self._sampled_s) < _SAMPLE_S:
            return
        self._sampled_s, stats = now_s, self._stats()
        for pid, fields in stats.items():
            ticks = int(fields[_USER_TICKS]) + int(fields[_SYSTEM_TICKS])
            self._busy_s += (ticks - self._ticks.get(pid, ticks)) / os.sysconf("SC_CLK_TCK")
            self._ticks[pid] = ticks
        is_asleep = all(map(_is_asleep, stats))
        if is_asleep and passed_s < _STALLED_AFTER_S and not self._output_is_full():
            self.asleep_s += passed_s

    def waits_for_input(self) -> bool:
        """Whether a process is known to be reading a pipe, and has been for a while."""
        for pid in self._ticks if self.asleep_s > _STALLED_AFTER_S else ():
            with contextlib.suppress(OSError):
                on_a_pipe = "pipe_read" in Path(f"/proc/{pid}/wchan").read_text()
                if on_a_pipe and Path(f"/proc/{pid}/syscall").read_text().split()[1:2] == ["0x0"]:
                    return True
        return False

    def _restart(self) -> None:
        self.asleep_s = self._busy_s = 0.0
        self._sampled_s = time.monotonic()
        self._ticks: dict[int, int] = {}

    def _stats(self) -> dict[int, list[bytes]]:
        stats = {}
        for pid in self._process.pids():
            with contextlib.suppress(OSError):  # it has just ended
                stats[pid] = _fields(Path(f"/proc/{pid}/stat"))
        return stats

    def _output_is_full(self) -> bool:
        shared = self._process.shared_outputs
        return bool(shared) and len(select.select([], shared, [], 0)[1]) < len(shared)


def _fields(stat: Path) -> list[bytes]:
    return stat.read_bytes().rpartition(b")")[2].split()


def _is_asleep(pid: int) -> bool:
    """A process has the state of its first thread, which may only wait for the others."""
    with contextlib.suppress(OSError):  # a thread has just ended
        threads = Path(f"/proc/{pid}/task").iterdir()
        return all(_fields(each / "stat")[_STATE] in b"SZ" for each in threads)
    return False
