import contextlib
import functools
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest

import ncpemu
from tests.e2e.renode_bench import bench_for, shell_for
from tests.support import PROGRAMS, missing, run

NOBODY = 65534
_BULKY = shutil.ignore_patterns("playwright*", "mypy*", "matplotlib*", "numpy*", "pip", "*.pth")


class User:
    """Runs `ncpemu run` with no privileges: as nobody, if the tests run as root."""

    def __init__(self, home):
        self.home, self.python = home, sys.executable
        self.options = {"cwd": home, "env": os.environ | {"XDG_CACHE_HOME": str(home / "cache")}}
        if os.getuid() == 0:
            self._become_nobody()

    def _become_nobody(self):
        # Root's Python and its packages may lie where nobody else can read them.
        packages = self.home / "packages"
        shutil.copytree(sysconfig.get_path("purelib"), packages, ignore=_BULKY)
        shutil.copytree(Path(ncpemu.__file__).parent, packages / "ncpemu", dirs_exist_ok=True)
        run("chown", "-R", NOBODY, self.home)
        env = {
            "PATH": "/usr/sbin:/usr/bin:/bin",
            "HOME": str(self.home),
            "PYTHONPATH": str(packages),
        }
        self.options |= {"user": NOBODY, "group": NOBODY, "extra_groups": [], "env": env}
        for self.python in (sys.executable, "/usr/bin/python3"):
            try:
                run(self.python, "-c", "import pydantic_core", **self.options)
                return
            except (OSError, AssertionError):
                continue
        missing("a Python of this version that every user can run: apt install python3")

    def command(self, *arguments):
        return [self.python, "-m", "ncpemu", "run", *map(str, arguments)]

    def run(self, *program, options=(), env=None, status=0):
        """The program's output, and the report."""
        report = self.home / "report.json"
        report.unlink(missing_ok=True)
        settings = self.options | {"env": self.options["env"] | (env or {})}
        result = run(
            *self.command("--json", report, *options, "--", *program), status=status, **settings
        )
        return result, json.loads(report.read_text())

    def script(self, name, *arguments, **settings):
        source = (PROGRAMS / name).read_text()
        return self.run(self.python, "-c", source, *arguments, **settings)

    def start(self, *arguments):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen(self.command(*arguments), text=True, **pipes, **self.options)


@pytest.fixture(scope="session")
def user():
    with tempfile.TemporaryDirectory(prefix="ncpemu-user-", dir="/tmp") as home:
        yield User(Path(home))


@pytest.fixture(scope="module")
def renode_bench(tmp_path_factory):
    """Gives an MCU's bench, just reset. Renode starts once for each, when it is first needed."""
    with contextlib.ExitStack() as stack:

        @functools.cache
        def start(mcu):
            return stack.enter_context(bench_for(mcu, shell_for(mcu, tmp_path_factory.mktemp(mcu))))

        yield lambda mcu: start(mcu).afresh()
