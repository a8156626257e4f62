"""NCP5008 and NCP5009: pulse counting and local mode. Source: onsemi datasheet NCP5008/NCP5009.

A timer's pulses on CLOCK are counted by arithmetic, and those on CS in local mode dim the light as
a whole. All others come edge by edge.
"""

from collections.abc import Mapping
from typing import ClassVar

from ncpemu.devices.boost_chip import STRING, BoostCircuit, Converter, Enable, PulseWatch
from ncpemu.devices.chip import Chip, Conditions, Drive, Listener, PinInput
from ncpemu.devices.ncp5008_stage import CORNERS, RATINGS, Phase, StageDrive
from ncpemu.devices.rules import ASSUMED, Violation
from ncpemu.devices.signals import NEVER, Pulses, Signal, invert, level_at
from ncpemu.devices.units import duration, si

HAS_PHOTO_PIN = {"NCP5008": False, "NCP5009": True}  # Pin Function Description
PHOTO_MAX_A = 65e-6  # Pin Function Description
TOP_LEVEL = 7  # Table 1
IREF_A = (2.5e-6, 65e-6)  # Analog Section
# Digital Section
CS_LOW_NS = 250
CLOCK_PERIOD_NS = 200
CLOCK_LEVEL_NS = 20  # (A) two edges of 10 ns
CLEAR_NS = 30
RESET_NS = 100_000
VIH_OF_VBAT = 0.7
"""(A) Also for LOCAL, for which the datasheet gives only a typical 0.6."""

_CLOCK_EDGES_JUDGED = 12
"""After this many in a frame, a timer's edges are neither early nor new in any other way."""


class Ncp5008(Chip):
    """Counts CLOCK's edges while CS is low, or in local mode follows CS."""

    ratings = RATINGS
    pulls: ClassVar = {"cs": 1, "local": 1}
    logic_pins = ("cs", "clock", "local")
    _reset_ends_ns: int
    _clock_look_ns: int
    _cs_fell_ns: int | None

    def __init__(self, part: str, circuit: BoostCircuit, listener: Listener) -> None:
        super().__init__(part, {STRING: circuit.strings.led}, listener)
        self.has_photo_pin = HAS_PHOTO_PIN[part]
        self._circuit = circuit

    def registers(self) -> dict[str, object]:
        return {"level": self._level, "local": self.powered and not self._remote}

    def pull(self, pin: str) -> int | None:
        pulled = pin == "cs" or (pin == "local" and self._local_pulled_up)
        return 1 if pulled and self.powered else None

    def pins_to_play(self, given: Mapping[str, PinInput]) -> set[str]:
        return set() if given["local"].signal == 0 else {"cs", "local"}

    def forget_timing(self) -> None:
        self._pulses.began_ns = self._clock_moved_ns = self._cs_rose_ns = -NEVER

    def take_pins_as_found(self) -> None:
        super().take_pins_as_found()
        self._reset_ends_ns = NEVER
        if self._cs_fell_ns is not None:
            self._cs_fell_ns = -NEVER

    def advance(self, time_ns: int) -> None:
        if time_ns == self._reset_ends_ns:
            self._reset_ends_ns, self._counted_until_ns = NEVER, time_ns
            self._cs_fell_in_reset = self._signal("cs") == 0
            self._look_at_clock_soon(time_ns)
        elif time_ns == self._clock_look_ns:
            self._clock_look_ns = NEVER
            self._count_pulses(time_ns, self._signal("clock"))
        self._settle(time_ns)

    @property
    def _remote(self) -> bool:
        return self._signal("local") == 1

    def _signal(self, pin: str) -> Signal:
        return self.pins[pin].signal

    def start_threshold_v(self) -> float:
        return CORNERS[self.conditions.corner].start_v

    def _take(self, conditions: Conditions) -> None:
        super()._take(conditions)
        self._converter = Converter.shared(RATINGS, self._circuit, conditions)

    def _reset(self, time_ns: int, *, settled: bool) -> None:
        self._reset_ends_ns = time_ns + RESET_NS if self.powered and not settled else NEVER
        self._level = self._count = 0
        self._programmed = self._cs_fell_in_reset = self._in_frame = False
        self._enable, self._pulses = Enable(), PulseWatch()
        local = self.pins["local"]
        self._local_pulled_up = local.source == "released" or local.signal == 1
        self._was_remote = self._remote
        self._cs_fell_ns = None
        self._counted_until_ns, self._clock_look_ns = time_ns, NEVER
        self._clock_rose_ns = self._clock_moved_ns = self._cs_rose_ns = -NEVER

    def _pin_changed(self, time_ns: int, pin: str, old: PinInput, new: PinInput) -> None:
        if pin == "local":
            self._watch_local_pull_up(time_ns, old, new)
        if old.signal == new.signal:
            return
        if self._reset_ends_ns != NEVER:
            if pin != "local" and new.source == "driven" and self._remote:
                left = duration(self._reset_ends_ns - time_ns)
                message = f"{pin.upper()} changed {left} before the 100 µs power-on reset ended."
                self._flag(time_ns, "input-during-reset", "", message, "Digital Section")
            return
        self._count_pulses(time_ns, old.signal if pin == "clock" else self._signal("clock"))
        level = level_at(new.signal, time_ns)
        if pin == "local":
            self._in_frame = self._cs_fell_in_reset = False  # (A) drops a count in progress
        elif pin == "cs":
            self._cs_changed(time_ns, old.signal, new.signal)
        elif level != level_at(old.signal, time_ns):
            self._clock_changed(time_ns, level, time_ns)
        self._look_at_clock_soon(time_ns)

    def _watch_local_pull_up(self, time_ns: int, old: PinInput, new: PinInput) -> None:
        if new.source in ("driven", "tied"):
            self._local_pulled_up &= new.signal == 1
        elif old.source == "driven" and not self._local_pulled_up:
            message = (
                "LOCAL was released after being low. Its pull-up is disconnected, so it floats "
                f"and stays {'high' if new.signal else 'low'}."
            )
            self._flag(time_ns, "local-floating", "", message, "Pin Function Description")

    def _cs_changed(self, time_ns: int, old: Signal, new: Signal) -> None:
        self._cs_fell_in_reset = False
        if not self._remote and (
            words := self._pulses.too_short(time_ns, invert(old), invert(new))
        ):
            self._flag(time_ns, "pulse-too-short", "CS", f"CS {words}", ASSUMED)
        if isinstance(new, Pulses) or isinstance(old, Pulses):  # only in local mode
            self._judge_cs_low(time_ns, new.low_ns if isinstance(new, Pulses) else NEVER)
            self._cs_fell_ns = None
        elif new == 0:
            self._cs_fell_ns, self._counted_until_ns = time_ns, time_ns - 1
            self._in_frame = self._remote
            self._count, self._clock_rose_ns, self._clock_moved_ns = 0, -NEVER, -NEVER
        else:
            if self._cs_fell_ns is not None:
                self._judge_cs_low(time_ns, time_ns - self._cs_fell_ns)
            if self._in_frame:
                self._latch(time_ns)
            self._in_frame, self._cs_fell_ns = False, None

    def _judge_cs_low(self, time_ns: int, low_ns: int) -> None:
        if low_ns < CS_LOW_NS:
            message = f"CS was low for {duration(low_ns)}; it needs 250 ns."
            self._flag(time_ns, "cs-too-short", "", message, "Digital Section")

    def _look_at_clock_soon(self, time_ns: int) -> None:
        """So that a timer's mistakes are found even if the frame never ends."""
        clock, self._clock_look_ns = self._signal("clock"), NEVER
        if isinstance(clock, Pulses) and (self._in_frame or self._cs_fell_in_reset):
            self._clock_look_ns = time_ns + 2 * clock.period_ns

    def _count_pulses(self, time_ns: int, clock: Signal) -> None:
        edge_ns, self._counted_until_ns = self._counted_until_ns, time_ns
        if not (isinstance(clock, Pulses) and (self._in_frame or self._cs_fell_in_reset)):
            return
        for _ in range(_CLOCK_EDGES_JUDGED):
            if (edge_ns := clock.next_edge(edge_ns)) > time_ns:
                return
            self._clock_changed(edge_ns, level_at(clock, edge_ns), time_ns)
        self._count += clock.rises(edge_ns, time_ns)
        self._clock_rose_ns = clock.last_rise(time_ns)
        self._clock_moved_ns = max(self._clock_rose_ns, clock.last_fall(time_ns))

    def _clock_changed(self, time_ns: int, level: int, seen_ns: int) -> None:
        if level and self._cs_fell_in_reset and self._remote:
            message = "CLOCK pulses are lost: CS fell before the 100 µs power-on reset ended."
            self._flag(seen_ns, "input-during-reset", "", message, "Digital Section")
        if level and time_ns == self._cs_rose_ns:
            self._warn_of_a_race(seen_ns)
        if not self._in_frame or self._cs_fell_ns is None:
            return
        lasted_ns, self._clock_moved_ns = time_ns - self._clock_moved_ns, time_ns
        if lasted_ns < CLOCK_LEVEL_NS:
            message = (
                f"CLOCK was {'low' if level else 'high'} for {duration(lasted_ns)}; it needs 20 ns."
            )
            self._flag(seen_ns, "pulse-too-short", "CLOCK", message, ASSUMED)
        if level:
            self._clock_rose(time_ns, time_ns - self._cs_fell_ns, seen_ns)

    def _clock_rose(self, time_ns: int, into_frame_ns: int, seen_ns: int) -> None:
        period_ns, self._clock_rose_ns = time_ns - self._clock_rose_ns, time_ns
        if period_ns < CLOCK_PERIOD_NS:
            message = f"CLOCK ran at {si(1e9 / max(period_ns, 1), 'Hz')}; the limit is 5 MHz."
            self._flag(seen_ns, "clock-too-fast", "", message, "Digital Section")
        if into_frame_ns < CLEAR_NS:
            message = (
                f"CLOCK rose {duration(into_frame_ns)} after CS fell and was lost: "
                "the register takes 30 ns to clear."
            )
            self._flag(seen_ns, "clock-too-early", "", message, "Digital Section")
        else:
            self._count += 1

    def _warn_of_a_race(self, time_ns: int) -> None:
        message = "CLOCK rose at the instant that CS did, so the pulse may count or not."
        self._flag(time_ns, "pulse-too-short", "CLOCK and CS", message, ASSUMED)

    def _latch(self, time_ns: int) -> None:
        section, self._cs_rose_ns = "Remote Control Programming Sequence", time_ns
        if self._clock_rose_ns == time_ns:
            self._warn_of_a_race(time_ns)
        if self._count == 0 and self._cs_fell_ns == -NEVER:  # its pulses were before the capture
            return
        if self._count == 0:
            message = "A frame had 0 CLOCK pulses where a level needs 1 to 7; the chip shuts down."
            self._flag(time_ns, "empty-frame", "", message, section)
        elif self._count > TOP_LEVEL:
            message = f"A frame had {self._count} CLOCK pulses, more than 7; the chip shuts down."
            self._flag(time_ns, "clock-overflow", "", message, section)
        self._level = self._count if self._count <= TOP_LEVEL else 0
        self._programmed = True

    def _update(self, time_ns: int) -> Drive:
        remote, cs = self._remote, self._signal("cs")
        awake = self.powered and self._reset_ends_ns == NEVER
        enable = int(self._level > 0) if remote else invert(cs) if awake else 0
        # A latched level starts the converter anew, and a change of mode does not.
        self._enable.set(time_ns, enable, always_cold=remote and self._was_remote)
        self._was_remote = remote
        self._programmed |= bool(enable)
        self.next_change_ns = min(
            self._reset_ends_ns, self._clock_look_ns, self._enable.next_change_ns(time_ns)
        )
        phase: Phase = "shutdown" if self._programmed else "never_programmed"
        if enable or not self.powered:
            phase = "enabled" if enable else "unpowered"
        return StageDrive(
            self._converter,
            phase,
            selected=cs == 0 and not enable,
            level=self._level if remote else None,
            flowing=self._enable.flowing(time_ns),
        )

    def _check_circuit(self) -> list[Violation]:
        conditions, code = self.conditions, "reference-out-of-range"
        iref_a = CORNERS[conditions.corner].vref_v / self._circuit.resistor_ohm
        found = RATINGS.outside(code, "Iref", iref_a, IREF_A, "A", "Analog Section")
        code, section = "absolute-maximum", "Pin Function Description"
        found += RATINGS.above(code, "Iphoto", conditions.photo_a, PHOTO_MAX_A, "A", section)
        always_remote = self.pins["local"].source in ("tied", "open")
        for pin in self.logic_pins:
            if pin != "clock" or self._remote:  # local mode ignores CLOCK
                only_if_driven = pin != "clock" or not always_remote
                found += self._check_high_level(
                    pin, VIH_OF_VBAT * conditions.vbat_v, only_if_driven=only_if_driven
                )
        return found
