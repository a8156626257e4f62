"""Which board `ncpemu run` uses, and which MCU it has."""

from pathlib import Path
from typing import NamedTuple

import click

from ncpemu.client.blocking import Client
from ncpemu.client.common import creation_params
from ncpemu.config import loader
from ncpemu.config.errors import BoardFileError
from ncpemu.config.mcus import MCUS, Mcu
from ncpemu.devices.chip import Corner
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.results import BoardInfo


class BoardChoice(NamedTuple):
    source: str | Path
    corner: Corner | None
    address: str | None
    token: str | None
    attach: str | None
    new_mcu: str | None = None
    """In place of the board's own."""

    def with_mcu(
        self, given: Mcu | None, of_project: Mcu | None
    ) -> tuple["BoardChoice", Mcu | None]:
        """--mcu wins. A project's must agree with the board's."""
        wanted = given or of_project
        try:
            own = self._own_mcu()
        except BoardFileError:
            if wanted is None:
                raise
            own = None  # it may use that MCU's pin names
        if wanted in (None, own):
            return self, own
        if own and not given:
            raise NcpemuError(
                f"the project is for the {wanted.title}, and the board has the {own.title}; "
                "choose with --env or --mcu"
            )
        if self.attach and own:
            raise click.UsageError(f"the board that --attach names has the {own.title}")
        return self._replace(new_mcu=wanted.name), wanted

    def open(self, client: Client) -> BoardInfo:
        if self.attach:
            return client.board_attach(self.attach)
        return client.board_create(**creation_params(self.source, self.corner, self.new_mcu))

    def _own_mcu(self) -> Mcu | None:
        if self.address is None:
            return loader.load(self.source).microcontroller
        with Client(self.address, board="", token=self.token) as client:
            self.open(client)
            return MCUS.get(client.board_describe()["config"].get("mcu", ""))
