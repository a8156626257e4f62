"""`machine.Pin`, and what is built on a pin: `PWM`, `ADC` and `Signal`."""

from ncpemu_link import board

_LINES = 64
_PICO_LED = 25
_USUAL_LOGIC_V = 3.3
_KEEP = -1


def line_of(given: "Pin | int | str") -> int:
    if isinstance(given, Pin):
        return given._line.number
    if isinstance(given, str):
        for prefix in ("GPIO", "GP"):
            if given.startswith(prefix) and given[len(prefix) :].isdigit():
                return line_of(int(given[len(prefix) :]))
        given = board.description["lines"].get(given, _PICO_LED if given == "LED" else -1)
    if not (isinstance(given, int) and 0 <= given < _LINES):
        raise ValueError("invalid pin")
    return given


class _Line:
    """What the MCU's registers hold for one line, however many objects stand for it."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.mode, self.pull, self.latch = Pin.IN, None, 0
        self.handler, self.trigger, self.pin, self.seen = None, 0, None, 0

    def drive(self) -> None:
        drives = self.mode == Pin.OUT or (self.mode == Pin.OPEN_DRAIN and not self.latch)
        board.spend()
        board.call("gpio.set", line=self.number, level=self.latch if drives else None)
        board.look()

    def read(self) -> int:
        state = board.call("gpio.get", line=self.number)
        is_pulled = state["floating"] and self.pull
        return int(self.pull == Pin.PULL_UP) if is_pulled else state["level"]

    def look(self) -> None:
        level = self.read()
        before, self.seen = self.seen, level
        if level != before and self.trigger & (Pin.IRQ_RISING if level else Pin.IRQ_FALLING):
            board.run_callback(self.handler, self.pin)


_lines: dict[int, _Line] = {}


class Pin:
    """A handle on a line. Handles of one line share its state."""

    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(self, id: "Pin | int | str", *settings: object, **named: object) -> None:
        number = line_of(id)
        self._line = _lines.setdefault(number, _Line(number))
        if settings or named:
            self.init(*settings, **named)

    def init(
        self, mode: int | None = _KEEP, pull: int | None = _KEEP, *, value: object = None, **_: int
    ) -> None:
        line = self._line
        if mode not in (None, _KEEP, Pin.IN, Pin.OUT, Pin.OPEN_DRAIN):
            raise ValueError("invalid pin mode")
        line.mode = line.mode if mode in (None, _KEEP) else mode
        line.pull = line.pull if pull == _KEEP else pull
        line.latch = line.latch if value is None else int(bool(value))
        line.drive()

    def value(self, level: object = None) -> int | None:
        line = self._line
        if level is None:
            board.spend()
            return line.read()
        line.latch = int(bool(level))
        if line.mode == Pin.IN:
            board.spend()
            board.call("findings.attempt", line=line.number, level=line.latch)
        else:
            line.drive()
        return None

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self._line.latch)

    __call__, high, low = value, on, off

    def irq(self, handler: object = None, trigger: int = 12, **_: object) -> None:
        line = self._line
        line.handler, line.trigger, line.pin, line.seen = handler, trigger, self, line.read()
        board.watched = [each for each in board.watched if each is not line]
        board.watched += [line] if handler else []

    def __repr__(self) -> str:
        return f"Pin({self._line.number})"


class Signal:
    """A pin that may be active low."""

    def __init__(self, pin: "Pin | int", *settings: object, invert: bool = False) -> None:
        self._pin, self._invert = Pin(pin, *settings), bool(invert)

    def value(self, level: object = None) -> int | None:
        if level is None:
            return self._pin.value() ^ self._invert
        return self._pin.value(bool(level) != self._invert)

    __call__, on, off = value, Pin.on, Pin.off


class PWM:
    """A timer's pulses on a line."""

    def __init__(self, dest: "Pin | int", **settings: int) -> None:
        self._line = line_of(dest)
        self._frequency_hz, self._duty, self._invert = 1000, 0.0, False
        self.init(**settings)

    def init(self, *, freq: int | None = None, invert: bool = False, **duties: int) -> None:
        self._invert = invert
        if freq is not None:
            self.freq(freq)
        for name, value in duties.items():
            if name not in ("duty", "duty_u16", "duty_ns"):
                raise TypeError("extra keyword arguments given")
            getattr(self, name)(value)

    def deinit(self) -> None:
        self._duty = 0.0
        board.call("gpio.set", line=self._line, level=0)

    def freq(self, value: int | None = None) -> int | None:
        if value is None:
            return self._frequency_hz
        if not 1 <= value <= 10_000_000:
            raise ValueError("freq too small" if value < 1 else "freq too large")
        self._frequency_hz = value
        return self._start()

    def duty(self, value: int | None = None) -> int | None:
        return self._scaled(value, 1023)

    def duty_u16(self, value: int | None = None) -> int | None:
        return self._scaled(value, 65535)

    def duty_ns(self, value: int | None = None) -> int | None:
        return self._scaled(value, 10**9 // self._frequency_hz)

    def _scaled(self, value: int | None, full: int) -> int | None:
        if value is None:
            return round(self._duty * full)
        if isinstance(value, float):
            raise TypeError("can't convert float to int")
        if not 0 <= value <= full:
            raise ValueError(f"duty must be from 0 to {full}")
        self._duty = value / full
        return self._start()

    def _start(self) -> None:
        duty = 1 - self._duty if self._invert else self._duty
        board.spend()
        board.call("gpio.pwm", line=self._line, frequency_hz=self._frequency_hz, duty=duty)


class ADC:
    """Reads the voltage that a test forces on a line."""

    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = 0, 1, 2, 3

    def __init__(self, source: "Pin | int", **_: int) -> None:
        self._line = line_of(source)
        self._reference_v = board.description["config"].get("logic") or _USUAL_LOGIC_V

    def atten(self, _: int) -> None:
        """Full scale is always the board's logic level."""

    def read_u16(self) -> int:
        return round(self._ratio() * 65535)

    def read(self) -> int:
        return round(self._ratio() * 4095)

    def read_uv(self) -> int:
        return round(self._ratio() * self._reference_v * 1e6)

    def _ratio(self) -> float:
        board.spend()
        state = board.call("gpio.get", line=self._line)
        if "voltage_v" in state:
            return min(1, state["voltage_v"] / self._reference_v)
        return state["level"]
