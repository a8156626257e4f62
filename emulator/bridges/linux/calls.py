"""The other end of `preload.c`: one system call on a connection, and the files that are open."""

import errno
import os
import secrets
import select
import socket
import struct
from collections.abc import Callable, Mapping

from ncpemu.protocols.errors import ErrorCode, NcpemuError, RequestError, refusal

_OPEN, _READ, _WRITE, _IOCTL = range(4)
_DONE, _READ_MEMORY, _WRITE_MEMORY, _GIVE_FD = range(4)
_CALL = struct.Struct("QQQ112s")
_ORDER = struct.Struct("qQq")
_RESULT = struct.Struct("qqq")
_STATUS = struct.Struct("i")


class OpenFile:
    """What `open` gave. It lasts until the last process closes its last copy."""

    path: str
    access = os.O_RDWR

    def read(self, call: "Call", pointer: int, size: int) -> int:
        raise refusal(errno.EINVAL)

    def write(self, call: "Call", pointer: int, size: int) -> int:
        raise refusal(errno.EINVAL)

    def ioctl(self, call: "Call", request: int, argument: int) -> int:
        raise refusal(errno.ENOTTY)

    def closed(self) -> None:
        pass


class Call:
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
        """A connection that is never accepted hangs up when the handle's last copy is closed."""
        name = f"ncpemu:{file.path}:{secrets.token_hex(8)}"
        handle, watcher = socket.socket(socket.AF_UNIX), socket.socket(socket.AF_UNIX)
        handle.bind(f"\0{name}")
        handle.listen(1)
        watcher.connect(f"\0{name}")
        self._files[name] = file
        self._watchers[watcher.fileno()] = watcher, name
        self._hangups.register(watcher, select.POLLIN)
        return handle

    def close(self) -> None:
        for fd in list(self._watchers):
            self._forget(fd)

    def _forget(self, fd: int) -> None:
        watcher, name = self._watchers.pop(fd)
        self._hangups.unregister(watcher)
        watcher.close()
        self._files.pop(name).closed()

    def _carry_out(self, call: Call, kind: int, name: str, first: int, second: int) -> int:
        if kind == _OPEN:
            if name not in self._nodes:
                self._missed(name)
                raise refusal(errno.ENOENT)
            if first & os.O_DIRECTORY:
                raise refusal(errno.ENOTDIR)
            opened = self._nodes[name]()
            opened.path, opened.access = name, first & os.O_ACCMODE
            return call.give(opened)
        if name not in self._files:
            raise refusal(errno.ENODEV)
        file = self._files[name]
        if kind == _IOCTL:
            return file.ioctl(call, first, second)
        if file.access == (os.O_WRONLY if kind == _READ else os.O_RDONLY):
            raise refusal(errno.EBADF)
        return (file.read if kind == _READ else file.write)(call, first, second)
