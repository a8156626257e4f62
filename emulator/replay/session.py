"""A capture's whole life on a board."""

import logging
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice
from typing import IO

from ncpemu.circuit.circuit import Circuit
from ncpemu.client.local import Board
from ncpemu.config.fields import printable
from ncpemu.config.schema import wire_names
from ncpemu.protocols.captures.capture import Capture, CapturedSignal, Change
from ncpemu.replay.commands import CommandList
from ncpemu.replay.formats import opened
from ncpemu.replay.listening import clock_of
from ncpemu.replay.matching import NothingMatches, Role, match
from ncpemu.replay.player import PREVIEW, Player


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
    addresses = {address for bus in circuit.history.buses.values() for address in bus.targets}
    with opened(file, sample_ns, addresses) as capture:
        if any("\ufffd" in each.name for each in capture.signals):
            cause = "the capture's names are not in UTF-8, which was assumed; save it as UTF-8"
            logging.getLogger("ncpemu").warning(cause)
        roles, changes = _matched(capture, circuit, mapping)
        used = [f"{each.name}={role.line}" for each, role in roles.items() if not role.suffix]
        player = Player(capture, roles, changes, circuit)
        for line in (f"Signals: {' '.join(used)}", *capture.notes):
            say(printable(line))
        say("Commands:")
        commands = CommandList(circuit, say)
        for pins_changed in player.play():
            commands.catch_up(pins_changed)


def _matched(
    capture: Capture, circuit: Circuit, mapping: Mapping[str, str]
) -> tuple[dict[CapturedSignal, Role], Iterator[Change]]:
    """An oscilloscope only numbers its channels, so SDA and SCL are known by their frames."""
    signals = capture.signals
    try:
        roles = match(signals, circuit, mapping)
    except NothingMatches:
        if not (capture.has_volts and len(signals) == 2 and circuit.buses):
            raise
        changes = capture.changes(signals)
        preview = list(islice(changes, PREVIEW))
        if (clock := clock_of(preview)) is None:
            raise
        sda, scl = map(Role, wire_names(next(iter(circuit.buses))))
        capture.notes.append("SDA and SCL were told apart by their frames.")
        roles = {each: scl if place == clock else sda for place, each in enumerate(signals)}
        return roles, chain(preview, changes)
    return roles, capture.changes(list(roles))
