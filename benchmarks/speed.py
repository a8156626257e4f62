"""The protocol's speed and memory: python -m benchmarks.speed"""

import contextlib
import random
import time
from collections.abc import Callable
from functools import partial

from benchmarks import peers
from benchmarks.figures import Row, interleaved, show, wall_s
from benchmarks.peers import CREATE, Peer, request
from ncpemu import Board

ROUNDS = 15
WINDOW = 500
"""Commands in flight when pipelining."""


_random = random.Random(5623)
COMMANDS = [_random.randrange(0x20, 0xA0) for _ in range(20_000)]
"""Current and PWM writes, so that nearly each changes the state and the trace."""


WRITES = [request("i2c.write", address=0x38, data=[byte]) for byte in COMMANDS]


def seconds_each(work: Callable[[], object], count: int) -> float:
    return wall_s(work) / count


def sending(peer: Peer, messages: list[bytes], commands: int) -> Callable[[], float]:
    counted = [(message, message.count(b"\n")) for message in messages]

    def work() -> None:
        for message, replies in counted:
            last = peer.exchange(message, replies)
        assert b"error" not in last

    return partial(seconds_each, work, commands)


def windows(messages: list[bytes]) -> list[bytes]:
    return [b"".join(messages[at : at + WINDOW]) for at in range(0, len(messages), WINDOW)]


def in_process(board: Board) -> float:
    def work() -> None:
        for byte in COMMANDS:
            board.i2c_write(0x38, [byte])

    return seconds_each(work, len(COMMANDS))


def steady_pwm(length_s: int) -> float:
    board = Board()
    board.i2c_write(0x38, [0x3F, 0, 0x50])
    board.gpio_set(8, 0)
    board.gpio_pwm(6, 1000, 0.3)
    board.gpio_pwm(9, 10_000, 0.3)
    board.clock_advance(10**6)

    def work() -> None:
        for _ in range(500):
            end_ns = board.clock_advance(length_s * 10**9)["time_ns"]
            board.device_measure("keypad", end_ns - length_s * 10**9)

    return seconds_each(work, 500)


def starting(start: Callable[[], contextlib.AbstractContextManager[Peer]]) -> float:
    began = time.perf_counter()
    with start():
        return time.perf_counter() - began


def idle_percent(peer: Peer, length_s: int = 5) -> float:
    before_s = peer.cpu_s()
    time.sleep(length_s)
    return 100 * (peer.cpu_s() - before_s) / length_s


def memory_over_a_million(peer: Peer) -> list[float]:
    peer.exchange(CREATE)
    send, sizes = sending(peer, windows(WRITES), 1), []
    for sent in range(len(WRITES), 1_000_001, len(WRITES)):
        send()
        if sent % 200_000 == 0:
            sizes.append(peer.resident_mib())
    return sizes


def rate(work: str, name: str) -> Row:
    return work, "", lambda cost: round(1 / cost[name], -2), "{:,.0f}/s"


def ratio(work: str, target: str, name: str, to: str) -> Row:
    return work, target, lambda cost: cost[name] / cost[to], "{:.3g}×"


ROWS: list[Row] = [
    rate("One I²C command, request and reply", "ours"),
    ratio("… its speed against a bare asyncio echo", "≥ 0.7×", "echo", "ours"),
    rate("I²C commands, pipelined", "ours, pipelined"),
    rate("I²C commands in-process", "in-process"),
    ("A new private board", "", lambda cost: 1e3 * cost["fresh board"], "{:.2f} ms"),
    ratio("The cost of an hour of steady PWM, against a second", "≤ 2×", "hour", "second"),
    ("From starting the server until it is ready", "< 1 s", lambda cost: cost["start"], "{:.2f} s"),
    ratio("The cost of a request beside 1,000 boards, against 100", "≤ 1.2×", "1000", "100"),
]


def main() -> None:
    with contextlib.ExitStack() as stack:
        starters = (peers.echo, *[peers.ncpemu] * 4)
        echo, ours, fresh, hundred, thousand = (stack.enter_context(each()) for each in starters)
        for peer, boards in ((ours, 1), (hundred, 100), (thousand, 1000)):
            for _ in range(boards):
                peer.exchange(CREATE)
        idle = thousand.resident_mib(), idle_percent(thousand)
        measures = {
            "ours": sending(ours, WRITES[:3000], 3000),
            "echo": sending(echo, WRITES[:3000], 3000),
            "ours, pipelined": sending(ours, windows(WRITES), len(WRITES)),
            "in-process": partial(in_process, Board()),
            "fresh board": sending(fresh, [CREATE] * 100, 100),
            "start": partial(starting, peers.ncpemu),
            "second": partial(steady_pwm, 1),
            "hour": partial(steady_pwm, 3600),
            "100": sending(hundred, WRITES[:3000], 3000),
            "1000": sending(thousand, WRITES[:3000], 3000),
        }
        rounds = interleaved(measures, ROUNDS)
    with peers.ncpemu() as peer:
        sizes = memory_over_a_million(peer)
    show(ROWS, rounds)
    print("\n1,000 demo boards take {:.0f} MiB, and {:.1f} % of a core when idle.".format(*idle))
    print("MiB at each 200,000 of a million commands:", *(f"{each:.0f}" for each in sizes))


if __name__ == "__main__":
    main()
