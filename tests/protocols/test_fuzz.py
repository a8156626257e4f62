import random

import pytest

from tests import fuzzing

SPICE = [
    b"",
    b"-1",
    b"0",
    b"1e999",
    b"NaN",
    b"null",
    b"9" * 30,
    b'"',
    b"[",
    b"{",
    b"\n",
    b"\xff",
    b"\\ud800",
    b"$end",
    b"&a ",
    b"*a",
    b"x",
]


def mutated(seed, rng):
    data = bytearray(seed)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, source = rng.randrange(len(data) + 1), rng.randrange(len(seed))
        new = rng.choice([rng.choice(SPICE), rng.randbytes(1), seed[source : source + 20]])
        data[at : at + rng.choice([0, 1, 1, 3, 20])] = new
    return bytes(data)


@pytest.mark.parametrize("name", [target.__name__ for target in fuzzing.seeds()])
def test_mutated_input_is_taken_or_refused_cleanly(name):
    target, rng = getattr(fuzzing, name), random.Random(name)
    seeds = fuzzing.seeds()[target]
    for _ in range(500):
        data = mutated(rng.choice(seeds), rng)
        try:
            target(data)
        except Exception as error:
            pytest.fail(f"{error!r} on {data!r}")
