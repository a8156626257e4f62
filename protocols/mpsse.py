"""The FT232H's pin engines: MPSSE commands and bit-bang bytes in, timed pin changes out.

Sources: FTDI AN_108 for the commands, AN_232R-01 for the bit-bang modes.
"""

from collections.abc import Sequence
from typing import NamedTuple

CLOCK, DATA_OUT, DATA_IN, TMS = range(4)
PIN_COUNT = 16

_TICKS_PER_S = 60_000_000
_SET_PINS_TICKS = 30  # (A) 0.5 µs, which is what pyftdi counts on
_BAD_COMMAND = 0xFA

# The bits of a shift command.
_WRITE_ON_FALL = 0x01
_BITS, _READ_ON_FALL, _LSB_FIRST, _WRITE, _READ, _WRITE_TMS = 0x02, 0x04, 0x08, 0x10, 0x20, 0x40
_ARGUMENT_BYTES = {0x80: 2, 0x82: 2, 0x86: 2, 0x8E: 1, 0x8F: 2, 0x9C: 2, 0x9D: 2, 0x9E: 2}
_SWITCHES = {
    0x84: ("loopback", True),
    0x85: ("loopback", False),
    0x8A: ("divide_by_5", False),
    0x8B: ("divide_by_5", True),
    0x8C: ("three_phase", True),
    0x8D: ("three_phase", False),
}
# There is nothing to flush, no chip stretches the clock, and waits end at once.
_IGNORED = (0x87, 0x88, 0x89, 0x94, 0x95, 0x96, 0x97, 0x9C, 0x9D)


class Drive(NamedTuple):
    delay_ns: int
    pin: int
    level: int | None


class Sample(NamedTuple):
    delay_ns: int
    pin: int


class Plan:
    """What some bytes from the host do to the pins, and how to answer once that has been done."""

    def __init__(self) -> None:
        self.actions: list[Drive | Sample] = []
        self.trailing_ns = 0
        self._answer = bytearray()
        self._destinations: list[tuple[int, int]] = []

    def add_byte(self, value: int = 0) -> None:
        self._answer.append(value)

    def set_bit(self, bit: int, level: int) -> None:
        self._answer[-1] |= level << bit

    def sample_into(self, bit: int, sample: Sample) -> None:
        self.actions.append(sample)
        self._destinations.append((len(self._answer) - 1, bit))

    def answer(self, levels: Sequence[int]) -> bytes:
        """`levels` has what each `Sample` saw."""
        answer = self._answer.copy()
        for (index, bit), level in zip(self._destinations, levels, strict=True):
            answer[index] |= level << bit
        return bytes(answer)


class PinEngine:
    """Carries out MPSSE commands as changes of pins."""

    def __init__(self) -> None:
        self._values = self._outputs = 0
        self._driven: list[int | None] = [None] * PIN_COUNT
        self._ticks = self._spent_ns = 0
        self._plan = Plan()
        self.reset()

    def reset(self) -> None:
        self._unread = bytearray()
        self._divisor = self._open_drain = 0
        self._switches = {"loopback": False, "divide_by_5": True, "three_phase": False}

    def run_commands(self, data: bytes) -> Plan:
        """A command may be cut anywhere: its start waits for the rest."""
        self._unread += data
        while self._unread and (size := self._command_size()) <= len(self._unread):
            opcode, arguments = self._unread[0], bytes(self._unread[1:size])
            del self._unread[:size]
            self._run(opcode, arguments)
        return self._finish()

    def bang(self, data: bytes, period_s: float, synchronous: bool) -> Plan:
        for byte in data:
            if synchronous:
                self._read_port(0)
            self._set_port(0, byte, self._outputs & 0xFF)
            self._ticks += max(1, round(period_s * _TICKS_PER_S))
        return self._finish()

    def set_outputs(self, mask: int, outputs: int) -> Plan:
        """Change the direction of the pins in `mask`, which keep their values."""
        self._outputs = self._outputs & ~mask | outputs & mask
        self._update_pins()
        self._ticks += _SET_PINS_TICKS
        return self._finish()

    def read_pins(self) -> Plan:
        self._read_port(0)
        return self._finish()

    def _command_size(self) -> int:
        opcode = self._unread[0]
        if not _is_shift(opcode):
            return 1 + _ARGUMENT_BYTES.get(opcode, 0)
        writes = bool(opcode & (_WRITE | _WRITE_TMS))
        if opcode & _BITS:
            return 2 + writes
        return 3 + writes * (int.from_bytes(self._unread[1:3], "little") + 1)

    def _run(self, opcode: int, arguments: bytes) -> None:
        number = int.from_bytes(arguments[:2], "little")
        if _is_shift(opcode) and opcode & _BITS:
            self._shift(opcode, arguments[-1], (arguments[0] & 7) + 1)
        elif _is_shift(opcode):
            for byte in arguments[2:] or bytes(number + 1):
                self._shift(opcode, byte, 8)
        elif opcode in (0x80, 0x82):
            self._set_port(8 if opcode == 0x82 else 0, *arguments)
            self._ticks += _SET_PINS_TICKS
        elif opcode in (0x81, 0x83):
            self._read_port(8 if opcode == 0x83 else 0)
        elif opcode == 0x86:
            self._divisor = number
        elif opcode == 0x9E:
            self._open_drain = number
            self._update_pins()
        elif opcode in (0x8E, 0x8F):
            for _ in range((number & 7) + 1 if opcode == 0x8E else 8 * (number + 1)):
                self._shift(0, 0, 1)
        elif opcode in _SWITCHES:
            self._switches.update([_SWITCHES[opcode]])
        elif opcode not in _IGNORED:
            self._plan.add_byte(_BAD_COMMAND)
            self._plan.add_byte(opcode)

    def _shift(self, opcode: int, byte: int, count: int) -> None:
        phase_ticks = (self._divisor + 1) * (5 if self._switches["divide_by_5"] else 1)
        if opcode & _READ:
            self._plan.add_byte()
        if opcode & _WRITE_TMS:
            self._set_pin(DATA_OUT, byte >> 7)
        data_pin = TMS if opcode & _WRITE_TMS else DATA_OUT if opcode & _WRITE else None
        # A bit goes out on the first edge of its own clock, or on the last of the one before.
        is_late = self._values >> CLOCK & 1 == opcode & _WRITE_ON_FALL
        for index in range(count):
            bit = byte >> (index if opcode & _LSB_FIRST else 7 - index) & 1
            if data_pin is not None and not is_late:
                self._set_pin(data_pin, bit)
            for half in range(2):
                self._ticks += phase_ticks
                falling = self._values >> CLOCK & 1
                if opcode & _READ and falling == bool(opcode & _READ_ON_FALL):
                    # Bits are shifted in, so fewer than eight end up at the side where they enter.
                    self._read_bit(8 - count + index if opcode & _LSB_FIRST else count - 1 - index)
                self._set_pin(CLOCK, 1 - falling)
                if data_pin is not None and is_late and half == 0:
                    self._set_pin(data_pin, bit)
            self._ticks += phase_ticks * self._switches["three_phase"]

    def _read_bit(self, bit: int) -> None:
        if self._switches["loopback"]:
            self._plan.set_bit(bit, self._values >> DATA_OUT & 1)
        else:
            self._plan.sample_into(bit, Sample(self._take_delay(), DATA_IN))

    def _read_port(self, first_pin: int) -> None:
        self._plan.add_byte()
        for bit in range(8):
            self._plan.sample_into(bit, Sample(self._take_delay(), first_pin + bit))

    def _set_port(self, first_pin: int, values: int, outputs: int) -> None:
        others = ~(0xFF << first_pin)
        self._values = self._values & others | values << first_pin
        self._outputs = self._outputs & others | outputs << first_pin
        self._update_pins()

    def _set_pin(self, pin: int, value: int) -> None:
        self._values = self._values & ~(1 << pin) | value << pin
        self._update_pin(pin)

    def _update_pins(self) -> None:
        """Pins change together. In this order, that is never taken for an I²C START or STOP."""
        if self._level(CLOCK) == 0:
            self._update_pin(CLOCK)
        for pin in sorted(range(1, PIN_COUNT), key=lambda pin: self._level(pin) != 0):
            self._update_pin(pin)
        self._update_pin(CLOCK)

    def _update_pin(self, pin: int) -> None:
        if (level := self._level(pin)) != self._driven[pin]:
            self._driven[pin] = level
            self._plan.actions.append(Drive(self._take_delay(), pin, level))

    def _level(self, pin: int) -> int | None:
        released = ~self._outputs | self._open_drain & self._values
        return None if released >> pin & 1 else self._values >> pin & 1

    def _take_delay(self) -> int:
        """Rounded on the running total, so that a period of 150 ticks is always 2,500 ns."""
        before_ns, self._spent_ns = self._spent_ns, self._ticks * 10**9 // _TICKS_PER_S
        return self._spent_ns - before_ns

    def _finish(self) -> Plan:
        plan, self._plan = self._plan, Plan()
        plan.trailing_ns = self._take_delay()
        return plan


def bit_bang_period_s(value: int, index: int) -> float:
    """From the arguments of a set-baud-rate request, at the rates that pyftdi documents."""
    code = value | (index >> 8 & 1) << 16
    eighths = {0: 8, 1: 12}.get(code, (code & 0x3FFF) * 8 + (0, 4, 2, 1, 3, 5, 6, 7)[code >> 14])
    return eighths / 8 / (12e6 * 5 if index & 0x200 else 3e6 * 16)


def _is_shift(opcode: int) -> bool:
    if opcode & _WRITE_TMS:
        return opcode & 0xDA == _WRITE_TMS | _LSB_FIRST | _BITS
    return opcode < 0x80 and bool(opcode & (_WRITE | _READ))
