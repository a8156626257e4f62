"""The parent of a supervised program. It runs as a script of its own, and imports no ncpemu.

It is given a socket, reads one line of JSON that says what to start, and answers with a line for
each piece of news. Each further byte that it reads is a signal for the program.
"""

import json
import os
import select
import signal
import socket
import sys

_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)


def keep(link: socket.socket) -> None:
    def tell(**news: int) -> None:
        link.sendall(json.dumps(news).encode() + b"\n")

    # The terminal signals the whole group, and the keeper must outlive the program.
    signal.pthread_sigmask(signal.SIG_SETMASK, signal.valid_signals() - {signal.SIGCHLD, *_STOPS})
    child_ended, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    link.set_inheritable(False)
    with link.makefile("rb") as lines:
        order = json.loads(lines.readline())
    try:
        pid = os.posix_spawn(
            order["path"],
            order["command"],
            order["environment"],
            setsigmask=(),
            setsigdef=_IGNORED_BY_PYTHON,
        )
    except OSError as error:
        tell(errno=error.errno or 0)
        return
    tell(pid=pid)
    while (ended := os.waitpid(pid, os.WNOHANG))[0] == 0:
        if link.fileno() in select.select([link.fileno(), child_ended], [], [])[0]:
            os.kill(pid, (link.recv(1) or [signal.SIGKILL])[0])
        else:
            os.read(child_ended, 4096)
    tell(status=os.waitstatus_to_exitcode(ended[1]))


_STOPS = (signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU)

if __name__ == "__main__":
    keep(socket.socket(fileno=int(sys.argv[1])))
