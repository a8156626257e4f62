"""History is packed without loss, counted against a budget, and freed with its board."""

import gc
import random
from collections import namedtuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ncpemu import ErrorCode, RequestError
from ncpemu.history.store.blocks import seal
from ncpemu.history.store.trace import Trace
from tests.support import Server

Pair = namedtuple("Pair", "first second")
LEAVES = st.none() | st.integers(2, 2**53) | st.floats(0.1, 0.9) | st.binary() | st.text(max_size=2)
LEAVES |= st.builds(object)
VALUES = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds(Pair, inner, inner)
        | st.lists(inner, max_size=3)
        | st.lists(inner, max_size=3).map(tuple)
        | st.dictionaries(st.sampled_from("ab"), inner)
    ),
    max_leaves=6,
)


@given(st.lists(VALUES, min_size=1, max_size=12), st.integers(1, 3), st.integers(0, 12))
def test_any_cut_of_a_block_is_what_went_in(values, repeats, start):
    values *= repeats
    start = min(start, len(values))
    assert seal(0, range(len(values)), values).values(start, len(values)) == values[start:]


def test_a_track_reads_like_a_list_across_its_blocks():
    rng, trace, entries = random.Random(1), Trace(), []
    track = trace.new_track()
    for number in range(103_456):
        entries.append((number // 3 * 10, Pair(number, rng.choice([None, b"x", 0.5]))))
        track.add(*entries[-1])
    assert (track.total, track.latest(1500)) == (len(entries), entries[-1500:])
    assert entries[-101_003][0] <= trace.horizon_ns <= entries[-100_000][0]
    for from_ns in (trace.horizon_ns, 200_000, 333_335, 344_000):
        holding = [each for each in entries if each[0] <= from_ns][-1]
        later = [each for each in entries if from_ns < each[0] <= from_ns + 9000]
        assert track.window(from_ns, from_ns + 9000) == [holding, *later]


def test_a_full_trace_leaves_the_collector_few_objects():
    def tracked():
        gc.collect()
        return len(gc.get_objects())

    track, before = Trace().new_track(), tracked()
    for number in range(100_000):
        track.add(number, Pair(number, Pair(number % 7, [number])))
    assert tracked() - before < 200  # one for each page


def test_new_boards_are_refused_past_the_budget_until_one_goes():
    with Server("--history-budget", "1") as server, server.client() as client:
        for _ in range(2):  # each of 72,000 entries takes 8 bytes for its time alone
            full = client.create("demo")["board"]
            for _ in range(6):
                client.gpio_sequence([(20_000, 9, 1), (20_000, 9, 0)] * 3000)
        with pytest.raises(RequestError, match="budget of 1 MiB") as refusal:
            client.create("demo")
        assert refusal.value.code == ErrorCode.LIMIT
        client.board_delete(full)
        assert client.create("demo")["clock"] == "virtual"
