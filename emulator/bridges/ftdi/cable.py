"""An FT232H wired to a board: AD0 to AD2 are its first I²C bus, and bit n from 4 up is line n."""

import threading
from typing import Any

from ncpemu.client.caller import Caller
from ncpemu.config.schema import wire_names
from ncpemu.protocols import mpsse
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.mpsse import CLOCK, DATA_IN, DATA_OUT, Drive, PinEngine, Plan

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
    def __init__(self, board: Caller) -> None:
        self._board = board
        self._lock = threading.Lock()
        self._engine = PinEngine()
        self._lines: dict[int, int | str] = {pin: pin for pin in range(4, mpsse.PIN_COUNT)}
        for bus in board.board_describe()["buses"][:1]:
            sda, scl = wire_names(bus)
            self._lines |= {CLOCK: scl, DATA_OUT: sda, DATA_IN: sda}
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
            line = self._lines.get(action.pin)
            if isinstance(action, Drive):
                self._driven[action.pin] = action.level
                if line is not None:
                    steps.append((waited_ns, line, self._level_on(action.pin)))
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

    def _level_on(self, pin: int) -> int | None:
        if pin in (DATA_OUT, DATA_IN):  # joined on the cable
            return 0 if 0 in (self._driven.get(DATA_OUT), self._driven.get(DATA_IN)) else None
        return self._driven[pin]
