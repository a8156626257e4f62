"""Plants faults in the code that decides a verdict, and counts those that the tests notice.

`make mutants` runs it. Its arguments go to `mutmut run`, such as a pattern of mutants' names.
mutmut needs a package in a folder of its own name, so the work is done on a copy in build/mutants,
where `mutmut results` lists the survivors and `mutmut show NAME` prints one.
"""

import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import ncpemu

ROOT = Path(__file__).parent.parent
COPY = ROOT / "build/mutants"
MUTATED = [
    "ncpemu/history/light/*",
    "ncpemu/report/junit.py",
    "ncpemu/report/verdict.py",
    "ncpemu/run/checks/conditions.py",
    "ncpemu/run/checks/guard.py",
    "ncpemu/run/checks/light_conditions.py",
    "ncpemu/run/toolchain/cache_key.py",
]
# mutmut sees only what runs in the tests' own process.
TESTS = [
    "tests/light",
    *(f"tests/emulator/test_{name}.py" for name in ("build_cache", "conditions", "verdict")),
]
SLOW = "same_moment or seldom or first_difference or edge_by_edge"
"""A survivor runs every test, so the slowest are left out."""
SETTINGS = f"""
[tool.mutmut]
source_paths = ["ncpemu"]
only_mutate = {json.dumps(MUTATED)}
pytest_add_cli_args_test_selection = {json.dumps(TESTS)}
pytest_add_cli_args = ["-m", "not system", "-k", "not ({SLOW})", "-p", "tests.mutants"]
timeout_multiplier = 3.0
use_git_change_detection = false
"""
_OUTCOMES = {None: "not tried", 0: "survived", 1: "killed", 33: "survived"}
"""By exit code. 33 is a mutant that no test reaches, and any other made the tests hang or crash."""


def pytest_collection_modifyitems(items):
    """The quickest tests come first, since a mutant's run ends at the first that fails."""
    if (stats := Path("mutmut-stats.json")).exists():
        durations = json.loads(stats.read_text())["duration_by_test"]
        items.sort(key=lambda item: durations.get(item.nodeid, 0))


def copy_the_project():
    skipped = shutil.ignore_patterns("__pycache__")
    for source, name in ((Path(ncpemu.__file__).parent, "ncpemu"), (ROOT / "tests", "tests")):
        shutil.rmtree(COPY / name, ignore_errors=True)
        shutil.copytree(source, COPY / name, ignore=skipped)
    (COPY / "mutants").mkdir(exist_ok=True)  # Python passes over a folder that is not there yet
    (COPY / "pyproject.toml").write_text((ROOT / "pyproject.toml").read_text() + SETTINGS)


def print_the_score():
    total = Counter()
    for file in sorted((COPY / "mutants").rglob("*.py.meta")):
        codes = json.loads(file.read_text())["exit_code_by_key"].values()
        if own := Counter(_OUTCOMES.get(code, "hung") for code in codes):
            print(f"{file.stem}: {dict(own)}")
            total += own
    noticed = total["killed"] + total["hung"]
    print(f"{dict(total)}: {noticed / max(1, noticed + total['survived']):.1%} were noticed")


if __name__ == "__main__":
    copy_the_project()
    environment = os.environ | {"PYTHONPATH": str(COPY / "mutants")}
    command = [Path(sys.executable).with_name("mutmut"), "run", *sys.argv[1:]]
    subprocess.run(command, cwd=COPY, env=environment, check=True)
    print_the_score()
