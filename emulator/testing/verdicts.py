"""The hooks that collect scenarios, fail a test for its findings, and explain a failure."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from ncpemu.testing.board import BoardUnderTest

BOARD = pytest.StashKey["BoardUnderTest"]()
PASSED = pytest.StashKey[bool]()


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if not file_path.name.endswith((".ncpemu.yaml", ".ncpemu.yml")):
        return None
    from ncpemu.testing.scenario_files import ScenarioFile

    return ScenarioFile.from_parent(parent, path=file_path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, object]:
    __tracebackhide__ = True
    result = yield
    if board := item.stash.get(BOARD, None):
        if problem := board.problem():
            pytest.fail(problem, pytrace=False)
        item.stash[PASSED] = True
    return result


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    if call.excinfo and BOARD in item.stash and not item.config.getoption("fulltrace"):
        _hide_own_frames(call.excinfo)
    report = yield
    if report.failed and (board := item.stash.get(BOARD, None)):
        cause = call.excinfo.exconly().split(": ", 1)[-1] if call.excinfo else ""
        report.sections.append(("ncpemu board", explain(board, item, cause)))
    return report


def _hide_own_frames(failure: pytest.ExceptionInfo[BaseException]) -> None:
    """A misspelt name is the test's mistake, so the test's own line is what matters."""
    from ncpemu import NcpemuError

    kept = failure.tb if failure.errisinstance((NcpemuError, ValueError)) else None
    while kept and (inner := kept.tb_next):
        if inner.tb_frame.f_globals.get("__name__", "").startswith("ncpemu."):
            kept.tb_next = inner.tb_next
        else:
            kept = inner


def explain(board: BoardUnderTest, item: pytest.Item, cause: str) -> str:
    from ncpemu import NcpemuError
    from ncpemu.report.html import as_html

    digest = hashlib.sha256(item.nodeid.encode(errors="replace")).hexdigest()[:8]
    name = re.sub(r"[^A-Za-z0-9_.-]+", "_", item.name)[:80]
    folder = item.config.getoption("ncpemu_traces") or item.config.getini("ncpemu_traces")
    path = item.config.rootpath / folder / f"{name}-{digest}.vcd"
    lines = []
    try:
        lines.append(board.explain())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(board.trace_vcd()["vcd"], encoding="ascii")
        lines.append(f"Trace: {path}")
        report, verdict = board._report(), "Failed: " + cause.partition("\n")[0]
        report["passed"] = False
        page = path.with_suffix(".html")
        page.write_bytes(as_html(board, report, item.nodeid, verdict))
        lines.append(f"Report: {page}")
    except (NcpemuError, OSError) as error:
        lines.append(f"No trace was saved: {error}")
    return "\n".join(lines)
