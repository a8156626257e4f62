"""A vhost-user back end: it maps the guest's memory, and answers one device's requests."""

import contextlib
import mmap
import os
import select
import socket
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from ncpemu.bridges.listener import listening
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.virtio import vhost_user
from ncpemu.protocols.virtio.vhost_user import Request, fields
from ncpemu.protocols.virtio.virtqueue import MAX_QUEUE_SIZE, GuestError, Memory, Queue, Region

_LOOK_S = 0.5
_PATIENCE_S = 10.0


class Device(Protocol):
    features: int
    config: bytes

    def answer(self, request: bytes, room: int) -> bytes: ...


class Backend:
    """Only the first queue is served. A GPIO controller's second is for interrupts."""

    def __init__(self, device: Device, warn: Callable[[str], None]) -> None:
        self._device, self._warn = device, warn
        self._memory, self._queue = Memory(), Queue()
        self._events: dict[Request, int] = {}
        self._has_warned = False

    @property
    def kick(self) -> int | None:
        return self._events.get(Request.SET_VRING_KICK)

    def take(self, request: Request, payload: bytes, files: list[int]) -> bytes | None:
        """Gives the reply's payload, if the request has one. The files stay the caller's."""
        device = self._device
        if request is Request.GET_FEATURES:
            return struct.pack("=Q", vhost_user.FEATURES | device.features)
        if request is Request.GET_PROTOCOL_FEATURES:
            return struct.pack("=Q", vhost_user.HAS_CONFIG if device.config else 0)
        if request is Request.GET_CONFIG:
            return vhost_user.config_reply(payload, device.config)
        if request is Request.SET_MEM_TABLE:
            table = vhost_user.memory_table(payload, len(files))
            self._memory = Memory(list(map(_mapped, table, files)))
        elif request is Request.GET_VRING_BASE:
            (ring,) = fields("=I", payload)
            if ring == 0:
                self._set_event(Request.SET_VRING_KICK, None)
            return struct.pack("=II", ring, 0 if ring else self._queue.next_index)
        elif Request.SET_VRING_NUM <= request <= Request.SET_VRING_CALL:
            self._set_up_ring(request, payload, files)
        return None

    def serve(self) -> bool:
        """Whether more may wait."""
        if self.kick is None:
            return False
        with contextlib.suppress(BlockingIOError):
            os.read(self.kick, 8)
        served = self._queue.serve(self._memory, self._device.answer, self._refuse)
        if served and (call := self._events.get(Request.SET_VRING_CALL)) is not None:
            os.eventfd_write(call, 1)
        return served

    def close(self) -> None:
        for kind in list(self._events):
            self._set_event(kind, None)

    def _set_up_ring(self, request: Request, payload: bytes, files: list[int]) -> None:
        queue = self._queue
        if request in (Request.SET_VRING_KICK, Request.SET_VRING_CALL):
            if fields("=Q", payload)[0] & 0xFF == 0:
                self._set_event(request, files[0] if files else None)
            return
        ring, number = fields("=II", payload)
        if ring:
            return
        if request is Request.SET_VRING_ADDR:
            addresses = map(self._memory.guest_address, fields("=8xQQQ", payload))
            queue.descriptors, queue.used, queue.available = addresses
        elif request is Request.SET_VRING_BASE:
            queue.next_index = number & 0xFFFF
        elif number > MAX_QUEUE_SIZE or number.bit_count() != 1:
            raise GuestError(f"a queue cannot have {number} entries")
        else:
            queue.size = number

    def _set_event(self, kind: Request, file: int | None) -> None:
        if kind in self._events:
            os.close(self._events.pop(kind))
        if file is not None:
            self._events[kind] = os.dup(file)
            os.set_blocking(file, False)

    def _refuse(self, error: GuestError) -> None:
        if not self._has_warned:
            self._warn(f"a request of the guest was refused: {error}")
        self._has_warned = True


def _mapped(shared: vhost_user.SharedFile, file: int) -> Region:
    end = shared.offset + shared.size
    if not 0 < end <= os.fstat(file).st_size:  # reading past its end would be a bus error
        raise GuestError("a region of the guest's memory is empty, or larger than its file")
    return Region(*shared[:3], mmap.mmap(file, end), shared.offset)


def _take_message(connection: socket.socket, backend: Backend) -> None:
    header, files, _, _ = socket.recv_fds(
        connection, vhost_user.HEADER.size, vhost_user.MAX_REGIONS
    )
    try:
        if not header:
            raise ConnectionResetError
        request, size = vhost_user.read_header(header)
        payload = connection.recv(size, socket.MSG_WAITALL) if size else b""
        if (answer := backend.take(request, payload, files)) is not None:
            connection.sendall(vhost_user.reply(request, answer))
    finally:
        for file in files:
            os.close(file)


def serving(
    path: Path, backend: Backend, look: Callable[[], object], fail: Callable[[str], None]
) -> contextlib.AbstractContextManager[None]:
    """Serve one front end in a thread. While idle it calls `look`, to find a lost board."""

    def wait_for(
        stopped: socket.socket, *files: int | None, timeout_s: float = _LOOK_S
    ) -> set[int]:
        waiting = select.poll()
        for each in (stopped.fileno(), *files):
            if each is not None:
                waiting.register(each, select.POLLIN)
        ready = {file for file, _ in waiting.poll(1000 * timeout_s)}
        if stopped.fileno() in ready:
            raise ConnectionAbortedError
        if timeout_s and not ready:
            look()
        return ready

    def converse(listener: socket.socket, stopped: socket.socket) -> None:
        while not wait_for(stopped, listener.fileno()):
            pass
        with listener.accept()[0] as connection:
            connection.settimeout(_PATIENCE_S)
            while True:
                more = backend.serve()
                ready = wait_for(
                    stopped, connection.fileno(), backend.kick, timeout_s=0 if more else _LOOK_S
                )
                if connection.fileno() in ready:
                    _take_message(connection, backend)

    def serve(listener: socket.socket, stopped: socket.socket) -> None:
        try:
            converse(listener, stopped)
        except NcpemuError as error:
            fail(f"the guest has lost its board: {error}")
        except ConnectionAbortedError:
            pass
        except ConnectionError:
            if not select.select([stopped], [], [], _PATIENCE_S)[0]:  # unless QEMU is ending
                fail(f"QEMU has closed its connection to {path.name}")
        except (GuestError, OSError) as error:
            fail(f"the guest's {path.name} device has failed: {error}")
        finally:
            backend.close()

    return listening(path, socket.SOCK_STREAM, serve)
