"""What has changed on a board since one observer last looked."""

from collections.abc import Iterator
from typing import Any

from ncpemu.circuit.operations.queries import env_get
from ncpemu.history.traffic import latest_frames
from ncpemu.host.hosted import HostedBoard

_FRAMES_PER_LOOK = 50

News = dict[str, Any]
"""An event, still without its number."""


class Feed:
    """Compares a board with what it last saw, and gives the differences as events."""

    def __init__(self, board: HostedBoard, *, traffic: bool = True) -> None:
        self.board = board
        self._wants_traffic = traffic
        self._start_afresh()

    def forget_states(self) -> None:
        """Have the next look give every device's state."""
        self._states: dict[str, dict[str, Any]] = {}

    def look(self) -> list[News]:
        board = self.board
        if board.playback and not board.deleted:  # its end will notify
            return []
        board.sync()
        stamp = {"board": board.id, "time_ns": board.circuit.timeline.now_ns}
        return [stamp | each for each in self._changes()]

    def _start_afresh(self) -> None:
        self._circuit = self.board.circuit
        self.forget_states()
        self._environment = _timeless(env_get(self._circuit))
        self._findings: dict[object, tuple[object, int]] = {}
        self._transfers = dict.fromkeys(self._circuit.buses, 0)

    def _changes(self) -> Iterator[News]:
        if self.board.deleted:
            yield from self._new_findings()
            yield {"type": "deleted"}
            return
        if self.board.circuit is not self._circuit:
            yield from self._new_findings()
            self._start_afresh()
            yield {"type": "reset"}
        circuit = self._circuit
        for name, device in circuit.devices.items():
            state = device.state(circuit.timeline.now_ns)
            if self._states.get(name) != (timeless := _timeless(state)):
                self._states[name] = timeless
                yield {"type": "state", "device": name, "state": state}
        yield from self._new_findings()
        environment = env_get(circuit)
        if self._environment != (timeless := _timeless(environment)):
            self._environment = timeless
            yield {"type": "env", "env": environment}
        if self._wants_traffic:
            yield from self._new_traffic()

    def _new_findings(self) -> Iterator[News]:
        seen, self._findings = self._findings, {}
        for key, finding in self._circuit.findings.entries.items():
            known, count = seen.get(key, (None, 0))
            self._findings[key] = finding, finding["count"]
            if known is not finding or count != finding["count"]:
                yield {"type": "finding", "finding": finding.copy()}

    def _new_traffic(self) -> Iterator[News]:
        counts = []
        for name, bus in self._circuit.history.buses.items():
            counts.append((bus, bus.transfers.total - self._transfers[name]))
            self._transfers[name] = bus.transfers.total
        if frames := latest_frames(counts, _FRAMES_PER_LOOK):
            yield {"type": "traffic", "frames": frames}


def _timeless(result: Any) -> dict[str, Any]:
    return {key: value for key, value in result.items() if key != "time_ns"}
