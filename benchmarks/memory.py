"""What full traces cost a server and a bystander: python -m benchmarks.memory"""

import multiprocessing
import random
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from operator import itemgetter

from benchmarks import peers
from benchmarks.figures import Round, Row, show
from benchmarks.peers import CREATE, Peer, request

ROUNDS = 3
BOARDS = 50
_ENTRIES = 110_000
"""More than a trace holds."""
_WINDOW = 500


def _i2c(rng: random.Random) -> bytes:
    return request("i2c.write", address=0x38, data=[rng.randrange(0x20, 0xA0)])


def _pin(rng: random.Random) -> bytes:
    steps = [(rng.randrange(20_000, 900_000), 9, level) for level in (1, 0)]
    return request("gpio.sequence", steps=steps)


def _timer(rng: random.Random) -> bytes:
    return request("gpio.pwm", line=9, frequency_hz=1000, duty=rng.randrange(10, 255) / 255)


TRAFFIC: dict[str, tuple[Callable[[random.Random], bytes], int]] = {
    "I²C commands": (_i2c, 2),
    "pin writes": (_pin, 4),
    "PWM settings": (_timer, 6),
}
"""Each with the entries that one request adds to a trace."""


def fill(peer: Peer, kind: str, boards: int) -> None:
    (make, entries), rng = TRAFFIC[kind], random.Random(5623)
    count = _ENTRIES // entries // _WINDOW + 1
    windows = [b"".join(make(rng) for _ in range(_WINDOW)) for _ in range(count)]
    for _ in range(boards):
        peer.exchange(CREATE)
        for window in windows:
            assert b"error" not in peer.exchange(window, _WINDOW)


def trace_mib(kind: str) -> float:
    with peers.ncpemu() as peer:
        fill(peer, kind, 2)  # the caches that all boards share
        before = peer.resident_mib()
        fill(peer, kind, 10)
        return (peer.resident_mib() - before) / 10


def stand_by(port: int, pipe: Connection) -> None:
    """A request each 2 ms until it is told to stop. It is a process, so the load cannot slow it."""
    peer, waits = Peer(None, port), []
    peer.exchange(CREATE)
    while not pipe.poll(0.002):
        began = time.perf_counter()
        peer.exchange(request("i2c.write", address=0x38, data=[0x25]))
        waits.append(1e3 * (time.perf_counter() - began))
    waits.sort()
    pipe.send({"p99": waits[len(waits) * 99 // 100], "worst": waits[-1]})


def crowded() -> Round:
    """The bystander watches while the boards fill, one after another."""
    ours, theirs = multiprocessing.Pipe()
    with peers.ncpemu() as peer:
        bystander = multiprocessing.Process(target=stand_by, args=(peer.port, theirs), daemon=True)
        bystander.start()
        for number, kind in enumerate(TRAFFIC):
            fill(peer, kind, len(range(number, BOARDS, len(TRAFFIC))))
        ours.send("stop")
        return {**ours.recv(), "server": peer.resident_mib()}


ROWS: list[Row] = [
    *((f"A full trace of {kind}", "≤ 4 MiB", itemgetter(kind), "{:.1f} MiB") for kind in TRAFFIC),
    (f"A server with {BOARDS} full boards", "", itemgetter("server"), "{:.0f} MiB"),
    ("A bystander's wait while they fill, 99th percentile", "", itemgetter("p99"), "{:.0f} ms"),
    ("… at worst", "< 100 ms", itemgetter("worst"), "{:.0f} ms"),
]


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else ROUNDS
    show(ROWS, [{**crowded(), **{kind: trace_mib(kind) for kind in TRAFFIC}} for _ in range(count)])


if __name__ == "__main__":
    main()
