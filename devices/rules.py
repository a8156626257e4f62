"""The catalogue of findings, and of the reasons for which a chip can be dark."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "info"]


class Rule(NamedTuple):
    severity: Severity
    when: str
    hint: str


class Violation(NamedTuple):
    """One breach of a rule. Repeats of a code on the same subject are one finding."""

    code: str
    subject: str
    message: str
    reference: str
    hint: str | None = None
    """Replaces the rule's own hint where more is known."""
    excess: float = 0.0
    """How far the limit is passed. Of two breaches of one subject, the worse has more."""


INFERRED = "Inferred from drivers; the chip's page in the manual"
ASSUMED = "Assumed; the chip's page in the manual"
"""The references for what no datasheet says."""


class Breaches:
    """The breaches that last, so that each is reported once, when it begins."""

    def __init__(self) -> None:
        self.standing: set[tuple[str, str]] = set()

    def begun(self, violations: Sequence[Violation]) -> list[Violation]:
        before = self.standing
        self.standing = {(each.code, each.subject) for each in violations}
        return [each for each in violations if (each.code, each.subject) not in before]


RULES: dict[str, Rule] = {
    "i2c-no-ack": Rule(
        "info",
        "No chip answers at the address.",
        "Check the 7-bit address, the bus and the chip's supply.",
    ),
    "chip-not-reached": Rule(
        "warning",
        "Firmware tried to reach a chip and never did: it wrote to its 8-bit address, to its "
        "sibling's or to its own on another bus, opened a device node that the board lacks, or "
        "wrote to a pin that is no output or to a chip whose supply is switched off. "
        "It goes once the chip is reached.",
        "Check the address, the bus and the pin's direction.",
    ),
    "firmware-halted": Rule(
        "warning",
        "The program can never go on: it spins or waits with interrupts off, its CPU aborts or "
        "faults, or it is in a loop that nothing can end. Sleeping is not halting.",
        "Look at the line where it stopped, and at what it printed or tried just before.",
    ),
    "firmware-reset": Rule(
        "warning",
        "The MCU reset, and no step asked for it.",
        "Feed the watchdog in every long loop and wait, or allow this finding if it is meant.",
    ),
    "firmware-exception": Rule(
        "warning",
        "A task or a callback died of an exception, and the program went on.",
        "Mend the cause, or catch the exception where it is expected.",
    ),
    "nothing-reached": Rule(
        "warning",
        "A program ran or a capture played, and no chip ACKed anything or had a pin driven. "
        "It gives way to "
        "`chip-not-reached`, which says more.",
        "Check that the program gets as far as its LED code, and that it uses this board's pins.",
    ),
    "check-cannot-fail": Rule(
        "warning",
        "A scenario or `start` never let the program run, a condition is empty or has a margin of "
        "100 %, or a `nack` fault hit nothing.",
        "Change the check so that wrong firmware would fail it.",
    ),
    "i2c-bus-stuck": Rule(
        "info",
        "A transfer cannot start because SDA or SCL is held low.",
        "Release both lines, or clear the fault, before the transfer.",
    ),
    "i2c-read": Rule(
        "warning",
        "Firmware reads from a write-only chip.",
        "Keep a copy of the registers in firmware, and probe with an empty write.",
    ),
    "i2c-too-fast": Rule(
        "error",
        "SCL runs above 400 kHz. The chip still answers.",
        "Set the I²C clock to 400 kHz or less.",
    ),
    "i2c-timing": Rule(
        "warning",
        "A time on a bit-banged or captured bus is under 90 % of what Fast-mode needs.",
        "Wait 1.3 µs with SCL low and after a STOP, and 0.6 µs between the other edges.",
    ),
    "capture-nack": Rule(
        "warning",
        "In a capture, the real chip did not ACK where the model would.",
        "Check the real chip's supply, soldering and part number, and the bus's pull-ups.",
    ),
    "capture-empty": Rule(
        "warning",
        "A capture gave the board no frame and no edge.",
        "Check which signal is which, and say so with --map.",
    ),
    "capture-incomplete": Rule(
        "warning",
        "A capture has some of the lines that drive a chip, and lacks another.",
        "Capture that line too, or say which signal it is with --map.",
    ),
    "i2c-byte-dropped": Rule(
        "warning",
        "An even data byte of a frame, which the chip drops, is not 0x00, 0x70 or 0x72.",
        "Send one command a frame, or put a filler byte such as 0x70 between commands.",
    ),
    "fade-wraps": Rule(
        "warning",
        "A fade's target lies against its direction.",
        "Write a higher target to the upward register (0xA0), a lower one to the downward (0xC0).",
    ),
    "fade-interrupted": Rule(
        "warning",
        "A current write, or a trigger with a time, comes in mid-fade.",
        "Wait for steps × step time, or stop the fade first with 0xE0.",
    ),
    "fade-without-target": Rule(
        "warning",
        "A trigger with a time comes before any target.",
        "Write the target first: 0xA0 + step to fade up, 0xC0 + step to fade down.",
    ),
    "fade-unreliable": Rule(
        "warning",
        "A fade has one step or none, or time code 31: legal, but reported to misbehave.",
        "Set a change of one step directly with 0x20 + step, and keep the time code below 31.",
    ),
    "clock-overflow": Rule(
        "info",
        "A frame has eight or more CLOCK pulses, which shuts the chip down.",
        "Send 1 to 7 pulses for a level. One SPI byte is eight pulses, whatever its value.",
    ),
    "empty-frame": Rule(
        "info",
        "CS is pulsed with no CLOCK pulse, which shuts the chip down.",
        "To dim with PWM on CS, LOCAL must be low. Otherwise send 1 to 7 pulses while CS is low.",
    ),
    "cs-too-short": Rule(
        "error", "CS is low for less than 250 ns.", "Hold CS low for 250 ns or more."
    ),
    "clock-too-fast": Rule(
        "error", "CLOCK runs above 5 MHz.", "Leave 200 ns or more between rising CLOCK edges."
    ),
    "clock-too-early": Rule(
        "error",
        "CLOCK rises within 30 ns of CS falling, and the pulse is lost.",
        "Wait 30 ns or more after CS falls. Do not change both pins in one port write.",
    ),
    "input-during-reset": Rule(
        "warning",
        "CS or CLOCK activity is lost in the power-on reset.",
        "Wait 100 µs after the supply comes up, then start the frame with a falling CS.",
    ),
    "local-floating": Rule(
        "warning",
        "LOCAL is released after it was low, when its pull-up is no longer connected.",
        "Drive LOCAL high for remote mode; do not turn the pin into an input.",
    ),
    "line-conflict": Rule(
        "warning",
        "Firmware drives a line against the level to which it is forced. The force wins.",
        "Make the pin an input, or on a real board the two outputs short each other.",
    ),
    "wrong-pins": Rule(
        "warning",
        "Firmware uses other pins for a bus than the board has, or uses a pin, a timer or a "
        "controller in a way that the MCU cannot serve, or a pin that a peripheral owns.",
        "Use the pins that the board file has, and only for what the MCU can do on them.",
    ),
    "not-modelled": Rule(
        "warning",
        "Firmware uses something that its route does not model, so the real MCU may act otherwise.",
        "Do not trust the run from this time on, or use a route that models it.",
    ),
    "logic-level": Rule(
        "error",
        "The board's `logic` level is below a pin's VIH at this supply.",
        "Add a level shifter, or bring the MCU's I/O supply and Vbat closer together.",
    ),
    "logic-overdrive": Rule(
        "warning",
        "A pin is above Vbat (on an NCP5008/9, by more than 0.3 V), but short of its maximum.",
        "Add a level shifter or a divider, or drive the pin open-drain if it has a pull-up.",
    ),
    "driven-while-unpowered": Rule(
        "warning",
        "A pin is past its maximum rating because the chip has no supply.",
        "Take the pin low before the supply goes, or power the chip together with the MCU.",
    ),
    "pulse-too-short": Rule(
        "warning",
        "A pulse on EN, or on CS in local mode, is under 10 µs; CLOCK is high or low for under "
        "20 ns, or rises together with CS.",
        "Lower the PWM frequency or raise the least duty, and leave time between edges.",
    ),
    "current-while-off": Rule(
        "warning",
        "More than 1 mA flows through the diode into a string or a short while the chip is off.",
        "A boost converter cannot cut its load off. Use a longer string, or add a load switch.",
    ),
    "unknown-color": Rule(
        "warning",
        "An LED's `color` in the board file is no colour, so it is taken as white.",
        "Give a CSS colour, such as red or #ffbf00.",
    ),
    "supply-out-of-range": Rule(
        "warning",
        "Vbat is outside its operating range.",
        "Keep the supply within the range, or stop using the chip when it leaves it.",
    ),
    "battery-sag": Rule(
        "warning",
        "The chips' own load pulls their supply below its operating range, or resets one.",
        "Lower the current step or level, light fewer LEDs at once, or use a stiffer cell. "
        "PWM does not help, since the sag is that of each pulse.",
    ),
    "standby-drain": Rule(
        "info",
        "A chip is dark but awake for a minute or more. With a `battery` it is a warning.",
        "Shut the chip down while it is dark: send 0x00 to an NCP5623, or take CS high or EN low.",
    ),
    "reference-out-of-range": Rule(
        "warning",
        "The reference current is outside its operating range.",
        "Choose a reference resistor that gives a current within the range.",
    ),
    "ambient-out-of-range": Rule(
        "warning",
        "The ambient temperature is outside its operating range.",
        "Keep the board within the chip's temperature range.",
    ),
    "output-overload": Rule(
        "warning",
        "The load takes more current, voltage or power than the chip guarantees.",
        "Lower the brightness, choose a larger setting resistor, or use fewer LEDs.",
    ),
    "out-of-regulation": Rule(
        "warning",
        "The LED current is not the one that was set.",
        "Lower the set current, or change the supply or the LEDs so that the chip can regulate.",
    ),
    "part-rating": Rule(
        "warning",
        "The inductor's solved peak or Vout is above a rating that the board file gives.",
        "Choose a part with a higher rating, or lower the current or the string's voltage.",
    ),
    "overheating": Rule(
        "warning",
        "The junction is above 125 °C.",
        "Lower the current or the ambient temperature.",
    ),
    "absolute-maximum": Rule(
        "error",
        "Vbat, Vout, a pin, the PHOTO current or the junction is past its maximum rating, or at "
        "an ambient of 85 °C or more, the dissipation is.",
        "A real chip may be destroyed. Change the circuit or the conditions.",
    ),
    "led-overcurrent": Rule(
        "error",
        "An LED carries more than its own `max_current` while it is on.",
        "Lower the current step or level, or choose a larger setting resistor.",
    ),
    "no-current": Rule(
        "error",
        "In the design review, an LED gets no current at full brightness.",
        "Use fewer LEDs in a row or LEDs with a lower Vf, or mend what else the review lists.",
    ),
    "open-load": Rule(
        "error",
        "An LED is open while its output is on.",
        "Check the LED and its wiring, and leave an output with no LED off.",
    ),
    "short-circuit": Rule(
        "error",
        "An LED or the output is shorted while the output is on.",
        "Turn the output off, and check the LEDs and their wiring.",
    ),
    "ovp-tripped": Rule(
        "error",
        "The over-voltage protection has shut the chip down.",
        "Mend the open LED or shorten the string, then take EN low and high again.",
    ),
    "thermal-shutdown": Rule(
        "error",
        "The thermal protection has shut the chip down.",
        "Lower the load or the ambient temperature. The chip starts again by itself.",
    ),
}


def severity_of(code: str, *, has_battery: bool) -> Severity:
    return "warning" if code == "standby-drain" and has_battery else RULES[code].severity


DARK_REASONS: dict[str, str] = {
    "unpowered": "The supply is switched off, or below the start-up threshold.",
    "never_programmed": "No command, latch or enable has reached the chip since power-on.",
    "thermal_shutdown": "The chip is too hot and has shut itself down.",
    "ovp_latched": "The over-voltage protection has tripped. Take EN low, then high.",
    "shutdown": "Firmware has shut the chip down.",
    "current_step_zero": "The current step is 0. Set one with 0x20 + step.",
    "pwm_zero": "Every PWM register is 0.",
    "ambient_light": "The PHOTO current cancels the whole reference current.",
    "feedback_high": "The dimming network holds FB above its threshold.",
    "open_load": "No current can flow: an LED is open, or needs more voltage than there is.",
    "short_circuit": "A short circuit takes the current past the LEDs.",
    "starting": "The converter has not got its current up yet.",
}
"""In order of precedence."""
