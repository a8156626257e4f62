"""The limits that every chip's datasheet has, and the checks against them."""

from dataclasses import dataclass

from ncpemu.devices.rules import ASSUMED, INFERRED, Violation
from ncpemu.devices.units import exceeds, si

# Maximum Ratings, the same in all three datasheets.
JUNCTION_OPERATING_C = 125.0
JUNCTION_MAX_C = 150.0
OVERSHOOT_V = 0.3  # the note under the digital table of the NCP5008 and of the NCP5623B
DISSIPATION_RATED_AT_C = 85.0


@dataclass(frozen=True)
class Ratings:
    datasheet: str
    supply_v: tuple[float, float]
    supply_max_v: float
    ambient_c: tuple[float, float]
    pin_margin_v: float
    """How far a logic pin may go above Vbat."""
    theta_c_per_w: float
    dissipation_w: float
    logic_section: str
    pin_overshoot_v: float = OVERSHOOT_V
    """How far a logic pin may go above Vbat with no warning."""

    def violation(
        self,
        code: str,
        subject: str,
        message: str,
        section: str,
        hint: str | None = None,
        *,
        excess: float = 0.0,
    ) -> Violation:
        reference = f"{self.datasheet} datasheet, {section}"
        if section in (INFERRED, ASSUMED):
            reference = section
        return Violation(code, subject, message, reference, hint, excess)

    def above(
        self, code: str, subject: str, value: float, limit: float, unit: str, section: str
    ) -> list[Violation]:
        if not exceeds(value, limit):
            return []
        kind = "absolute maximum" if code == "absolute-maximum" else "limit"
        message = f"{subject} is {si(value, unit)}, above the {kind} of {si(limit, unit)}."
        return [self.violation(code, subject, message, section, excess=value - limit)]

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
        excess = max(value - high, low - value)
        return [self.violation(code, subject, message, section, excess=excess)]

    def check_surroundings(self, vbat_v: float, ambient_c: float) -> list[Violation]:
        supply, ratings = "Power Supply Section", "Maximum Ratings"
        return [
            *self.outside("supply-out-of-range", "Vbat", vbat_v, self.supply_v, "V", supply),
            *self.past_maximum("Vbat", vbat_v, self.supply_max_v, "V"),
            *self.outside(
                "ambient-out-of-range", "The ambient", ambient_c, self.ambient_c, "°C", ratings
            ),
        ]

    def check_junction(self, junction_c: float, ambient_c: float) -> list[Violation]:
        subject, section = "The junction temperature", "Maximum Ratings"
        found = [
            *self.above("overheating", subject, junction_c, JUNCTION_OPERATING_C, "°C", section),
            *self.past_maximum(subject, junction_c, JUNCTION_MAX_C, "°C"),
        ]
        if ambient_c >= DISSIPATION_RATED_AT_C:  # no datasheet gives a rating below it
            loss_w = (junction_c - ambient_c) / self.theta_c_per_w
            found += self.past_maximum("The dissipation", loss_w, self.dissipation_w, "W")
        return found

    def check_high_level(self, pin: str, logic_v: float, vih_v: float) -> list[Violation]:
        if not exceeds(vih_v, logic_v):
            return []
        message = f"The MCU's high level is {si(logic_v, 'V')}, but {pin} needs {si(vih_v, 'V')}."
        return [
            self.violation("logic-level", pin, message, self.logic_section, excess=vih_v - logic_v)
        ]

    def check_pin_voltage(
        self, pin: str, logic_v: float, vbat_v: float, powered: bool
    ) -> list[Violation]:
        most_v, levels = (
            vbat_v + self.pin_margin_v,
            f"{si(logic_v, 'V')}, with Vbat at {si(vbat_v, 'V')}",
        )
        excess = logic_v - vbat_v
        if exceeds(logic_v, most_v) and not powered:
            message = (
                f"{pin} is at {levels}: past its maximum rating, since the chip has no supply."
            )
            return [
                self.violation(
                    "driven-while-unpowered", pin, message, "Maximum Ratings", excess=excess
                )
            ]
        if exceeds(logic_v, vbat_v + self.pin_overshoot_v) and not exceeds(logic_v, most_v):
            limit = si(vbat_v + self.pin_overshoot_v, "V")
            message = f"{pin} is driven to {levels}. It should not pass {limit}."
            return [
                self.violation("logic-overdrive", pin, message, self.logic_section, excess=excess)
            ]
        return self.past_maximum(f"The level on {pin}", logic_v, most_v, "V")


def check_part(
    key: str, subject: str, value: float, rating: float | None, unit: str
) -> list[Violation]:
    """Against the rating that the board file gives under `key`, if it does."""
    if rating is None or not exceeds(value, rating):
        return []
    message = f"{subject} is {si(value, unit)}, above the {key} of {si(rating, unit)}."
    return [
        Violation("part-rating", key, message, f"The board file's {key}", excess=value - rating)
    ]


def check_capacitor(vout_v: float, rating_v: float | None) -> list[Violation]:
    return check_part("capacitor_rating", "Vout", vout_v, rating_v, "V")
