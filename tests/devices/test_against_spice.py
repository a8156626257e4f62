import pytest

from benchmarks.spice import Case, estimate, simulate
from tests.support import tool

COARSE_GRID = [
    Case("NCP5008", 2.7, 4, 7),
    Case("NCP5008", 3.6, 4, 1),
    Case("NCP5008", 3.6, 3, 4),
    Case("NCP5008", 5.5, 2, 7),
    Case("NCP5006", 2.7, 6, 10),
    Case("NCP5006", 3.6, 5, 15),
    Case("NCP5006", 4.2, 4, 47),
    Case("NCP5006", 5.5, 2, 22),
]


@pytest.mark.parametrize("case", COARSE_GRID, ids=str)
@pytest.mark.system
def test_the_estimate_is_within_5_percent_of_ngspice(case):
    tool("ngspice")
    assert estimate(case) == pytest.approx(simulate(case), rel=0.05)
