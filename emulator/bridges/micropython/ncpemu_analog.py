"""`machine.PWM` and `machine.ADC`."""

from ncpemu_callbacks import heap
from ncpemu_link import board
from ncpemu_pins import Pin, line_for, line_of
from ncpemu_port import IS_ESP32, IS_RP2, MCU, refuse_other_keywords, whole

_USUAL_LOGIC_V = 3.3
_LEAST_HZ, _MOST_HZ = (8, 62_500_000) if IS_RP2 else (1, 40_000_000 if IS_ESP32 else 10_000_000)
_FREQUENCY_DUE_NS = 100_000_000
_TEMPERATURE_V = 0.706
"""What an RP2040's sensor gives at 27 °C."""


class _Timer:
    """On an RP2040 a slice, whose frequency its pins share, and which stands until it has one."""

    calls_back = resets = False

    def __init__(self) -> None:
        self.frequency_hz = 0 if IS_RP2 else 5000 if IS_ESP32 else 1000
        self.outputs: dict[int, PWM] = {}

    def expect_a_frequency(self) -> None:
        if self not in board.timers:
            self.due_ns = board.now_ns + _FREQUENCY_DUE_NS
            board.timers.append(self)
            board.plan()

    def fire(self) -> None:
        board.timers.remove(self)
        board.plan()
        for each in () if self.frequency_hz else self.outputs.values():
            each._line.report("has a duty but no frequency, so its PWM does not run")


_slices: dict[int, _Timer] = {}


class PWM:
    """A timer's pulses on a line."""

    def __init__(self, dest: "Pin | int", *given: int, **settings: int) -> None:
        self._line = line = line_for(dest)
        line.require_output()
        self._timer = _Timer()
        if IS_RP2:
            self._timer = _slices.setdefault(MCU["timers"][str(line.number)], self._timer)
        self._timer.outputs[line.number], line.owner = self, "its PWM"
        self._duty, self._in_ns, self._invert = 0.5 if IS_ESP32 else None, False, False
        self.init(*given, **settings)

    def init(self, freq: int | None = None, *, invert: bool = False, **duties: int) -> None:
        refuse_other_keywords(duties, "duty_u16", "duty_ns", *(() if IS_RP2 else ("duty",)))
        self._invert = invert
        if freq is not None:
            self._set_frequency(freq)
        for name, value in duties.items():
            self._set_duty(name, value)
        if MCU or freq is not None or duties:
            self._start()

    def deinit(self) -> None:
        """An RP2040's slice stops where it is, so its pins keep the level of that moment."""
        for number, each in self._timer.outputs.items():
            if each._line.owner:
                board.call("gpio.set", line=number, level=each._line.read() if IS_RP2 else 0)
        if not IS_RP2:
            self._line.owner = None

    def freq(self, value: int | None = None) -> int | None:
        if value is None:
            return self._timer.frequency_hz
        with heap:
            self._set_frequency(value)
            return self._start()

    if not IS_RP2:

        def duty(self, value: int | None = None) -> int | None:
            return self._duty_as("duty", value)

    def duty_u16(self, value: int | None = None) -> int | None:
        return self._duty_as("duty_u16", value)

    def duty_ns(self, value: int | None = None) -> int | None:
        return self._duty_as("duty_ns", value)

    def _duty_as(self, name: str, value: int | None) -> int | None:
        with heap:
            if value is None:
                return round(self._ratio() * self._full(name))
            self._set_duty(name, value)
            if not self._line.owner and IS_RP2:
                self._line.report("was taken back from its PWM by Pin(), so a duty does nothing")
            return self._start()

    def _full(self, name: str) -> int:
        period_ns = 10**9 // (self._timer.frequency_hz or 1)
        return {"duty": 1023, "duty_u16": 65535, "duty_ns": period_ns}[name]

    def _ratio(self) -> float:
        duty = self._duty or 0
        return min(1, duty / self._full("duty_ns") if self._in_ns else duty)

    def _set_frequency(self, value: int) -> None:
        if not _LEAST_HZ <= whole(value) <= _MOST_HZ:
            raise ValueError("freq too small" if value < _LEAST_HZ else "freq too large")
        self._timer.frequency_hz = value

    def _set_duty(self, name: str, value: int) -> None:
        full = self._full(name)
        is_clamped = name == "duty_u16" and (IS_RP2 or value == 65536)
        if not (0 <= whole(value) <= full or is_clamped):
            raise ValueError(f"{name} must be from 0 to {full}")
        self._in_ns = name == "duty_ns"
        self._duty = value if self._in_ns else max(0, min(value, full)) / full
        for number, other in self._timer.outputs.items():
            if other is not self and number % 2 == self._line.number % 2:  # the same channel
                other._duty, other._in_ns = self._duty, self._in_ns

    def _start(self) -> None:
        board.spend()
        frequency_hz = self._timer.frequency_hz
        if self._duty and not frequency_hz:
            self._timer.expect_a_frequency()
        for number, each in self._timer.outputs.items():
            if each._line.owner or not MCU:
                duty = 1 - each._ratio() if each._invert else each._ratio()
                duty = duty if frequency_hz else 0
                board.call("gpio.pwm", line=number, frequency_hz=frequency_hz or 1, duty=duty)


class ADC:
    """Reads the voltage that a test forces on a line. Full scale is the board's logic level."""

    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = 0, 1, 2, 3
    WIDTH_9BIT, WIDTH_10BIT, WIDTH_11BIT, WIDTH_12BIT = 9, 10, 11, 12
    CORE_TEMP = 4

    def __init__(self, source: "Pin | int", **settings: int) -> None:
        refuse_other_keywords(settings, *(() if IS_RP2 else ("atten", "sample_ns")))
        self._reference_v = board.description["config"].get("logic") or _USUAL_LOGIC_V
        self._bits = 12
        if IS_RP2 and source in range(5):
            self._line = None if source == ADC.CORE_TEMP else MCU["adc"][source]
            return
        self._line = line_of(source)
        if MCU and self._line not in MCU["adc"]:
            raise ValueError("Pin doesn't have ADC capabilities" if IS_RP2 else "invalid pin")

    def read_u16(self) -> int:
        return self._scaled(65535)

    if not IS_RP2:

        def atten(self, attenuation: int) -> None:
            if attenuation != ADC.ATTN_11DB:
                board.report("not-modelled", "The ADC's full scale stays the board's logic level.")

        def width(self, bits: int) -> None:
            if bits not in range(9, 13):
                raise ValueError("invalid bit-width")
            self._bits = bits

        def read(self) -> int:
            return self._scaled((1 << self._bits) - 1)

        def read_uv(self) -> int:
            return self._scaled(round(self._reference_v * 1e6))

    def _scaled(self, full: int) -> int:
        with heap:
            board.spend()
            state = {"voltage_v": _TEMPERATURE_V} if self._line is None else board.line(self._line)
            if "voltage_v" in state:
                return round(full * min(1, state["voltage_v"] / self._reference_v))
            return full * state["level"]
