"""Fixtures and hooks. Every pytest run loads this file, so it imports the rest only when used."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ncpemu.testing.board import BoardUnderTest

_BOARD = pytest.StashKey["BoardUnderTest"]()
_PASSED = pytest.StashKey[bool]()
_SETTINGS = {
    "board": ("demo", "the board file or bundled board that each test gets"),
    "address": ("", "make the boards on this server, not in-process"),
    "traces": ("ncpemu-traces", "the folder for the traces and reports of failed tests"),
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ncpemu")
    for name, (default, about) in _SETTINGS.items():
        group.addoption(f"--ncpemu-{name}", metavar=name.upper(), help=about)
        parser.addini(f"ncpemu_{name}", about, default=default)
    about = "fail a test on warnings as well as on errors"
    group.addoption("--ncpemu-strict", action="store_true", help=about)
    parser.addini("ncpemu_strict", about, type="bool", default=False)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "ncpemu(board, allow=[], expect=[], strict=False, corner=None): set up the test's board",
    )


@pytest.fixture
def ncpemu_board(request: pytest.FixtureRequest) -> Iterator[BoardUnderTest]:
    """A virtual board of this test's own. An error finding fails the test unless expected."""
    from ncpemu import Board, Client, NcpemuError
    from ncpemu.testing.board import BoardUnderTest

    config = request.config
    source, strict = _board_source(config), _setting(config, "strict")
    allow, expect, corner = [], [], None
    address = _setting(config, "address")
    try:
        for marker in reversed(list(request.node.iter_markers("ncpemu"))):
            given = _marker_arguments(*marker.args, **marker.kwargs)
            if given["board"] is not None:
                source = _beside(request.path.parent, given["board"])
            strict = strict if given["strict"] is None else given["strict"]
            corner = given["corner"] or corner
            allow += given["allow"]
            expect += given["expect"]
        caller = Client(address, board="") if address else Board(source, corner=corner)
        request.node.addfinalizer(caller.close)
        if address:
            caller.create(source, corner=corner)
        board = BoardUnderTest(caller, strict=strict)
        board.allow(*allow)
        board.expect(*expect)
    except (ValueError, NcpemuError) as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    request.node.stash[_BOARD] = board
    yield board
    del request.node.stash[_BOARD]
    # Other fixtures may have used the board as they were torn down.
    if request.node.stash.get(_PASSED, False) and (problem := board.problem()):
        pytest.fail(f"{problem}\n{_explain(board, request.node, problem)}", pytrace=False)


@pytest.fixture
def ncpemu_ftdi(ncpemu_board: BoardUnderTest) -> Iterator[str]:
    """Plugs a virtual FT232H into the test's board, and gives its pyftdi URL."""
    from ncpemu import virtual_ftdi

    with virtual_ftdi(ncpemu_board) as url:
        yield url


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, object]:
    __tracebackhide__ = True
    result = yield
    if board := item.stash.get(_BOARD, None):
        if problem := board.problem():
            pytest.fail(problem, pytrace=False)
        item.stash[_PASSED] = True
    return result


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    if call.excinfo and _BOARD in item.stash and not item.config.getoption("fulltrace"):
        _hide_own_frames(call.excinfo)
    report = yield
    if report.failed and (board := item.stash.get(_BOARD, None)):
        cause = call.excinfo.exconly().split(": ", 1)[-1] if call.excinfo else ""
        report.sections.append(("ncpemu board", _explain(board, item, cause)))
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


def _marker_arguments(
    board: Any = None,
    *,
    allow: Any = (),
    expect: Any = (),
    strict: bool | None = None,
    corner: str | None = None,
    **unknown: Any,
) -> dict[str, Any]:
    for key in unknown:
        raise ValueError(
            f"the ncpemu marker takes board, allow, expect, strict and corner, not {key}"
        )
    allow, expect = ([codes] if isinstance(codes, str) else codes for codes in (allow, expect))
    return {"board": board, "allow": allow, "expect": expect, "strict": strict, "corner": corner}


def _setting(config: pytest.Config, name: str) -> Any:
    return config.getoption(f"ncpemu_{name}") or config.getini(f"ncpemu_{name}")


def _board_source(config: pytest.Config) -> Any:
    on_command_line = config.getoption("ncpemu_board")
    folder = config.invocation_params.dir if on_command_line else config.rootpath
    return _beside(folder, _setting(config, "board"))


def _beside(folder: Path, source: Any) -> Any:
    is_there = isinstance(source, str | Path) and (folder / source).is_file()
    return folder / source if is_there else source


def _explain(board: BoardUnderTest, item: pytest.Item, cause: str) -> str:
    from ncpemu import NcpemuError
    from ncpemu.report.html import as_html

    digest = hashlib.sha256(item.nodeid.encode(errors="replace")).hexdigest()[:8]
    name = re.sub(r"[^A-Za-z0-9_.-]+", "_", item.name)[:80]
    path = item.config.rootpath / _setting(item.config, "traces") / f"{name}-{digest}.vcd"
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
