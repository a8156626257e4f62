"""A capture's whole life on a board."""

import logging
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice
from typing import IO

from ncpemu.circuit.circuit import Circuit
from ncpemu.client.local import Board
from ncpemu.config.fields import printable
from ncpemu.config.schema import wire_names
from ncpemu.protocols.captures.capture import END, Capture, CapturedSignal, Change
from ncpemu.replay.commands import CommandList
from ncpemu.replay.formats import opened
from ncpemu.replay.listening import wires_of
from ncpemu.replay.matching import NothingMatches, Role, listed, match
from ncpemu.replay.player import PREVIEW, Player

_MOST_CHANNELS = 8
"""Of an oscilloscope, among which SDA and SCL are looked for."""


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
        for line in (f"Signals: {' '.join(used)}", *_unused(capture, roles), *capture.notes):
            say(printable(line))
        say("Commands:")
        commands = CommandList(circuit, say)
        for pins_changed in player.play():
            commands.catch_up(pins_changed)
        if spikes := player.spikes.in_words():
            say(spikes)


def _unused(capture: Capture, roles: Mapping[CapturedSignal, Role]) -> list[str]:
    """A simulator has one net under several names, and our own traces have their outputs too."""
    used = {signal[2:] for signal in roles}
    others = [signal for signal in capture.signals if signal[2:] not in used]
    return [f"Not used: {listed(others)}"] if others and not capture.by_ncpemu else []


def _matched(
    capture: Capture, circuit: Circuit, mapping: Mapping[str, str]
) -> tuple[dict[CapturedSignal, Role], Iterator[Change]]:
    """An oscilloscope only numbers its channels, so SDA and SCL are known by their frames."""
    signals = capture.signals
    try:
        roles = match(signals, circuit, mapping)
    except NothingMatches:
        if not (capture.has_volts and len(signals) <= _MOST_CHANNELS and circuit.buses):
            raise
        changes = capture.changes(signals)
        preview = list(islice(changes, PREVIEW))
        if (pair := wires_of(preview, len(signals))) is None:
            raise
        sda, scl = map(Role, wire_names(next(iter(circuit.buses))))
        capture.notes.append("SDA and SCL were told apart by their frames.")
        places = {pair[0]: 0, pair[1]: 1, END: END}
        return {signals[pair[0]]: sda, signals[pair[1]]: scl}, (
            (time_ns, places[place], level)
            for time_ns, place, level in chain(preview, changes)
            if place in places
        )
    return roles, capture.changes(list(roles))
