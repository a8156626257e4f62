"""A `*.ncpemu.yaml` file with a `program`, as a pytest test."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from ncpemu.config.errors import BoardFileError
from ncpemu.config.scenarios import scenario
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.process.program import CannotStart
from ncpemu.testing.board import BoardUnderTest


class ScenarioTest(pytest.Function):
    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        try:
            loaded = scenario.load(self.path)
        except BoardFileError as error:
            raise self.CollectError(str(error)) from None
        if not loaded.program:
            return

        def play(ncpemu_board: BoardUnderTest) -> None:
            try:
                ncpemu_board._play(loaded)
            except (AssertionError, BoardFileError, CannotStart, NcpemuError) as failure:
                raise pytest.fail.Exception(str(failure), pytrace=False) from None

        name = self.path.stem.removesuffix(".ncpemu")
        test = ScenarioTest.from_parent(self, name=name, callobj=play)
        test.add_marker(pytest.mark.ncpemu(loaded.board))
        yield test
