"""`machine.Pin` and `machine.Signal`."""

from ncpemu_callbacks import heap
from ncpemu_link import board
from ncpemu_port import IS_ESP32, IS_RP2, MCU, PINS, TITLE, refuse_other_keywords

_PICO_LED = 25
_KEEP = -1
_UNSET = object()
_RP2_KEYWORDS, _ESP32_KEYWORDS = ("alt",), ("drive", "hold")


def line_of(given: "Pin | int | str") -> int:
    if isinstance(given, Pin):
        return given._line.number
    if isinstance(given, str):
        for prefix in ("GPIO", "GP"):
            if given.startswith(prefix) and given[len(prefix) :].isdigit():
                return line_of(int(given[len(prefix) :]))
        is_the_led = given == "LED" and not IS_ESP32
        given = board.description["lines"].get(given, _PICO_LED if is_the_led else -1)
    if not (isinstance(given, int) and given in PINS):
        raise ValueError("invalid pin")
    return given


class Line:
    """What the MCU's registers hold for one line, however many objects stand for it."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.mode, self.pull, self.latch = Pin.IN, None, 0
        self.owner: str | None = None
        """The peripheral that has the pin, if one has."""
        self.irq = Irq(self)

    def require_output(self) -> None:
        if MCU and self.number in MCU["input_only"]:
            raise ValueError("pin can only be input")
        if MCU and self.number in MCU["flash"]:
            self.report("carries its flash, from which the program runs")

    def report(self, what: str) -> None:
        with heap:
            board.report("wrong-pins", f"Pin {self.number} of the {TITLE} {what}.")

    def drive(self) -> None:
        drives = self.mode == Pin.OUT or (self.mode == Pin.OPEN_DRAIN and not self.latch)
        board.spend()
        board.drive(self.number, self.latch if drives else None)
        if board.watched:
            with heap:
                board.look()

    def read(self) -> int:
        state = board.line(self.number)
        is_pulled = state["floating"] and self.pull
        return int(self.pull == Pin.PULL_UP) if is_pulled else state["level"]


_lines: dict[int, Line] = {}


def line_for(given: "Pin | int | str") -> Line:
    number = line_of(given)
    if number not in _lines:
        _lines[number] = Line(number)
    return _lines[number]


class Irq:
    """A pin's interrupt. An edge that comes while interrupts are off is kept."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._handler, self._pin, self._hard = None, None, False
        self._trigger = self._flags = self._seen = self._pending = 0

    def __repr__(self) -> str:
        return "<irq>"

    def flags(self) -> int:
        return self._flags

    def trigger(self, new: int | None = None) -> int:
        before = self._trigger
        self._trigger = before if new is None else new
        return before

    def set_up(self, pin: "Pin", handler: object, trigger: int, hard: bool) -> None:
        self._handler, self._pin, self._trigger, self._hard = handler, pin, trigger, hard
        self._seen, self._pending = self._line.read(), 0
        board.watched = [each for each in board.watched if each is not self]
        if handler:
            board.watched.append(self)

    def look(self) -> None:
        level = self._line.read()
        if level != self._seen:
            self._pending |= self._trigger & (Pin.IRQ_RISING if level else Pin.IRQ_FALLING)
        self._seen = level
        if not (self._pending and self._handler) or board.callbacks.masked:
            return
        self._flags, self._pending = self._pending, 0
        if not self._hard:
            board.callbacks.schedule(self._handler, self._pin)
        elif not board.callbacks.run_hard(self._handler, self._pin):
            self.set_up(self._pin, None, 0, False)


class _Names:
    def __getattr__(self, name: str) -> "Pin":
        return Pin(name)


class Pin:
    """A handle on a line. Handles of one line share its state."""

    if IS_ESP32:
        IN, OUT, OPEN_DRAIN = 1, 3, 7
        PULL_UP, PULL_DOWN = 2, 1
        IRQ_RISING, IRQ_FALLING = 1, 2
        DRIVE_0, DRIVE_1, DRIVE_2, DRIVE_3 = range(4)
    else:
        IN, OUT, OPEN_DRAIN = 0, 1, 2
        PULL_UP, PULL_DOWN = 1, 2
        IRQ_FALLING, IRQ_RISING = 4, 8
    board = cpu = _Names()

    def __init__(self, id: "Pin | int | str", *settings: object, **named: object) -> None:
        self._line = line_for(id)
        if settings or named:
            self.init(*settings, **named)

    def init(
        self,
        mode: int | None = None,
        pull: int | None = _KEEP,
        *,
        value: object = None,
        **more: int,
    ) -> None:
        refuse_other_keywords(
            more, *(() if IS_ESP32 else _RP2_KEYWORDS), *(() if IS_RP2 else _ESP32_KEYWORDS)
        )
        line = self._line
        if mode not in (None, _KEEP, Pin.IN, Pin.OUT, Pin.OPEN_DRAIN):
            raise ValueError("invalid pin mode")
        if mode in (Pin.OUT, Pin.OPEN_DRAIN):
            line.require_output()
        if mode not in (None, _KEEP):
            line.mode, line.owner = mode, None
        if pull != _KEEP or IS_RP2:
            line.pull = None if pull == _KEEP else pull
        if line.pull and MCU and line.number in MCU["input_only"]:
            line.report("has no pull resistor")
            line.pull = None
        if value is not None or (IS_RP2 and mode == Pin.OPEN_DRAIN):
            line.latch = int(value is None or bool(value))
        if not line.owner:
            line.drive()

    def value(self, level: object = _UNSET) -> int | None:
        line = self._line
        if level is _UNSET:
            board.spend()
            return line.read()
        line.latch = 1 if level else 0
        if line.owner or line.mode == Pin.IN:
            self._write_in_vain()
        else:
            line.drive()
        return None

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self._line.latch)

    __call__ = value
    if not IS_ESP32:
        high, low = on, off

    def irq(
        self, handler: object = _UNSET, trigger: object = _UNSET, *more: object, **named: object
    ) -> Irq:
        known = ("hard",) if IS_RP2 else ("wake",) if IS_ESP32 else ("hard", "wake", "priority")
        refuse_other_keywords(named, *known)
        if handler is not _UNSET or trigger is not _UNSET or named:
            hard = named.get("hard", bool(more and more[0] and IS_RP2))
            edges = Pin.IRQ_FALLING | Pin.IRQ_RISING if trigger is _UNSET else trigger
            self._line.irq.set_up(self, None if handler is _UNSET else handler, edges, hard)
        return self._line.irq

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pin) and other._line is self._line

    def __hash__(self) -> int:
        return self._line.number

    def __repr__(self) -> str:
        return f"Pin({self._line.number})"

    def _write_in_vain(self) -> None:
        line = self._line
        with heap:
            board.spend()
            if line.owner:
                line.report(f"belongs to {line.owner}, so writing to it does nothing")
            else:
                board.call("findings.attempt", line=line.number, level=line.latch)


class Signal:
    """A pin that may be active low."""

    def __init__(
        self, pin: "Pin | int", *settings: object, invert: bool = False, **named: object
    ) -> None:
        self._pin, self._invert = Pin(pin, *settings, **named), bool(invert)

    def value(self, level: object = _UNSET) -> int | None:
        if level is _UNSET:
            return self._pin.value() ^ self._invert
        return self._pin.value(bool(level) != self._invert)

    __call__, on, off = value, Pin.on, Pin.off
