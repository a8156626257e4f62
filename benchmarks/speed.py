"""Speed and memory beside the peers, interleaved, as medians: python -m benchmarks.speed"""

import contextlib
import json
import os
import random
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import peers
from benchmarks.peers import Peer
from ncpemu import Board

ROUNDS = 15
WINDOW = 500
"""Commands in flight when pipelining."""
REAL_BUS_PER_S = 20_000

_random = random.Random(5623)
COMMANDS = [_random.randrange(0x20, 0xA0) for _ in range(20_000)]
"""Current and PWM writes, so that nearly each changes the state and the trace."""


def request(method: str, **params: object) -> bytes:
    return (
        json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).encode() + b"\n"
    )


def qemu_lines(byte: int) -> list[bytes]:
    select, start = b"writel 0x40020000 0xe0\n", b"writel 0x40020004 7\n"
    return [select, b"writel 0x40020008 0x%x\n" % byte, start, b"readl 0x40020004\n"]


WRITES = [request("i2c.write", address=0x38, data=[byte]) for byte in COMMANDS]
CREATE = request("board.create", template="demo")


def seconds_each(work: Callable[[], object], count: int) -> float:
    began = time.perf_counter()
    work()
    return (time.perf_counter() - began) / count


def sending(peer: Peer, messages: list[bytes], commands: int) -> Callable[[], float]:
    counted = [(message, message.count(b"\n")) for message in messages]

    def work() -> None:
        for message, replies in counted:
            last = peer.exchange(message, replies)
        assert b"error" not in last
        assert b"FAIL" not in last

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


def resident_mib(peer: Peer) -> float:
    pages = int(Path(f"/proc/{peer.process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def idle_percent(peer: Peer, length_s: int = 5) -> float:
    def ticks() -> int:
        return sum(map(int, Path(f"/proc/{peer.process.pid}/stat").read_text().split()[13:15]))

    before = ticks()
    time.sleep(length_s)
    return 100 * (ticks() - before) / os.sysconf("SC_CLK_TCK") / length_s


def memory_over_a_million(peer: Peer) -> list[float]:
    peer.exchange(CREATE)
    send, sizes = sending(peer, windows(WRITES), 1), []
    for sent in range(len(WRITES), 1_000_001, len(WRITES)):
        send()
        sizes += [resident_mib(peer)] * (sent % 200_000 == 0)
    return sizes


def main() -> None:
    with contextlib.ExitStack() as stack:
        starters = (peers.echo, peers.qemu, *[peers.ncpemu] * 4)
        echo, qemu, ours, fresh, hundred, thousand = (
            stack.enter_context(each()) for each in starters
        )
        for peer, boards in ((ours, 1), (hundred, 100), (thousand, 1000)):
            for _ in range(boards):
                peer.exchange(CREATE)
        idle = resident_mib(thousand), idle_percent(thousand)
        whole = [b"".join(qemu_lines(byte)) for byte in COMMANDS]
        measures = {
            "ours": sending(ours, WRITES[:3000], 3000),
            "echo": sending(echo, WRITES[:3000], 3000),
            "qemu": sending(
                qemu, [each for byte in COMMANDS[:750] for each in qemu_lines(byte)], 750
            ),
            "qemu, one send": sending(qemu, whole[:2000], 2000),
            "ours, pipelined": sending(ours, windows(WRITES), len(WRITES)),
            "qemu, pipelined": sending(qemu, windows(whole[:10_000]), 10_000),
            "in-process": partial(in_process, Board()),
            "fresh board": sending(fresh, [CREATE] * 100, 100),
            "qemu start": partial(starting, peers.qemu),
            "start": partial(starting, peers.ncpemu),
            "second": partial(steady_pwm, 1),
            "hour": partial(steady_pwm, 3600),
            "100": sending(hundred, WRITES[:3000], 3000),
            "1000": sending(thousand, WRITES[:3000], 3000),
        }
        rounds = [{name: measure() for name, measure in measures.items()} for _ in range(ROUNDS)]
    with peers.ncpemu() as peer:
        sizes = memory_over_a_million(peer)
    show({name: statistics.median(each[name] for each in rounds) for name in measures}, idle, sizes)


def show(cost: dict[str, float], idle: tuple[float, float], sizes: list[float]) -> None:
    def rate(name: str) -> str:
        return f"{round(1 / cost[name], -2):,.0f}/s"

    def beside(ours: str, peer: str) -> str:
        return f"{cost[peer] / cost[ours]:.2f}× its {rate(peer)}"

    cost["bus"] = 1 / REAL_BUS_PER_S
    fresh_ms, qemu_ms = 1e3 * cost["fresh board"], 1e3 * cost["qemu start"]
    rows = [
        ("One I²C command, request and reply", "", rate("ours")),
        ("… beside a bare asyncio echo", "0.7×", beside("ours", "echo")),
        ("… beside QEMU, four round trips", "2×", beside("ours", "qemu")),
        ("… beside QEMU, the four in one send", "", beside("ours", "qemu, one send")),
        ("I²C commands, pipelined", "", rate("ours, pipelined")),
        ("… beside QEMU", "1.5×", beside("ours, pipelined", "qemu, pipelined")),
        ("In-process", "", rate("in-process")),
        ("… beside the real 400 kHz bus", "4×", beside("in-process", "bus")),
        ("A fresh private board", "", f"{fresh_ms:.2f} ms"),
        ("… beside starting QEMU", "10×", f"{qemu_ms / fresh_ms:.0f}× its {qemu_ms:.0f} ms"),
        (
            "An hour of steady PWM, against a second",
            "≤ 2×",
            f"{cost['hour'] / cost['second']:.2f}×",
        ),
        ("Start to ready", "< 1 s", f"{cost['start']:.2f} s"),
        ("1,000 demo boards, memory", "< 250 MiB", f"{idle[0]:.0f} MiB"),
        ("… idle", "< 1 % of a core", f"{idle[1]:.1f} %"),
        ("… a request, against 100 boards", "≤ 1.2×", f"{cost['1000'] / cost['100']:.2f}×"),
        (
            "Memory at each 200,000 of a million commands",
            "flat",
            ", ".join(f"{each:.0f}" for each in sizes) + " MiB",
        ),
    ]
    print("| Work | Target | Measured |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
