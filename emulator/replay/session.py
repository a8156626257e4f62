"""A capture's whole life on a board."""

import logging
from collections.abc import Callable, Mapping
from typing import IO

from ncpemu.client.local import Board
from ncpemu.replay.commands import CommandList
from ncpemu.replay.formats import opened
from ncpemu.replay.matching import match
from ncpemu.replay.player import Player


def replay(
    file: IO[bytes],
    board: Board,
    say: Callable[[str], object],
    mapping: Mapping[str, str],
    sample_ns: float = 0.0,
) -> None:
    """Play it, and say line by line which signals are used and what they send."""
    circuit = board._circuit
    board.trace_summary()
    with opened(file, sample_ns) as capture:
        if any("\ufffd" in each.name for each in capture.signals):
            cause = "the capture's names are not in UTF-8, which was assumed; save it as UTF-8"
            logging.getLogger("ncpemu").warning(cause)
        roles = match(capture.signals, circuit, mapping)
        used = [f"{each.name}={role.line}" for each, role in roles.items() if not role.suffix]
        say(f"Signals: {' '.join(used)}")
        say("Commands:")
        commands = CommandList(circuit, say)
        for pins_changed in Player(capture, roles, circuit).play():
            commands.catch_up(pins_changed)
