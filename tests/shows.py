"""Light shows whose truth is known, played in-process as if by firmware."""

from collections import deque
from pathlib import Path

from ncpemu import Board
from ncpemu.config.scenarios import scenario
from ncpemu.report.data import make_report
from ncpemu.report.run_text import timeline_lines
from ncpemu.run.checks.firmware import Firmware
from ncpemu.run.checks.scenario import check, play
from ncpemu.testing import BoardUnderTest
from tests.support import MS, S

RGB = {
    "red": (31, 0, 0),
    "yellow": (31, 31, 0),
    "green": (0, 31, 0),
    "cyan": (0, 31, 31),
    "blue": (0, 0, 31),
    "white": (31, 31, 31),
    "dark": (0, 0, 0),
}


class Show:
    """Requests at their times. `status` is the demo board's RGB LED, and line 9 its `keypad`."""

    def __init__(self):
        self.events, self.now_ns, self._rgb = [], 0, (0, 0, 0)
        self.call("i2c.write", address=0x38, data=[0x3F])

    def call(self, method, **params):
        self.events.append((self.now_ns, method, params))
        return self

    def wait(self, ms):
        self.now_ns += round(ms * MS)
        return self

    def color(self, color, ms=0):
        """The channels are written one after another, as real firmware has to."""
        rgb = RGB.get(color, color)
        for led, (old, new) in enumerate(zip(self._rgb, rgb, strict=True)):
            if old != new:
                self.call("i2c.write", address=0x38, data=[0x40 + 0x20 * led + new])
        self._rgb = rgb
        return self.wait(ms)

    def pin(self, level, ms=0, line=9):
        return self.call("gpio.set", line=line, level=level).wait(ms)

    def timer(self, hertz, duty, ms=0):
        return self.call("gpio.pwm", line=9, frequency_hz=hertz, duty=duty).wait(ms)

    def toggled(self, hertz, duty, ms, color=None):
        end_ns, period_ms = self.now_ns + round(ms * MS), 1000 / hertz
        while self.now_ns < end_ns:
            for is_lit, part in ((True, duty), (False, 1 - duty)):
                length_ms = min(part * period_ms, (end_ns - self.now_ns) / MS)
                if length_ms > 0 and color:
                    self.color(color if is_lit else "dark", length_ms)
                elif length_ms > 0:
                    self.pin(int(is_lit), length_ms)
        return self

    def blink(self, color, lit_ms, dark_ms, times):
        for _ in range(times):
            self.color(color, lit_ms).color("dark", dark_ms)
        return self

    def bursts(self, color, flashes, times, pause_ms=1400):
        for _ in range(times):
            self.blink(color, 100, 100, flashes).wait(pause_ms)
        return self

    def ramp(self, levels, step_ms, channels=(0, 1, 0)):
        for level in levels:
            self.color(tuple(level * each for each in channels), step_ms)
        return self

    def say(self, text):
        return self.call("say", text=text)


class ShowStepper:
    """Does for a show what the stepper does for a program."""

    running = True

    def __init__(self, board, show):
        self.board, self.firmware, self.stops, self.given = board, None, 0, []
        self._events = deque(show.events)

    def now_ns(self):
        return self.board.env_get()["time_ns"]

    def start(self):
        pass

    def take_output(self):
        pass

    def send(self, data):
        self.given.append((self.now_ns(), data))

    def reset(self):
        self.given.append((self.now_ns(), "reset"))

    def run_to(self, until_ns, step_ns=0, if_blocked=None):
        now_ns, stirred = self.now_ns(), False
        self.stops += 1
        while self._events and max(now_ns, self._events[0][0]) < until_ns:
            at_ns, method, params = self._events.popleft()
            if at_ns > now_ns:
                now_ns = self.board.clock_advance(at_ns - now_ns)["time_ns"]
            if step_ns and not stirred:
                until_ns = min(until_ns, (now_ns // step_ns + 1) * step_ns)
            stirred = True
            if method == "say":
                self.firmware.take_output(params["text"].encode())
                self.board.firmware_print(params["text"][-1024:])
            else:
                now_ns = self.board.call(method, **params)["time_ns"]
        now_ns = self.board.clock_advance(max(0, until_ns - now_ns))["time_ns"]
        return {"time_ns": now_ns, "stirred": stirred}


class Run:
    """A show on a board of its own."""

    def __init__(self, show, source="demo"):
        self.board = Board(source)
        self.board.trace_summary()
        self.stepper, self.length_ns = ShowStepper(self.board, show), show.now_ns
        self.firmware = self.stepper.firmware = Firmware(self.stepper, self.board)
        self.steps = None

    def play(self, *steps):
        text = "steps:\n" + "".join(f"  - {each}\n" for each in steps)
        loaded = scenario.read(text.encode(), Path("s.yaml"))
        check(loaded, self.board.board_describe()["config"])
        self.steps = play(loaded, self.board, self.firmware)
        return self

    def to_the_end(self):
        self.stepper.run_to(self.length_ns)
        return self

    def under_test(self):
        tested = BoardUnderTest(self.board)
        tested._firmware = self.firmware
        return tested

    @property
    def failure(self):
        """The failed step's message, without its place."""
        failed = [each["message"] for each in self.steps if not each["passed"]]
        return failed[0].split(": ", 1)[1] if failed else None

    @property
    def times_s(self):
        return [each["time_ns"] / S for each in self.steps]

    def report(self):
        return make_report(self.board, strict=False, allow=(), steps=self.steps)

    def spans(self, device="status"):
        return [each for each in self.report()["timeline"] if each["device"] == device]

    def story(self):
        lines = timeline_lines(self.report())
        return [
            each.split(" (mean")[0].strip()
            for each in lines
            if not each.startswith(("Never", "The mean"))
        ]
