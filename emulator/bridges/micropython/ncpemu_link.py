"""The board's clock, and the lease under which the script runs ahead of it."""

import json
import os
import time

from ncpemu_callbacks import Callbacks, heap
from ncpemu_connection import Connection, end_process

FOREVER_NS = 3600 * 10**9
CALL_NS = 5000
"""What a call is taken to cost, so that a loop which polls lets time pass."""
FREE_TURNS = 200
"""Loops take no time until they have made this many turns with no call that takes any."""
_NEVER_NS = 1 << 61
_EDGE_NS = 1000
_LOOK_NS = 1_000_000
_AHEAD_NS = 20_000_000
_MOST_EDGES = 256


class Link:
    """The script's one connection, which owns the board's clock."""

    def __init__(self) -> None:
        self.timers: list[object] = []
        """Each has `due_ns` and `fire`. Call `plan` after a change."""
        self.watched: list[object] = []
        """Each has `look`, which is called when the board may have changed."""
        self.callbacks = Callbacks(self)
        self.turns_left, self.owed_ns = FREE_TURNS, 0
        self.is_stepped = bool(os.getenv("NCPEMU_STEPPED"))
        self.has_an_end = self.is_stepped or bool(os.getenv("NCPEMU_UNTIL_NS"))
        self.connection = Connection(os.getenv("NCPEMU_ADDRESS"))
        self._board_ns = self._unsent_ns = self._lease_ns = 0
        self._timer_ns, self._ahead = _NEVER_NS, False
        self._edges: list[str] = []
        self._lines: dict[int, dict] = {}
        self._reported: set[str] = set()
        self._epoch: int | None = None
        self._end_ns = int(os.getenv("NCPEMU_UNTIL_NS") or _NEVER_NS)
        self._ask("hello", {"token": os.getenv("NCPEMU_TOKEN")})
        self._ask("board.attach", {"board": os.getenv("NCPEMU_BOARD")})
        self.description = self._ask("board.describe", {})
        if not self.description["shared"]:
            self.description["clock"] = self._ask("clock.claim", {})["clock"]
        self._realtime = self.description["clock"] == "realtime"
        self._paced = self._realtime or bool(os.getenv("NCPEMU_PACE"))
        self._wants_ahead = not (self._paced or os.getenv("NCPEMU_LOCKSTEP"))
        self._wall_offset_ns = time.time_ns() - self._board_ns
        self.started_ns = self._board_ns

    @property
    def now_ns(self) -> int:
        return self._board_ns + self._unsent_ns

    def call(self, method: str, **params: object) -> dict:
        self.catch_up()
        if method != "gpio.get":
            self._lines.clear()
        return self._ask(method, params)

    def report(self, code: str, message: str, **more: object) -> None:
        """Each message once."""
        if message not in self._reported:
            self._reported.add(message)
            self.call("findings.report", code=code, message=message[:256], **more)

    def record_output(self, text: str) -> None:
        self.catch_up()
        self.connection.tell("firmware.print", json.dumps({"text": text[-1024:]}))

    def drive(self, line: int, level: int | None) -> None:
        with heap:
            self._lines.clear()  # a bus's two wires move each other
            self._edges.append(f"[{self._unsent_ns},{line},{'null' if level is None else level}]")
            self._board_ns, self._unsent_ns = self.now_ns, 0
            if not self._ahead or len(self._edges) >= _MOST_EDGES:
                self._pass(0)
            elif self.is_stepped:  # the script may next wait for input
                self._tell_edges()
                self.connection.flush()
            self.spend(_EDGE_NS)

    def line(self, number: int) -> dict:
        if number in self._lines and self.now_ns < self._lease_ns:
            return self._lines[number]
        with heap:
            state = self.call("gpio.get", line=number)
            if "changing" not in state:
                self._lines[number] = state
            return state

    def catch_up(self) -> None:
        if self._unsent_ns or self._board_ns >= self._lease_ns:
            self._wait_for(self.now_ns, False)

    def spend(self, length_ns: int = CALL_NS) -> int:
        """Times add up before the board hears of them. Gives the time since the reset."""
        end_ns = self._board_ns + self._unsent_ns + self.owed_ns + length_ns
        self.turns_left, self.owed_ns = FREE_TURNS, 0
        if end_ns < self._lease_ns and end_ns < self._timer_ns:
            self._unsent_ns = end_ns - self._board_ns
        else:
            self._wait_for(end_ns, False)
        return self._board_ns + self._unsent_ns - self.started_ns

    def wait_for_a_callback(self, longest_ns: int) -> None:
        self.spend(0)
        self._wait_for(self.now_ns + longest_ns, True)

    def plan(self) -> None:
        due = [] if self.callbacks.masked else [timer.due_ns for timer in self.timers]
        self._timer_ns = min(due) if due else _NEVER_NS

    def look(self) -> None:
        for each in self.watched[:]:
            each.look()

    def has_handler(self) -> bool:
        """Whether anything of the script's own could interrupt it."""
        return bool(self.watched) or any(timer.calls_back for timer in self.timers)

    def _wait_for(self, end_ns: int, until_a_callback: bool) -> None:
        with heap:
            count = self.callbacks.count
            while True:
                self._unsent_ns = 0
                self._pass(min(end_ns, self._timer_ns, self._end_ns) - self._board_ns)
                self._fire_timers()
                if self.now_ns >= end_ns or (until_a_callback and self.callbacks.count > count):
                    if not self._unsent_ns:
                        return
                    end_ns = self.now_ns
                end_ns = max(end_ns, self.now_ns)

    def _fire_timers(self) -> None:
        """Only those that are due now, so that a slow callback leaves time for the script."""
        for timer in sorted(self.timers, key=lambda timer: timer.due_ns):
            if self._timer_ns <= self._board_ns >= timer.due_ns and timer in self.timers:
                timer.fire()

    def _pass(self, length_ns: int) -> None:
        length_ns = max(0, length_ns)
        if self._paced:
            length_ns = min(length_ns, _AHEAD_NS)
            ahead_ns = self._board_ns + length_ns + self._wall_offset_ns - time.time_ns()
            time.sleep_us(max(0, ahead_ns // 1000))
        params = {"ns": 0 if self._realtime else length_ns, "epoch": self._epoch}
        lease = self._ask("clock.lease", dict(params, ahead=self._wants_ahead))
        self._ahead = lease["ahead"]
        reach_ns = _AHEAD_NS if self._ahead else _LOOK_NS
        self._lease_ns = min(lease["until_ns"], self._board_ns + reach_ns, self._end_ns)
        if lease["epoch"] != self._epoch:
            self._epoch = lease["epoch"]
            self._lines.clear()
            self.look()

    def _tell_edges(self) -> None:
        steps = ",".join(self._edges)
        self.connection.tell("gpio.sequence", f'{{"steps":[{steps}],"settle_ns":0}}')
        self._edges.clear()

    def _ask(self, method: str, params: dict) -> dict:
        if self._board_ns < self._end_ns:  # and not again, if the script has caught the end
            if self._edges:
                self._tell_edges()
            result = self.connection.ask(method, params)
            self._board_ns = result.get("time_ns", self._board_ns)
        if self._board_ns >= self._end_ns:
            end_process(0)
        return result


board = Link()
