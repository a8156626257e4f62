"""The limits that every chip's datasheet has, and the checks against them."""

from dataclasses import dataclass

from ncpemu.devices.rules import Violation
from ncpemu.devices.units import exceeds, si

# Maximum Ratings, the same in all three datasheets.
JUNCTION_OPERATING_C = 125.0
JUNCTION_MAX_C = 150.0
OVERSHOOT_V = 0.3  # NCP5008 Digital Section


@dataclass(frozen=True)
class Ratings:
    datasheet: str
    supply_v: tuple[float, float]
    supply_max_v: float
    ambient_c: tuple[float, float]
    pin_margin_v: float
    """How far a logic pin may go above Vbat."""
    theta_c_per_w: float
    logic_section: str

    def violation(
        self, code: str, subject: str, message: str, section: str, hint: str | None = None
    ) -> Violation:
        return Violation(code, subject, message, f"{self.datasheet} datasheet, {section}", hint)

    def above(
        self, code: str, subject: str, value: float, limit: float, unit: str, section: str
    ) -> list[Violation]:
        if not exceeds(value, limit):
            return []
        kind = "absolute maximum" if code == "absolute-maximum" else "limit"
        message = f"{subject} is {si(value, unit)}, above the {kind} of {si(limit, unit)}."
        return [self.violation(code, subject, message, section)]

    def past_maximum(self, subject: str, value: float, limit: float, unit: str) -> list[Violation]:
        return self.above("absolute-maximum", subject, value, limit, unit, "Maximum Ratings")

    def outside(
        self,
        code: str,
        subject: str,
        value: float,
        span: tuple[float, float],
        unit: str,
        section: str,
    ) -> list[Violation]:
        low, high = span
        if not (exceeds(value, high) or exceeds(low, value)):
            return []
        message = (
            f"{subject} is {si(value, unit)}, outside the operating range of "
            f"{si(low, unit)} to {si(high, unit)}."
        )
        return [self.violation(code, subject, message, section)]

    def check_surroundings(self, vbat_v: float, ambient_c: float) -> list[Violation]:
        supply, ratings = "Power Supply Section", "Maximum Ratings"
        return [
            *self.outside("supply-out-of-range", "Vbat", vbat_v, self.supply_v, "V", supply),
            *self.past_maximum("Vbat", vbat_v, self.supply_max_v, "V"),
            *self.outside(
                "ambient-out-of-range", "The ambient", ambient_c, self.ambient_c, "°C", ratings
            ),
        ]

    def check_junction(self, junction_c: float) -> list[Violation]:
        subject, section = "The junction temperature", "Maximum Ratings"
        return [
            *self.above("overheating", subject, junction_c, JUNCTION_OPERATING_C, "°C", section),
            *self.past_maximum(subject, junction_c, JUNCTION_MAX_C, "°C"),
        ]

    def check_high_level(self, pin: str, logic_v: float, vih_v: float) -> list[Violation]:
        if not exceeds(vih_v, logic_v):
            return []
        message = f"The MCU's high level is {si(logic_v, 'V')}, but {pin} needs {si(vih_v, 'V')}."
        return [self.violation("logic-level", pin, message, self.logic_section)]

    def check_pin_voltage(
        self, pin: str, logic_v: float, vbat_v: float, powered: bool
    ) -> list[Violation]:
        most_v, levels = (
            vbat_v + self.pin_margin_v,
            f"{si(logic_v, 'V')}, with Vbat at {si(vbat_v, 'V')}",
        )
        if exceeds(logic_v, most_v) and not powered:
            message = (
                f"{pin} is at {levels}: past its maximum rating, since the chip has no supply."
            )
            return [self.violation("driven-while-unpowered", pin, message, "Maximum Ratings")]
        if exceeds(logic_v, vbat_v + OVERSHOOT_V) and not exceeds(logic_v, most_v):
            message = f"{pin} is driven to {levels}. It should stay within 0.3 V of Vbat."
            return [self.violation("logic-overdrive", pin, message, self.logic_section)]
        return self.past_maximum(f"The level on {pin}", logic_v, most_v, "V")
