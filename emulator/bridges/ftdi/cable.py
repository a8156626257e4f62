"""An FT232H wired to a board: AD0 to AD2 are its first I²C bus, and bit n is line n.

AD0 to AD3 are lines only where the board has a chip's pin on them.
"""

import threading
from collections.abc import Iterator
from typing import Any

from ncpemu.client.caller import Caller
from ncpemu.config.schema import wire_names
from ncpemu.protocols import mpsse
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.mpsse import CLOCK, DATA_IN, DATA_OUT, TMS, Drive, PinEngine, Plan

# FTDI's vendor requests, and the modes of SET_BITMODE.
_RESET, _SET_BAUDRATE, _POLL_STATUS = 0x00, 0x03, 0x05
_SET_LATENCY, _GET_LATENCY, _SET_BITMODE, _READ_PINS, _READ_EEPROM = 0x09, 0x0A, 0x0B, 0x0C, 0x90
_BIT_BANG, _MPSSE, _SYNCHRONOUS_BIT_BANG = 0x01, 0x02, 0x04
_STATUS = b"\x32\x60"
"""Begins each packet to the host: high speed, and nothing left to send."""
_PACKET_DATA = 510
_BUS_PINS = 0b111
_STEPS_PER_REQUEST = 5000
_NS_PER_REQUEST = 10**9


class Cable:
    """An FT232H's pins, wired to a board's first bus and to its lines."""

    def __init__(self, board: Caller) -> None:
        self._board = board
        self._lock = threading.Lock()
        self._engine = PinEngine()
        description = board.board_describe()
        devices = description["devices"].values()
        wired = {line for device in devices for line in device["pins"].values()}
        self._lines = [pin for pin in range(mpsse.PIN_COUNT) if pin > TMS or pin in wired]
        self._wires: dict[int, str] = {}
        for bus in description["buses"][:1]:
            has_targets = description["config"]["buses"][bus]["neighbors"] or any(
                device.get("bus") == bus for device in devices
            )
            if has_targets or not wired & {CLOCK, DATA_OUT, DATA_IN}:
                sda, scl = wire_names(bus)
                self._wires = {CLOCK: scl, DATA_OUT: sda, DATA_IN: sda}
        self._driven: dict[int, int | None] = {}
        self._to_host = bytearray()
        self._mode, self._latency_ms, self._period_s = 0, 16, 1e-6

    def handle(self, kind: str, numbers: list[int], data: bytes) -> bytes:
        """One USB transfer: a vendor `control` request, a bulk `write` or a bulk `read`."""
        try:
            with self._lock:
                if kind == "control":
                    return self._control(*numbers)
                return self._read(*numbers) if kind == "read" else self._write(data)
        except NcpemuError as error:
            raise OSError(str(error)) from None

    def _control(self, request: int, value: int, index: int) -> bytes:
        if request == _RESET and value != 1:  # 1 empties the other direction
            self._to_host.clear()
        elif request == _SET_BAUDRATE:
            self._period_s = mpsse.bit_bang_period_s(value, index)
        elif request == _SET_LATENCY:
            self._latency_ms = value & 0xFF
        elif request == _SET_BITMODE:
            self._mode = value >> 8
            self._engine.reset()
            if self._mode in (_BIT_BANG, _SYNCHRONOUS_BIT_BANG):
                self._play(self._engine.set_outputs(0xFF, value))
            elif self._mode != _MPSSE:  # lines keep their levels, for the report at the end
                self._play(self._engine.set_outputs(_BUS_PINS, 0))
        elif request == _READ_PINS:
            return self._play(self._engine.read_pins())
        replies = {_POLL_STATUS: _STATUS, _GET_LATENCY: bytes([self._latency_ms])}
        return b"\xff\xff" if request == _READ_EEPROM else replies.get(request, b"")

    def _write(self, data: bytes) -> bytes:
        if self._mode == _MPSSE:
            self._to_host += self._play(self._engine.run_commands(data))
        elif self._mode in (_BIT_BANG, _SYNCHRONOUS_BIT_BANG):
            synchronous = self._mode == _SYNCHRONOUS_BIT_BANG
            self._to_host += self._play(self._engine.bang(data, self._period_s, synchronous))
        return b""

    def _read(self, size: int) -> bytes:
        if self._mode == _BIT_BANG:  # it samples without pause
            self._to_host[:] = self._play(self._engine.read_pins()) * _PACKET_DATA
        count = min(size - len(_STATUS), _PACKET_DATA)
        packet = _STATUS + self._to_host[:count]
        del self._to_host[:count]
        return bytes(packet)

    def _play(self, plan: Plan) -> bytes:
        calls: list[tuple[str, dict[str, Any]]] = []
        steps: list[tuple[int, int | str, int | None]] = []
        sources: list[tuple[bool, int]] = []
        """For each sample: the index of the call that reads it, or else its level."""
        waited_ns = length_ns = 0

        def flush() -> None:
            nonlocal steps, waited_ns, length_ns
            if steps or waited_ns:
                calls.append(("gpio.sequence", {"steps": steps, "settle_ns": waited_ns}))
            steps, waited_ns, length_ns = [], 0, 0

        for action in plan.actions:
            waited_ns += action.delay_ns
            length_ns += action.delay_ns
            own = action.pin if action.pin in self._lines else None
            line = self._wires.get(action.pin, own)
            if isinstance(action, Drive):
                self._driven[action.pin] = action.level
                for target, level in self._levels_from(action.pin):
                    steps.append((waited_ns, target, level))
                    waited_ns = 0
                if len(steps) >= _STEPS_PER_REQUEST or length_ns >= _NS_PER_REQUEST:
                    flush()
            elif line is None:
                sources.append((False, int(self._driven.get(action.pin) != 0)))
            else:
                flush()
                sources.append((True, len(calls)))
                calls.append(("gpio.get", {"line": line}))
        waited_ns += plan.trailing_ns
        flush()
        results = self._board.pipeline(calls)
        # The FT232H's inputs have weak pull-ups.
        levels = [
            int(results[value]["level"] or results[value]["floating"]) if asked else value
            for asked, value in sources
        ]
        return plan.answer(levels)

    def _levels_from(self, pin: int) -> Iterator[tuple[int | str, int | None]]:
        if wire := self._wires.get(pin):  # DATA_OUT and DATA_IN are joined on the cable
            levels = [self._driven.get(each) for each, its in self._wires.items() if its == wire]
            yield wire, 0 if 0 in levels else None
        if pin in self._lines:
            yield pin, self._driven[pin]
