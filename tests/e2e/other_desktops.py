"""Runs a module as if on another system: other_desktops.py SYSTEM MODULE ARG...

The names that the system lacks are taken away, as Python's library reference lists them.
"""

import asyncio
import errno
import os
import runpy
import select
import signal
import socket
import sys
from functools import partial

NOT_ON_MACOS = {
    signal: "sigwaitinfo sigtimedwait pidfd_send_signal SIGRTMIN SIGRTMAX SIGPWR",
    os: "eventfd eventfd_read eventfd_write memfd_create pidfd_open pipe2 sched_getaffinity O_PATH",
    select: "epoll",
    socket: "TCP_KEEPIDLE TCP_QUICKACK MSG_NOSIGNAL SO_PEERCRED SOCK_CLOEXEC SOCK_NONBLOCK",
    errno: "EREMOTEIO",
}
NOT_ON_WINDOWS = {
    signal: "SIGHUP SIGQUIT SIGUSR1 SIGUSR2 SIGALRM SIGKILL SIGCHLD SIGPIPE SIGTSTP SIGSTOP "
    "pthread_sigmask pthread_kill sigwait alarm setitimer SIG_BLOCK",
    os: "fork killpg setsid getuid geteuid getpgid sched_yield sysconf mkfifo set_blocking "
    "get_blocking WNOHANG O_NONBLOCK O_ACCMODE O_SYNC O_DIRECTORY O_CLOEXEC",
    select: "poll PIPE_BUF POLLIN POLLHUP",
    socket: "AF_UNIX MSG_DONTWAIT SCM_RIGHTS SO_REUSEPORT send_fds recv_fds",
    asyncio: "open_unix_connection start_unix_server",
}
MODULES_NOT_ON_WINDOWS = "resource fcntl termios pwd grp pty tty uvloop"


def take_away(names):
    for module, listed in names.items():
        for name in listed.split():
            vars(module).pop(name, None)


def no_signal_handlers(*_):
    raise NotImplementedError


if __name__ == "__main__":
    system, module, *arguments = sys.argv[1:]
    take_away(NOT_ON_MACOS)
    if system == "windows":
        socket.socketpair = partial(socket.socketpair, socket.AF_UNIX)  # Windows has its own
        take_away(NOT_ON_WINDOWS)
        sys.modules.update(dict.fromkeys(MODULES_NOT_ON_WINDOWS.split()))
        asyncio.SelectorEventLoop.add_signal_handler = no_signal_handlers
    sys.argv = [module, *arguments]
    runpy.run_module(module, run_name="__main__", alter_sys=True)
