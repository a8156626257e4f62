"""The other end of `preload.c`: one system call on a connection, and the files that are open."""

import contextlib
import errno
import fcntl
import os
import secrets
import select
import socket
import struct
from collections.abc import Callable, Mapping

from ncpemu.protocols.errors import ErrorCode, NcpemuError, RequestError, refusal

_OPEN, _READ, _WRITE, _IOCTL, _FLOCK = range(5)
_DONE, _READ_MEMORY, _WRITE_MEMORY, _GIVE_FD = range(4)
_CALL = struct.Struct("QQQ112s")
_ORDER = struct.Struct("qQq")
_RESULT = struct.Struct("qqq")
_STATUS = struct.Struct("i")
_KEPT_FLAGS = os.O_ACCMODE | os.O_APPEND | os.O_NONBLOCK | os.O_SYNC


class OpenFile:
    """What `open` gave. It lasts until the last process closes its last copy."""

    path: str
    flags = os.O_RDWR
    has_events = False
    """Then it is readable only when something has been announced, and reading gives that."""
    lock = 0
    link: socket.socket

    def announce(self, event: bytes) -> None:
        with contextlib.suppress(OSError):  # as in the kernel, a full buffer loses events
            self.link.send(event, socket.MSG_DONTWAIT | socket.MSG_NOSIGNAL)

    def read(self, call: "Call", pointer: int, size: int) -> int:
        raise refusal(errno.EINVAL)

    def write(self, call: "Call", pointer: int, size: int) -> int:
        raise refusal(errno.EINVAL)

    def ioctl(self, call: "Call", request: int, argument: int) -> int:
        raise refusal(errno.ENOTTY)

    def closed(self) -> None:
        pass


class Call:
    """One system call that the preloaded library has passed on."""

    def __init__(self, connection: socket.socket, files: "FileTable") -> None:
        self._connection, self._files = connection, files

    def read_memory(self, pointer: int, size: int) -> bytes:
        if not size:
            return b""
        self._connection.send(_ORDER.pack(_READ_MEMORY, pointer, size))
        data = self._connection.recv(size + 1)[:-1]
        if len(data) != size:
            raise refusal(errno.EFAULT)
        return data

    def write_memory(self, pointer: int, data: bytes) -> None:
        self._connection.send(_ORDER.pack(_WRITE_MEMORY, pointer, len(data)))
        self._connection.send(data)
        self._status(errno.EFAULT)

    def give(self, file: OpenFile) -> int:
        """Open `file` in the calling program, and return its descriptor there."""
        with self._files.add(file) as handle:
            socket.send_fds(self._connection, [_ORDER.pack(_GIVE_FD, 0, 0)], [handle.fileno()])
        return self._status(errno.EMFILE)

    def _status(self, error: int) -> int:
        reply = self._connection.recv(_STATUS.size)
        status: int = _STATUS.unpack(reply)[0] if reply else -1
        if status < 0:
            raise refusal(error)
        return status


class FileTable:
    """The emulated files that a program has open."""

    def __init__(
        self, nodes: Mapping[str, Callable[[], OpenFile]], missed: Callable[[str], None]
    ) -> None:
        self._nodes, self._missed = nodes, missed
        self._files: dict[str, OpenFile] = {}
        self._watchers: dict[int, tuple[socket.socket, str]] = {}
        self._hangups = select.poll()

    def answer(self, connection: socket.socket) -> None:
        message = connection.recv(_CALL.size)
        if len(message) != _CALL.size:
            return
        kind, first, second, name = _CALL.unpack(message)
        for fd, _ in self._hangups.poll(0):
            self._forget(fd)
        result, error = -1, 0
        try:
            name = name.split(b"\0")[0].decode(errors="replace")
            result = self._carry_out(Call(connection, self), kind, name, first, second)
        except RequestError as refused:
            bad_argument = refused.code in (ErrorCode.INVALID_PARAMS, ErrorCode.LIMIT)
            error = errno.EINVAL if bad_argument else errno.EIO
        except NcpemuError:
            error = errno.EIO
        except OSError as refused:
            error = refused.errno or errno.EIO
        connection.send(_RESULT.pack(_DONE, result, error))

    def add(self, file: OpenFile) -> socket.socket:
        """Our end hangs up when the handle's last copy is closed."""
        name = f"ncpemu:{file.path}:{secrets.token_hex(8)}:{file.flags:x}"
        handle = socket.socket(socket.AF_UNIX)
        handle.bind(f"\0{name}")
        if file.has_events:
            with socket.socket(socket.AF_UNIX) as listener:
                listener.bind(f"\0{secrets.token_hex(16)}")
                listener.listen(1)
                handle.connect(listener.getsockname())
                file.link = listener.accept()[0]
        else:  # a listening socket fails every read and write, which brings them here
            handle.listen(1)
            file.link = socket.socket(socket.AF_UNIX)
            file.link.connect(f"\0{name}")
        fcntl.fcntl(handle, fcntl.F_SETFL, file.flags & (os.O_APPEND | os.O_NONBLOCK))
        self._files[name] = file
        self._watchers[file.link.fileno()] = file.link, name
        self._hangups.register(file.link, select.POLLHUP)
        return handle

    def close(self) -> None:
        for fd in list(self._watchers):
            self._forget(fd)

    def _forget(self, fd: int) -> None:
        watcher, name = self._watchers.pop(fd)
        self._hangups.unregister(watcher)
        watcher.close()
        self._files.pop(name).closed()

    def _lock(self, file: OpenFile, kind: int) -> int:
        """It never waits; the caller tries again."""
        if kind not in (fcntl.LOCK_SH, fcntl.LOCK_EX, fcntl.LOCK_UN):
            raise refusal(errno.EINVAL)
        file.lock = 0
        held = {each.lock for each in self._files.values() if each.path == file.path} - {0}
        if kind != fcntl.LOCK_UN:
            if held and fcntl.LOCK_EX in (kind, *held):
                raise refusal(errno.EWOULDBLOCK)
            file.lock = kind
        return 0

    def _carry_out(self, call: Call, kind: int, name: str, first: int, second: int) -> int:
        if kind == _OPEN:
            if name not in self._nodes:
                self._missed(name)
                raise refusal(errno.ENOENT)
            if first & os.O_DIRECTORY:
                raise refusal(errno.ENOTDIR)
            opened = self._nodes[name]()
            opened.path, opened.flags = name, first & _KEPT_FLAGS
            return call.give(opened)
        if name not in self._files:
            raise refusal(errno.ENODEV)
        file = self._files[name]
        if kind == _IOCTL:
            return file.ioctl(call, first, second)
        if kind == _FLOCK:
            return self._lock(file, first)
        if file.flags & os.O_ACCMODE == (os.O_WRONLY if kind == _READ else os.O_RDONLY):
            raise refusal(errno.EBADF)
        return (file.read if kind == _READ else file.write)(call, first, second)
