"""NCP5008 and NCP5009: pulse counting and local mode. Source: onsemi datasheet NCP5008/NCP5009.

PWM on CLOCK is counted by arithmetic. PWM on CS in remote mode is a run of equal frames, so only
the first few after each input are played.
"""

from typing import ClassVar

from ncpemu.devices.boost_chip import STRING, BoostCircuit, Converter, Enable
from ncpemu.devices.chip import Chip, Conditions, Drive, Listener, PinInput
from ncpemu.devices.ncp5008_stage import RATINGS, VREF_V, Phase, StageDrive
from ncpemu.devices.rules import Violation
from ncpemu.devices.signals import NEVER, Pulses, Signal, invert, level_at
from ncpemu.devices.units import duration, si

HAS_PHOTO_PIN = {"NCP5008": False, "NCP5009": True}  # Pin Function Description
PHOTO_MAX_A = 65e-6  # Pin Function Description
TOP_LEVEL = 7  # Table 1
IREF_A = (2.5e-6, 65e-6)  # Analog Section
# Digital Section
CS_LOW_NS = 250
CLOCK_PERIOD_NS = 200
CLEAR_NS = 30
RESET_NS = 100_000
VIH_OF_VBAT = {"cs": 0.7, "clock": 0.7, "local": 0.6}

_CS_EDGES_PLAYED = 4  # the frame in progress, and one whole frame


class Ncp5008(Chip):
    ratings = RATINGS
    pulls: ClassVar = {"cs": 1, "local": 1}
    _reset_ends_ns: int
    _cs_edge_ns: int
    _cs_edges_left: int

    def __init__(self, part: str, circuit: BoostCircuit, listener: Listener) -> None:
        super().__init__(part, {STRING: circuit.strings.led}, listener)
        self.has_photo_pin = HAS_PHOTO_PIN[part]
        self._circuit = circuit

    def registers(self) -> dict[str, object]:
        return {"level": self._level, "local": self.powered and self._signal("local") == 0}

    def pull(self, pin: str) -> int | None:
        pulled = pin == "cs" or (pin == "local" and self._local_pulled_up)
        return 1 if pulled and self.powered else None

    def advance(self, time_ns: int) -> None:
        if time_ns == self._reset_ends_ns:
            self._reset_ends_ns = NEVER
            self._cs_fell_in_reset = self._signal("cs") == 0
            self._follow_cs(time_ns, _CS_EDGES_PLAYED)
        elif time_ns == self._cs_edge_ns:
            self._count_pulses(time_ns, self._signal("clock"))
            self._cs_changed(time_ns, level_at(self._signal("cs"), time_ns))
            self._follow_cs(time_ns, self._cs_edges_left - 1)
        self._settle(time_ns)

    def _signal(self, pin: str) -> Signal:
        return self.pins[pin].signal

    def _take(self, conditions: Conditions) -> None:
        super()._take(conditions)
        self._converter = Converter(RATINGS, self._circuit, conditions)

    def _reset(self, time_ns: int, *, settled: bool) -> None:
        self._reset_ends_ns = time_ns + RESET_NS if self.powered and not settled else NEVER
        self._level = 0
        self._programmed = False
        self._enable = Enable()
        local = self.pins["local"]
        self._local_pulled_up = local.source == "released" or local.signal == 1
        self._cs_fell_in_reset = False
        self._cs_fell_ns: int | None = None
        self._in_frame = False
        self._count = 0
        self._counted_until_ns = time_ns
        self._clock_rose_ns = -NEVER
        self._cs_edge_ns, self._cs_edges_left = NEVER, 0

    def _pin_changed(self, time_ns: int, pin: str, old: PinInput, new: PinInput) -> None:
        if pin == "local":
            self._watch_local_pull_up(time_ns, old, new)
        if old.signal == new.signal:
            return
        if self._reset_ends_ns != NEVER:
            if pin != "local" and new.source == "driven" and self._signal("local") == 1:
                left = duration(self._reset_ends_ns - time_ns)
                message = f"{pin.upper()} changed {left} before the 100 µs power-on reset ended."
                self._flag(time_ns, "input-during-reset", "", message, "Digital Section")
            return
        self._catch_up(
            time_ns,
            cs=old.signal if pin == "cs" else self._signal("cs"),
            clock=old.signal if pin == "clock" else self._signal("clock"),
        )
        level = level_at(new.signal, time_ns)
        if pin == "local":
            self._in_frame = self._cs_fell_in_reset = False  # (A) drops a count in progress
        elif level != level_at(old.signal, time_ns):
            if pin == "cs":
                self._cs_changed(time_ns, level)
            elif level:
                self._clock_rose(time_ns)
        self._follow_cs(time_ns, _CS_EDGES_PLAYED)

    def _watch_local_pull_up(self, time_ns: int, old: PinInput, new: PinInput) -> None:
        if new.source == "driven":
            self._local_pulled_up &= new.signal == 1
        elif old.source == "driven" and not self._local_pulled_up:
            message = (
                "LOCAL was released after being low. Its pull-up is disconnected, so it floats "
                f"and stays {'high' if new.signal else 'low'}."
            )
            self._flag(time_ns, "local-floating", "", message, "Pin Function Description")

    def _follow_cs(self, time_ns: int, edges: int) -> None:
        cs = self._signal("cs")
        self._cs_edges_left = edges
        self._cs_edge_ns = cs.next_edge(time_ns) if isinstance(cs, Pulses) and edges else NEVER

    def _catch_up(self, time_ns: int, cs: Signal, clock: Signal) -> None:
        """Bring the frame up to date with the pulse trains that ran until now."""
        if isinstance(cs, Pulses) and self._cs_edge_ns == NEVER:
            self._in_frame, self._cs_fell_ns = False, None
            if not level_at(cs, time_ns):
                self._cs_changed(cs.last_fall(time_ns), 0)
        self._count_pulses(time_ns, clock)

    def _count_pulses(self, time_ns: int, clock: Signal) -> None:
        since_ns, self._counted_until_ns = self._counted_until_ns, time_ns
        if not (self._in_frame and isinstance(clock, Pulses)):
            return
        rises = clock.rises(since_ns, time_ns)
        # After this many, an edge can be neither early nor of any use but to be counted.
        played = min(rises, CLEAR_NS)
        for index in range(played):
            self._clock_rose(clock.next_rise(since_ns) + index * clock.period_ns, seen_ns=time_ns)
        if rises > played:
            self._count += rises - played
            self._clock_rose_ns = clock.last_rise(time_ns)

    def _cs_changed(self, time_ns: int, level: int) -> None:
        self._cs_fell_in_reset = False
        if level == 0:
            self._cs_fell_ns = self._counted_until_ns = time_ns
            self._in_frame = self._signal("local") == 1
            self._count, self._clock_rose_ns = 0, -NEVER
            return
        if self._cs_fell_ns is not None and time_ns - self._cs_fell_ns < CS_LOW_NS:
            message = f"CS was low for {duration(time_ns - self._cs_fell_ns)}; it needs 250 ns."
            self._flag(time_ns, "cs-too-short", "", message, "Digital Section")
        if self._in_frame:
            self._latch(time_ns)
        self._in_frame, self._cs_fell_ns = False, None

    def _clock_rose(self, time_ns: int, seen_ns: int | None = None) -> None:
        seen_ns = time_ns if seen_ns is None else seen_ns
        if self._cs_fell_in_reset and self._signal("local") == 1:
            message = "CLOCK pulses are lost: CS fell before the 100 µs power-on reset ended."
            self._flag(seen_ns, "input-during-reset", "", message, "Digital Section")
        if not self._in_frame or self._cs_fell_ns is None:
            return
        period_ns, self._clock_rose_ns = time_ns - self._clock_rose_ns, time_ns
        if period_ns < CLOCK_PERIOD_NS:
            message = f"CLOCK ran at {si(1e9 / max(period_ns, 1), 'Hz')}; the limit is 5 MHz."
            self._flag(seen_ns, "clock-too-fast", "", message, "Digital Section")
        if time_ns - self._cs_fell_ns < CLEAR_NS:
            message = (
                f"CLOCK rose {duration(time_ns - self._cs_fell_ns)} after CS fell and was lost: "
                "the register takes 30 ns to clear."
            )
            self._flag(seen_ns, "clock-too-early", "", message, "Digital Section")
        else:
            self._count += 1

    def _latch(self, time_ns: int) -> None:
        section = "Remote Control Programming Sequence"
        if self._count == 0:
            message = "A frame had 0 CLOCK pulses where a level needs 1 to 7; the chip shuts down."
            self._flag(time_ns, "empty-frame", "", message, section)
        elif self._count > TOP_LEVEL:
            message = f"A frame had {self._count} CLOCK pulses, more than 7; the chip shuts down."
            self._flag(time_ns, "clock-overflow", "", message, section)
        self._level = self._count if self._count <= TOP_LEVEL else 0
        self._programmed = True

    def _update(self, time_ns: int) -> Drive:
        remote, cs = self._signal("local"), self._signal("cs")
        awake = self.powered and self._reset_ends_ns == NEVER
        local_enable = invert(cs) if awake and remote != 1 else 0
        if isinstance(remote, Pulses):
            enable: Signal = int(bool(self._level or local_enable))
        else:
            enable = int(self._level > 0) if remote else local_enable
        self._enable.set(time_ns, enable, always_cold=remote == 1)
        self._programmed |= bool(enable)
        self.next_change_ns = min(
            self._reset_ends_ns, self._cs_edge_ns, self._enable.next_change_ns(time_ns)
        )
        phase: Phase = "shutdown" if self._programmed else "never_programmed"
        if enable or not self.powered:
            phase = "enabled" if enable else "unpowered"
        return StageDrive(
            self._converter,
            phase,
            selected=cs == 0 and not enable,
            remote=remote,
            level=self._level,
            local_enable=local_enable,
            flowing=self._enable.flowing(time_ns),
        )

    def _check_circuit(self) -> list[Violation]:
        conditions, iref_a = self.conditions, VREF_V / self._circuit.resistor_ohm
        code = "reference-out-of-range"
        found = RATINGS.outside(code, "Iref", iref_a, IREF_A, "A", "Analog Section")
        code, section = "absolute-maximum", "Pin Function Description"
        found += RATINGS.above(code, "Iphoto", conditions.photo_a, PHOTO_MAX_A, "A", section)
        for pin, share in VIH_OF_VBAT.items():
            found += self._check_logic_pin(pin, share * conditions.vbat_v, pulled_up=pin != "clock")
        return found
