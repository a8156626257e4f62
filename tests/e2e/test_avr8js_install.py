"""`--platform uno` installs its emulator with the real npm, here from a registry on loopback."""

import json
import os
import tarfile
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from ncpemu.run.platforms.uno import AVR8JS as PINNED
from tests.support import AVR8JS, cli, tool, uno

SPINS = ":02000000FFCF30\n:00000001FF\n"
"""A jump to itself."""


@pytest.fixture
def registry(tmp_path):
    """Gives its folder, and an environment whose HOME not even root can write to."""
    uno(), tool("npm")
    (folder := tmp_path / "registry").mkdir()
    (tmp_path / "spins.hex").write_text(SPINS)
    (tmp_path / "file").touch()
    files = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), files) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield (
            folder,
            {
                "PATH": os.environ["PATH"],
                "HOME": str(tmp_path / "file/home"),
                "npm_config_registry": f"http://127.0.0.1:{server.server_port}/",
                "npm_config_update_notifier": "false",
            },
        )
        server.shutdown()


def test_under_a_home_that_cannot_be_written(registry, tmp_path):
    folder, env = registry
    name, version = PINNED.split("@")
    with tarfile.open(folder / "package.tgz", "w:gz") as archive:
        archive.add(AVR8JS, "package")
    tarball = {"tarball": f"{env['npm_config_registry']}package.tgz"}
    versions = {version: {"name": name, "version": version, "dist": tarball}}
    (folder / name).write_text(json.dumps({"name": name, "versions": versions}))
    report = cli("run", "--for=1ms", tmp_path / "spins.hex", env=env).stderr
    assert f"installing {PINNED}" in report
    assert "on an emulated ATmega328P" in report


def test_npms_error_is_shown(registry, tmp_path):
    said = cli("run", "--for=1ms", tmp_path / "spins.hex", env=registry[1], status=1).stderr
    assert "set NCPEMU_AVR8JS" in said
    assert "E404" in said
