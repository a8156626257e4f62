"""Options and fixtures. Any version of pytest loads this file, so it uses little until asked."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ncpemu.testing.board import BoardUnderTest

_HOOKS = "ncpemu.testing.verdicts"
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
    if _has_hook_wrappers():
        config.pluginmanager.import_plugin(_HOOKS)


@pytest.fixture
def ncpemu_board(request: pytest.FixtureRequest) -> Iterator[BoardUnderTest]:
    """A virtual board of this test's own. An error finding fails the test unless expected."""
    if not request.config.pluginmanager.has_plugin(_HOOKS):
        needs = f"ncpemu's fixtures need pytest 8 or later, and this is {pytest.__version__}"
        pytest.fail(needs, pytrace=False)
    from ncpemu import Board, Client, NcpemuError
    from ncpemu.testing.board import BoardUnderTest
    from ncpemu.testing.verdicts import BOARD, PASSED, explain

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
    request.node.stash[BOARD] = board
    yield board
    del request.node.stash[BOARD]
    # Other fixtures may have used the board as they were torn down.
    if request.node.stash.get(PASSED, False) and (problem := board.problem()):
        pytest.fail(f"{problem}\n{explain(board, request.node, problem)}", pytrace=False)


@pytest.fixture
def ncpemu_ftdi(ncpemu_board: BoardUnderTest) -> Iterator[str]:
    """Plugs a virtual FT232H into the test's board, and gives its pyftdi URL."""
    from ncpemu import virtual_ftdi

    with virtual_ftdi(ncpemu_board) as url:
        yield url


def _has_hook_wrappers() -> bool:
    """pytest 8 always has them, and 7.4 has with a recent pluggy."""
    takes_them = "wrapper" in inspect.signature(pytest.hookimpl).parameters
    return takes_them and getattr(pytest, "version_tuple", (6,))[:2] >= (7, 4)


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
