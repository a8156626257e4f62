"""MicroPython's connection to the board, its clock, and the callbacks that run on that clock."""

import json
import os
import socket
import time

FOREVER_NS = 3600 * 10**9
CALL_NS = 5000
"""What a call that only reads is taken to cost, so that a loop which polls lets time pass."""
_LOOK_NS = 1_000_000
_PACED_NAP_NS = 20_000_000


def _connect(address: str) -> socket.socket:
    if address.startswith("unix:"):
        connection = socket.socket(socket.AF_UNIX)
        connection.connect(b"\1\0" + address[5:].encode() + b"\0")
        return connection
    host, _, port = address.rpartition(":")
    family, _, _, _, place = socket.getaddrinfo(host.strip("[]"), int(port))[0]
    connection = socket.socket(family)
    connection.connect(place)
    return connection


class Link:
    """The script's one connection, which owns the board's clock."""

    def __init__(self) -> None:
        self.timers: list[object] = []
        """Each has `due_ns` and `fire`."""
        self.watched: list[object] = []
        """Each has `look`, which is called when the board may have changed."""
        self.masked = False
        self._socket, self._received = _connect(os.getenv("NCPEMU_ADDRESS")), b""
        self._board_ns = self._unsent_ns = self._lease_ns = self._callbacks = 0
        self._epoch: int | None = None
        self._end_ns = int(os.getenv("NCPEMU_UNTIL_NS") or 1 << 62)
        self._send("hello", {"token": os.getenv("NCPEMU_TOKEN")})
        self._send("board.attach", {"board": os.getenv("NCPEMU_BOARD")})
        self.description = self._send("board.describe", {})
        if not self.description["shared"]:
            self.description["clock"] = self._send("clock.claim", {})["clock"]
        self._realtime = self.description["clock"] == "realtime"
        self._paced = self._realtime or bool(os.getenv("NCPEMU_PACE"))
        self._wall_offset_ns = time.time_ns() - self._board_ns

    @property
    def now_ns(self) -> int:
        return self._board_ns + self._unsent_ns

    def call(self, method: str, **params: object) -> dict:
        self.catch_up()
        return self._send(method, params)

    def catch_up(self) -> None:
        if self._unsent_ns or self._board_ns >= self._lease_ns:
            self.wait(0)

    def spend(self, length_ns: int = CALL_NS) -> int:
        """Short times add up before the board hears of them. Gives the time."""
        self._unsent_ns += length_ns
        if self.now_ns >= min(self._lease_ns, self._next_timer_ns()):
            self.wait(0)
        return self.now_ns

    def wait(self, length_ns: int, until_stirred: bool = False) -> None:
        """With `until_stirred`, it ends early if a callback has run."""
        end_ns, callbacks = self.now_ns + length_ns, self._callbacks
        while True:
            self._unsent_ns = 0
            self._pass(min(end_ns, self._next_timer_ns(), self._end_ns) - self._board_ns)
            while self._next_timer_ns() <= self._board_ns:
                min(self.timers, key=lambda timer: timer.due_ns).fire()
            end_ns = max(end_ns, self.now_ns)
            if self._board_ns >= end_ns or (until_stirred and self._callbacks > callbacks):
                return

    def run_callback(self, callback: object, argument: object) -> None:
        """Callbacks do not interrupt each other."""
        self._callbacks += 1
        self.masked = True
        try:
            callback(argument)
        finally:
            self.masked = False
        self.look()

    def look(self) -> None:
        for each in [] if self.masked else self.watched[:]:
            each.look()

    def _next_timer_ns(self) -> int:
        return min([1 << 62] + [timer.due_ns for timer in self.timers if not self.masked])

    def _pass(self, length_ns: int) -> None:
        length_ns = max(0, length_ns)
        if self._paced:
            length_ns = min(length_ns, _PACED_NAP_NS)
            ahead_ns = self._board_ns + length_ns + self._wall_offset_ns - time.time_ns()
            time.sleep_us(max(0, ahead_ns // 1000))
        params = {"ns": 0 if self._realtime else length_ns, "epoch": self._epoch, "ahead": False}
        lease = self._send("clock.lease", params)
        self._lease_ns = min(lease["until_ns"], self._board_ns + _LOOK_NS, self._end_ns)
        if lease["epoch"] != self._epoch:
            self._epoch = lease["epoch"]
            self.look()

    def _send(self, method: str, params: dict) -> dict:
        if self._board_ns >= self._end_ns:  # again, if the script has caught it
            raise SystemExit
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        self._socket.write(json.dumps(request) + "\n")
        while not self._received.endswith(b"\n"):
            if not (chunk := self._socket.recv(4096)):
                raise SystemExit("lost the ncpemu server")
            self._received += chunk
        reply, self._received = json.loads(self._received), b""
        if "error" in reply:
            raise ValueError(reply["error"]["message"])
        self._board_ns = reply["result"].get("time_ns", self._board_ns)
        if self._board_ns >= self._end_ns:
            raise SystemExit
        return reply["result"]


board = Link()
