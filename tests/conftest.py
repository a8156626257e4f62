import os

import pytest
from hypothesis import HealthCheck, settings

from ncpemu import Board
from tests.support import AVR8JS, Server

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def _shared_folder(tmp_path_factory):
    """Workers share one cache, so that each core is built once."""
    own = tmp_path_factory.getbasetemp()
    return own.parent if "PYTEST_XDIST_WORKER" in os.environ else own


@pytest.fixture(autouse=True, scope="session")
def _own_surroundings(tmp_path_factory):
    """No test reaches a developer's own server or cache."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [each for each in os.environ if each.startswith("NCPEMU_")]:
            patch.delenv(name)
        patch.setenv("XDG_CACHE_HOME", str(_shared_folder(tmp_path_factory) / "cache"))
        patch.setenv("NCPEMU_AVR8JS", str(AVR8JS))
        yield


@pytest.fixture
def board():
    return Board("demo")


@pytest.fixture(scope="session")
def server(_own_surroundings):
    """For tests that keep to private boards."""
    with Server() as running:
        yield running


@pytest.fixture
def client(server):
    with server.client() as connected:
        connected.create("demo")
        yield connected
