"""The parent of a supervised program. It runs as a script of its own, and imports no ncpemu.

It is given a socket, reads one order that says what to start, and answers with a line for each
piece of news. Each further byte that it reads is a signal for the program, or with its top bit
set, for the program's whole tree. That tree ends with the program, and when the socket closes,
which it does even if ncpemu is killed. The program stays in the terminal's process group.
"""

import _signal as signal  # type: ignore[import-not-found]  # `signal` would import enum, slowly
import marshal
import os
import select
import sys
import time

TO_THE_TREE = 0x80
GRACE_S = 2.0
"""Between SIGTERM and SIGKILL."""

_PR_SET_CHILD_SUBREAPER = 36
_POLL_S = 0.01


def supervise(link: int) -> None:
    def tell(kind: str, number: int) -> None:
        os.write(link, f"{kind} {number}\n".encode())

    # The terminal signals the whole group, and the reaper must outlive the program.
    unblocked = {signal.SIGCHLD, signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU}
    signal.pthread_sigmask(signal.SIG_SETMASK, signal.valid_signals() - unblocked)
    child_ended, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    os.set_inheritable(link, False)
    _adopt_orphans()
    with open(link, "rb", closefd=False) as orders:
        order = marshal.load(orders)
    try:
        pid = _start(*order)
    except OSError as error:
        tell("errno", error.errno or 0)
        return
    statuses: dict[int, int] = {}
    try:
        tell("pid", pid)
        while _reap(statuses, pid) and pid not in statuses:
            if link not in select.select([link, child_ended], [], [])[0]:
                os.read(child_ended, 4096)
            elif not (asked := os.read(link, 1)):
                return
            else:
                _signal_all(_tree(pid) if asked[0] & TO_THE_TREE else [pid], asked[0] % TO_THE_TREE)
    finally:
        _end_tree(statuses, pid)
    tell("status", statuses[pid])


def _adopt_orphans() -> None:
    """A child whose parent has gone then stays in the tree."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def _start(path: str, command: list[str], environment: dict[str, str]) -> int:
    """Not posix_spawn, which in a sandbox may not tell that the program never started."""
    failure, its_end = os.pipe()
    if (pid := os.fork()) == 0:
        try:
            for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
                signal.signal(ignored_by_python, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, ())
            os.execve(path, command, environment)
        except (OSError, ValueError) as error:
            os.write(its_end, bytes([getattr(error, "errno", 22)]))
        finally:
            os._exit(127)
    os.close(its_end)
    if number := os.read(failure, 1):
        raise OSError(number[0], "")
    return pid


def _reap(statuses: dict[int, int], program: int) -> bool:
    """Whether any child is left."""
    try:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == program:
                statuses[program] = os.waitstatus_to_exitcode(ended[1])
    except ChildProcessError:
        return False
    return True


def _tree(program: int) -> list[int]:
    if not os.path.exists("/proc/self/stat"):
        return [program]
    return descendants(os.getpid())


def descendants(root: int) -> list[int]:
    children: dict[int, list[int]] = {}
    for name in filter(str.isdigit, os.listdir("/proc")):
        try:
            with open(f"/proc/{name}/stat", "rb") as stat:
                parent = int(stat.read().rpartition(b")")[2].split()[1])
        except (OSError, IndexError):
            continue
        children.setdefault(parent, []).append(int(name))
    tree = [root]
    for pid in tree:
        tree += children.pop(pid, [])
    return tree[1:]


def _signal_all(pids: list[int], number: int) -> None:
    for pid in pids:
        try:
            os.kill(pid, number)
        except OSError:
            continue  # it has just ended, or is another user's


def _end_tree(statuses: dict[int, int], program: int) -> None:
    began_s, asked = time.monotonic(), False
    while _reap(statuses, program) and (waited_s := time.monotonic() - began_s) < 2 * GRACE_S:
        if waited_s > GRACE_S:
            _signal_all(_tree(program), signal.SIGKILL)
        elif not asked and (waited_s > 10 * _POLL_S or program not in statuses):
            asked = True  # a filter of the program's output has had a moment to finish
            _signal_all(_tree(program), signal.SIGTERM)
        time.sleep(_POLL_S)


if __name__ == "__main__":
    try:
        supervise(int(sys.argv[1]))
    except (ConnectionError, EOFError):
        sys.exit(1)  # ncpemu has gone
