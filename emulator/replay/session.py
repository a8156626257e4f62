"""A capture's whole life on a board."""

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
        roles = match(capture.signals, circuit, mapping)
        used = [f"{each.name}={role.line}" for each, role in roles.items() if not role.suffix]
        say(f"Signals: {' '.join(used)}")
        say("Commands:")
        commands = CommandList(circuit, say)
        for pins_changed in Player(capture, roles, circuit).play():
            commands.catch_up(pins_changed)
