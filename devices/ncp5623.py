"""The NCP5623 family: commands and fades. Source: onsemi datasheet NCP5623B."""

from enum import IntEnum
from typing import NamedTuple

from ncpemu.devices.chip import Conditions, Drive, I2cChip, Listener
from ncpemu.devices.ncp5623_pump import (
    CLOCK_MHZ,
    RATINGS,
    VREF_V,
    Phase,
    PumpDrive,
    Wiring,
    shared_pump,
)
from ncpemu.devices.rules import ASSUMED, INFERRED, Violation
from ncpemu.devices.signals import NEVER
from ncpemu.devices.units import duration, si

ADDRESSES = {
    "NCP5623B": 0x38,
    "NCP5623C": 0x39,
    "NCP5623": 0x38,
    "NCP5623A": 0x38,
    "NCP5623D": 0x38,
}
"""The B's is in its I²C Protocol, and the others are (F)."""
WITHOUT_PUMP = ("NCP5623", "NCP5623D")
"""(F) The LEDs of these hang on the supply. (A) In all else, each part is like the B."""
STARTUP_NS = 150_000  # Power Supply Section
IREF_A = (3e-6, 20e-6)  # Analog Section
SCL_PERIOD_NS = 2500  # Digital Parameters Section
VIH_V = 1.6  # Digital Parameters Section
FADE_UNIT_NS = 8_000_000  # Table 1
LAP_STEPS = {1: 32, -1: 30}  # (F) what Linux waits for a fade of one step, up and down
FILLER_BYTES = (0x00, 0x70, 0x72)  # (F) what working drivers put between commands


class Register(IntEnum):
    """Table 1: the top three bits of a command. The other five are its value."""

    SHUTDOWN = 0
    CURRENT = 1
    PWM1 = 2
    PWM2 = 3
    PWM3 = 4
    UPWARD = 5
    DOWNWARD = 6
    TRIGGER = 7


SHUTDOWN, CURRENT, PWM1, PWM2, PWM3, UPWARD, DOWNWARD, TRIGGER = _REGISTERS = tuple(Register)
_PWM_REGISTERS = (PWM1, PWM2, PWM3)


class Circuit(NamedTuple):
    rset_ohm: float
    wiring: Wiring
    quirks: bool


def split_command(byte: int) -> tuple[Register, int]:
    return _REGISTERS[byte >> 5], byte & 31


def describe_command(byte: int) -> str:
    register, value = split_command(byte)
    match register:
        case Register.SHUTDOWN:
            return "shut down"
        case Register.CURRENT:
            return f"current step {value}"
        case Register.UPWARD:
            return f"fade up to step {value}"
        case Register.DOWNWARD:
            return f"fade down to step {value}"
        case Register.TRIGGER:
            return f"run fade, {duration(value * FADE_UNIT_NS)} a step" if value else "stop fade"
        case _:
            return f"{register.name} = {value}"


class Ncp5623(I2cChip):
    """Takes one-byte commands, and steps through fades by itself."""

    ratings = RATINGS
    least_period_ns = SCL_PERIOD_NS
    acks_every_write = True
    fade_registers = ("iled", "fade_steps_left")
    _phase: Phase
    _last_command: int
    _was_written: bool
    _step: int
    _step_by: int
    _end_step: int
    _step_ns: int
    _steps_left: int
    _ready_ns: int
    _next_step_ns: int

    def __init__(self, part: str, circuit: Circuit, listener: Listener) -> None:
        super().__init__(part, {name: each.led for name, each in circuit.wiring.leds}, listener)
        self.address = ADDRESSES[part]
        self._circuit = circuit

    def registers(self) -> dict[str, object]:
        return {
            "iled": self._step,
            "pwm": list(self._pwm),
            "fade_up": self._targets[UPWARD],
            "fade_down": self._targets[DOWNWARD],
            "fade_time": self._time_code,
            "fade_steps_left": self._steps_left,
        }

    def select(self, time_ns: int, read: bool) -> bool:
        follows_a_write, self._was_written = self._was_written, False
        self._drops_next_byte = False
        if read and self.powered:
            message = f"A read from 0x{self.address:02X} is NACKed: the chip only receives."
            hint = (
                "A write and then a read is how a sensor is asked. Other chips use this address "
                "too, such as the AHT20, the FT6206 and the PCF8574A, and two cannot share a bus."
            )
            self._flag(
                time_ns, "i2c-read", "", message, "I²C Protocol", hint if follows_a_write else None
            )
        return self.powered and not read  # (A) for the read

    def receive(self, time_ns: int, byte: int) -> bool:
        self._was_written = True
        # (F) Only the odd data bytes of a frame are commands.
        if self._drops_next_byte:
            self._drops_next_byte = False
            if byte not in FILLER_BYTES:
                self._warn_of_dropped(time_ns, byte)
        else:
            self._drops_next_byte, self._last_command = True, byte
            self._command(time_ns, byte)
            self._settle(time_ns)
        return True

    def clocked_too_fast(self, time_ns: int, period_ns: int) -> None:
        if self.powered:
            message = f"SCL runs at {si(1e9 / period_ns, 'Hz')}, above the limit of 400 kHz."
            self._flag(time_ns, "i2c-too-fast", "", message, "Digital Parameters Section")

    def describe(self, data: bytes) -> list[str]:
        return [
            describe_command(byte)
            if index % 2 == 0
            else ("filler" if byte in FILLER_BYTES else f"dropped ({describe_command(byte)})")
            for index, byte in enumerate(data)
        ]

    def mistaken_for(self, address: int) -> str | None:
        return next((part for part, its in ADDRESSES.items() if its == address), None)

    def advance(self, time_ns: int) -> None:
        if time_ns == self._ready_ns:
            self._phase, self._ready_ns = "running", NEVER
        if time_ns == self._next_step_ns:
            self._steps_left -= 1
            following = (self._step + self._step_by) % 32  # (A) a wrap passes through 31
            self._step = following if self._steps_left else self._end_step
            self._next_step_ns = time_ns + self._step_ns if self._steps_left else NEVER
        self._settle(time_ns)

    def _reset(self, time_ns: int, *, settled: bool) -> None:
        # (F) Shut down, with every register 0.
        self._phase = "never_programmed" if self.powered else "unpowered"
        self._ready_ns = NEVER
        self._drops_next_byte = self._was_written = False
        self._step = self._last_command = 0
        self._pwm = [0, 0, 0]
        self._targets = {UPWARD: 0, DOWNWARD: 0}
        self._direction: Register | None = None
        self._time_code = self._step_by = self._step_ns = 0
        self._stop_fade()

    def _command(self, time_ns: int, byte: int) -> None:
        register, value = split_command(byte)
        if register is SHUTDOWN:
            self._phase, self._ready_ns = "shutdown", NEVER
            self._stop_fade()  # (A)
            return
        if self._phase not in ("running", "starting"):  # (F) any other command wakes the chip
            self._phase, self._ready_ns = "starting", time_ns + STARTUP_NS
        if register in _PWM_REGISTERS:
            self._pwm[register - PWM1] = value
        elif register is CURRENT:
            if self._steps_left:
                self._warn_of_interruption(time_ns, "A current write")
                self._stop_fade()  # (A)
            self._step = value
        elif register is TRIGGER:
            self._trigger(time_ns, value)
        else:
            self._targets[register] = value
            self._direction = register  # (F) the target written last

    def _trigger(self, time_ns: int, time_code: int) -> None:
        self._time_code = time_code
        if time_code == 0:  # (F) starts nothing; (A) stops a fade where it is
            self._stop_fade()
            return
        if self._direction is None:
            message = "A fade was triggered, but no target has been written; nothing moves."
            self._flag(time_ns, "fade-without-target", "", message, ASSUMED)
            return
        if self._steps_left:
            self._warn_of_interruption(time_ns, "A new trigger")
        target = self._targets[self._direction]
        step_by = 1 if self._direction is UPWARD else -1
        distance = (target - self._step) * step_by
        steps = distance % 32
        if distance < 0:
            message = (
                f"A fade {'up' if step_by > 0 else 'down'} from step {self._step} has the target "
                f"{target}, so it wraps around and takes {steps} steps."
            )
            self._flag(time_ns, "fade-wraps", "", message, "Gradual Dimming")
        if steps <= 1:
            message = f"The fade from step {self._step} to {target} has fewer than 2 steps."
            self._flag(time_ns, "fade-unreliable", "steps", message, INFERRED)
        if time_code == 31:
            message = "The fade has time code 31; only codes up to 30 are known to work."
            self._flag(time_ns, "fade-unreliable", "time", message, INFERRED)
        if self._circuit.quirks:  # (F) as driver authors report
            if time_code == 31:
                return
            steps = LAP_STEPS[step_by] if steps == 1 else steps
        self._steps_left, self._step_by, self._end_step = steps, step_by, target
        self._step_ns = round(time_code * FADE_UNIT_NS / CLOCK_MHZ[self.conditions.corner])  # (A)
        self._next_step_ns = time_ns + self._step_ns if steps else NEVER  # (A)

    def _warn_of_dropped(self, time_ns: int, byte: int) -> None:
        message = (
            f"Byte 0x{byte:02X} ({describe_command(byte)}) was ACKed and dropped: "
            "only data bytes 1, 3, 5… of a frame are commands."
        )
        first, hint = self._last_command, None
        is_number, is_bare = 0 < first <= TRIGGER, first >= 32 > byte and first % 32 == 0
        if is_number or is_bare:  # a register and then a value, as most chips take them
            meant = (first << 5 if is_number else first) | min(byte, 31)
            effect = "shut the chip down" if is_number else f"meant {describe_command(first)}"
            message = f"Byte 0x{first:02X} {effect}, and 0x{byte:02X} was ACKed and dropped."
            hint = (
                "The register and a value of up to 31 share a byte. "
                f"For {describe_command(meant)}, send the one byte 0x{meant:02X}."
            )
        self._flag(time_ns, "i2c-byte-dropped", str(byte >> 5), message, INFERRED, hint)

    def _stop_fade(self) -> None:
        self._steps_left, self._next_step_ns = 0, NEVER

    def _warn_of_interruption(self, time_ns: int, cause: str) -> None:
        left_ns = self._next_step_ns + (self._steps_left - 1) * self._step_ns - time_ns
        if left_ns > self.slack_ns:
            message = (
                f"{cause} came at step {self._step}, {duration(left_ns)} before the fade's end."
            )
            self._flag(time_ns, "fade-interrupted", "", message, ASSUMED)

    def _take(self, conditions: Conditions) -> None:
        super()._take(conditions)
        self._pump = shared_pump(self._circuit.rset_ohm, self._circuit.wiring, conditions)

    def _update(self, time_ns: int) -> Drive:
        ready_ns, step_ns = self._ready_ns, self._next_step_ns
        self.next_change_ns = ready_ns if ready_ns < step_ns else step_ns
        return PumpDrive(self._pump, self._phase, self._step, tuple(self._pwm))

    def _check_circuit(self) -> list[Violation]:
        iref_a = VREF_V[self.conditions.corner] / self._circuit.rset_ohm
        code, logic_v = "reference-out-of-range", self.conditions.logic_v
        found = RATINGS.outside(code, "Iref", iref_a, IREF_A, "A", "Analog Section")
        if logic_v is not None:  # the bus idles at this level
            found += RATINGS.check_high_level("SDA/SCL", logic_v, VIH_V)
        return found

    def _pins_at_logic_level(self) -> list[str]:
        # (A) Open-drain lines do not drive a chip whose supply is switched off.
        return [] if self.conditions.switched_off else ["SDA/SCL"]
