"""What a release made public is still there. Never take a line out of the stored lists."""

import pytest

from tests.public_names import KINDS, STORED


@pytest.mark.parametrize("kind", KINDS)
def test_no_released_name_has_gone(kind):
    lines = [
        line for path in STORED.glob("names-*.txt") for line in path.read_text("utf-8").splitlines()
    ]
    promised = {line.removeprefix(f"{kind}: ") for line in lines if line.startswith(f"{kind}: ")}
    assert promised
    assert sorted(promised - set(KINDS[kind]())) == []
