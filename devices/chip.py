"""What every chip model is.

A chip has a digital side, which takes inputs with their time, and an analog side, which is a pure
function of a small immutable value, its `Drive`. After each input the chip hands its drive to its
listener if that changed, so history is a list of drives, solved only when somebody asks. A chip
never ticks: it says in `next_change_ns` when it wants `advance` to be called.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import ClassVar, Literal, NamedTuple, Protocol

from ncpemu.devices.i2c_target import I2cTarget
from ncpemu.devices.led import Led
from ncpemu.devices.ratings import Ratings
from ncpemu.devices.rules import Breaches, Violation
from ncpemu.devices.signals import NEVER, Light, Signal

STARTUP_THRESHOLD_V = 2.3  # NCP5008 Power Supply Section; (A) for the others
STARTED_NS = 1_000_000
"""Long enough for any chip to get its current up."""

Mode = Literal["unpowered", "off", "on"]
Corner = Literal["low", "typical", "high"]
"""`low` has every tolerance at the end that gives the least light, and `high` at the other."""


class Conditions(NamedTuple):
    """The supply, the temperature and the faults that a chip meets."""

    vbat_v: float
    """At the chip's pin."""
    ambient_c: float
    logic_v: float | None = None
    photo_a: float = 0.0
    open_leds: frozenset[str] = frozenset()
    shorted_leds: frozenset[str] = frozenset()
    output_shorted: bool = False
    corner: Corner = "typical"
    sag_v: float = 0.0
    """How far the load has pulled `vbat_v` down."""
    own_rail: bool = False
    switched_off: bool = False
    """By the enable line of its supply."""


class PinInput(NamedTuple):
    signal: Signal
    source: Literal["driven", "released", "tied", "open"]
    """Driven by the MCU, released by it, tied to a rail, or connected to nothing."""


class Output(NamedTuple):
    """The analog state, averaged over switching and PWM."""

    mode: Mode
    dark_because: str | None
    lights: tuple[Light, ...]
    vout_v: float
    ibat_a: float
    efficiency: float
    junction_c: float
    readings: Mapping[str, float]
    """What only this kind of chip reports."""
    violations: Sequence[Violation] = ()
    peak_junction_c: float = -273.0
    """(A) With no thermal mass, the junction follows PWM on a pin up to this."""
    solved_peak_a: float = 0.0
    """The most that a boost converter's inductor carries."""
    peak_ibat_a: float = 0.0
    """What `ibat_a` is while pulsed outputs are on."""
    rail_a: float = 0.0
    """What the chip draws from a rail of its own. Its `ibat_a` is then 0."""

    def on_own_rail(self) -> "Output":
        return self._replace(ibat_a=0.0, peak_ibat_a=0.0, rail_a=self.ibat_a)


class Drive(Hashable, Protocol):
    def solve(self) -> Output: ...

    def worst_case(self) -> "Drive":
        """A drive that breaks a limit if this one does."""

    def family(self) -> Hashable:
        """Drives of one family have the same worst case."""

    def under(self, conditions: Conditions, /) -> "Drive":
        """The same setting in other conditions."""

    def is_idle(self) -> bool:
        """Whether the chip is awake, and set to give no light."""

    def shut_down(self) -> "Drive": ...


class Listener(Protocol):
    def record(self, time_ns: int, drive: Drive, /) -> None: ...

    def report(self, time_ns: int, violation: Violation, /) -> None: ...


class Chip(ABC):
    """A model of one part. It tells its listener of each new drive and each violation."""

    ratings: ClassVar[Ratings]
    pulls: ClassVar[Mapping[str, int]] = {}
    """The level to which each pin's pull resistor takes it after power-on."""
    logic_pins: ClassVar[tuple[str, ...]] = ()
    has_photo_pin = False
    fade_registers: ClassVar[tuple[str, str] | None] = None
    """If it fades by itself: the registers that hold its step, and the steps that are left."""
    drive: Drive

    def __init__(self, part: str, leds: Mapping[str, Led], listener: Listener) -> None:
        self.part = part
        self.leds = leds
        self.conditions = Conditions(0.0, 25.0)
        self.powered = False
        self.pins: dict[str, PinInput] = {}
        self.next_change_ns = NEVER
        self.slack_ns = 0
        """How early firmware may be, where host scheduling rather than firmware sets the time."""
        self._listener = listener
        self._recorded: Drive | None = None
        self._breaches = Breaches()

    def start(self, conditions: Conditions, pins: Mapping[str, PinInput]) -> None:
        """Begin at time 0, with the supply long since settled."""
        self.pins.update(pins)
        self._take(conditions)
        self._reset(0, settled=True)
        self._review_board(0)
        self._settle(0)

    def set_conditions(self, time_ns: int, conditions: Conditions) -> None:
        was_powered = self.powered
        self._take(conditions)
        if self.powered != was_powered:
            self._reset(time_ns, settled=False)
        self._review_board(time_ns)
        self._settle(time_ns)

    def set_pin(self, time_ns: int, pin: str, new: PinInput) -> None:
        old, self.pins[pin] = self.pins[pin], new
        if self.powered:
            self._pin_changed(time_ns, pin, old, new)
        if self.conditions.logic_v is not None:
            self._review_board(time_ns)
        self._settle(time_ns)

    def advance(self, time_ns: int) -> None:
        """Make the change that is due at `next_change_ns`."""
        self._settle(time_ns)

    def forget_findings(self) -> None:
        """Report a lasting breach again when it is next looked at."""
        self._breaches = Breaches()

    def forget_timing(self) -> None:  # noqa: B027
        """The time from the last edge to the next says nothing about the firmware."""

    def take_pins_as_found(self) -> None:
        """A capture begins with these levels, and nothing shows how long they have lasted."""
        self.forget_timing()

    def pins_to_play(self, given: Mapping[str, PinInput]) -> set[str]:
        """Of the pins that a timer pulses, those that the model must be given edge by edge."""
        return set()

    def pull(self, pin: str) -> int | None:
        """The level to which the chip pulls a pin that nothing drives."""
        return self.pulls.get(pin)

    @abstractmethod
    def registers(self) -> dict[str, object]: ...

    @abstractmethod
    def _reset(self, time_ns: int, *, settled: bool) -> None:
        """Forget everything, because the supply has come or gone."""

    @abstractmethod
    def _update(self, time_ns: int) -> Drive:
        """Set `next_change_ns`, and say what the analog side is now asked to do."""

    @abstractmethod
    def _check_circuit(self) -> list[Violation]:
        """What is wrong with the parts and levels around the chip."""

    def _pins_at_logic_level(self) -> list[str]:
        return [pin.upper() for pin in self.logic_pins if self._is_driven_high(pin)]

    def _is_driven_high(self, pin: str) -> bool:
        return self.pins[pin].source == "driven" and self.pins[pin].signal != 0

    def start_threshold_v(self) -> float:
        return STARTUP_THRESHOLD_V

    def _pin_changed(self, time_ns: int, pin: str, old: PinInput, new: PinInput) -> None:
        raise KeyError(pin)

    def _take(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.powered = conditions.vbat_v >= self.start_threshold_v()

    def _check_high_level(self, pin: str, vih_v: float, *, only_if_driven: bool) -> list[Violation]:
        """A pin with a pull-up also works open-drain, where the MCU's level does not matter."""
        logic_v = self.conditions.logic_v
        if logic_v is None or self.pins[pin].source in ("tied", "open"):
            return []
        if only_if_driven and not self._is_driven_high(pin):
            return []
        return self.ratings.check_high_level(pin.upper(), logic_v, vih_v)

    def _flag(
        self,
        time_ns: int,
        code: str,
        subject: str,
        message: str,
        section: str,
        hint: str | None = None,
        *,
        excess: float = 0.0,
    ) -> None:
        self._listener.report(
            time_ns, self.ratings.violation(code, subject, message, section, hint, excess=excess)
        )

    def _settle(self, time_ns: int) -> None:
        drive = self._update(time_ns)
        if drive != self._recorded:
            self.drive = self._recorded = drive
            self._listener.record(time_ns, drive)

    def _review_board(self, time_ns: int) -> None:
        violations = []
        if self.powered:
            vbat_v, ambient_c = self.conditions.vbat_v, self.conditions.ambient_c
            unloaded_v = vbat_v + self.conditions.sag_v  # the battery reports its own sag
            violations = (
                self.ratings.check_surroundings(unloaded_v, ambient_c) + self._check_circuit()
            )
        if (logic_v := self.conditions.logic_v) is not None:
            for pin in self._pins_at_logic_level():
                violations += self.ratings.check_pin_voltage(
                    pin, logic_v, self.conditions.vbat_v, self.powered
                )
        for violation in self._breaches.begun(violations):
            self._listener.report(time_ns, violation)


class I2cChip(Chip, I2cTarget):
    """A chip on a bus."""
