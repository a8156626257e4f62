"""The socket to the board, and the end or the restart of the process."""

import json
import os
import socket
import sys

_FIONREAD = 0x541B


class Connection:
    """Sends requests, and waits for the replies of those that want one."""

    def __init__(self, address: str) -> None:
        if address.startswith("unix:"):
            self._socket = socket.socket(socket.AF_UNIX)
            self._socket.connect(b"\1\0" + address[5:].encode() + b"\0")
        else:
            host, _, port = address.rpartition(":")
            family, _, _, _, place = socket.getaddrinfo(host.strip("[]"), int(port))[0]
            self._socket = socket.socket(family)
            self._socket.connect(place)
        self._unsent, self._received = [], b""

    def tell(self, method: str, params: str) -> None:
        """It goes with the next request. `params` is JSON."""
        self._unsent.append(f'{{"jsonrpc":"2.0","method":"{method}","params":{params}}}\n')

    def flush(self) -> None:
        self._socket.write("".join(self._unsent))
        self._unsent.clear()

    def ask(self, method: str, params: dict) -> dict:
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        self._unsent.append(json.dumps(request) + "\n")
        self.flush()
        reply = {}
        while "id" not in reply:  # a recall needs no answer, since leases are short
            while b"\n" not in self._received:
                if not (chunk := self._socket.recv(4096)):
                    sys.stderr.write("lost the ncpemu server\n")
                    end_process(70)
                self._received += chunk
            line, _, self._received = self._received.partition(b"\n")
            reply = json.loads(line)
        if "error" in reply:
            raise ValueError(reply["error"]["message"])
        return reply["result"]

    def close(self) -> None:
        self._socket.close()


def _c_function(name: str, parameters: str) -> object:
    try:
        import ffi

        return ffi.open(None).func("i", name, parameters)
    except (ImportError, OSError):
        return None


def has_input() -> bool:
    """A closed standard input is always ready to be read, which a board's serial port never is."""
    count, ask = bytearray(4), _c_function("ioctl", "iip")
    return ask is None or (ask(0, _FIONREAD, count) == 0 and any(count))


def end_process(status: int) -> None:
    """A script can catch SystemExit, so that is only for a MicroPython that has no ffi."""
    if leave := _c_function("_exit", "i"):
        leave(status)
    raise SystemExit(status)


def can_restart() -> bool:
    return bool(_c_function("execl", "ssssp"))


def restart_process() -> None:
    _c_function("execl", "ssssp")("/bin/sh", "sh", "-c", os.getenv("NCPEMU_RESTART"), None)
