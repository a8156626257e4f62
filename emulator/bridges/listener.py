"""A bridge's Unix socket, and the thread that serves it."""

import contextlib
import logging
import select
import socket
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

_PATIENCE_S = 10.0


def answering(
    path: Path, kind: int, answer: Callable[[socket.socket], None]
) -> contextlib.AbstractContextManager[None]:
    """Answers short connections, one at a time."""

    def serve(listener: socket.socket, stopped: socket.socket) -> None:
        waiting = select.poll()
        for each in (listener, stopped):
            waiting.register(each, select.POLLIN)
        while stopped.fileno() not in dict(waiting.poll()):
            try:
                with listener.accept()[0] as connection:
                    connection.settimeout(_PATIENCE_S)
                    answer(connection)
            except OSError:
                continue  # the program went away in mid-call
            except Exception:
                logging.getLogger("ncpemu").exception("a bridge failed")

    return listening(path, kind, serve)


@contextlib.contextmanager
def listening(
    path: Path, kind: int, serve: Callable[[socket.socket, socket.socket], None]
) -> Iterator[None]:
    """`serve` is given the listener, and a socket that turns readable when it must end."""
    stop, stopped = socket.socketpair()
    with socket.socket(socket.AF_UNIX, kind) as listener, stop, stopped:
        listener.bind(str(path))
        listener.listen(1024)
        thread = threading.Thread(
            target=serve, args=(listener, stopped), name=f"ncpemu-{path.name}", daemon=True
        )
        thread.start()
        try:
            yield
        finally:
            stop.close()
            thread.join()
