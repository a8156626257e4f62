"""LEDs in a board file."""

from typing import Annotated, Any, Self

from pydantic import Field, create_model, model_validator

from ncpemu.config import colors
from ncpemu.config.fields import NAME_LENGTH, Count, Name, Section, problem_at
from ncpemu.config.quantities import Limits, quantity, quantity_range
from ncpemu.devices.led import Led, LedStrings
from ncpemu.devices.units import si

_WHITE_V = 3.4
_FORWARD_V = Limits("V", 0.1, 50)
_Forward = Annotated[
    float,
    quantity(*_FORWARD_V),
    Field(description="The drop at `at`. Left out, it follows `color`."),
]
_Current = Annotated[float, quantity("A", 1e-6, 2)]


class LedConfig(Section):
    color: Name = Field(default="white", description="A CSS colour, or amber.")
    vf: _Forward = _WHITE_V
    vf_range: Annotated[tuple[float, float], quantity_range(*_FORWARD_V)] | None = Field(
        default=None, description="The least and the most `vf`, which the design review tries."
    )
    at: _Current = Field(default=0.02, description="The current at which the LED drops `vf`.")
    rd: Annotated[float, quantity("Ω", 0, 1e4)] = Field(
        default=10.0, description="Dynamic resistance."
    )
    max_current: _Current | None = Field(default=None, description="More raises `led-overcurrent`.")

    @model_validator(mode="before")
    @classmethod
    def _fill_in_the_drop(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "vf" in given:
            return given
        usual_v = cls._usual_drop_v(given.get("color"))
        try:
            low_v, high_v = _FORWARD_V.check_range(given.get("vf_range"))
        except ValueError:  # none is given, or its own field will say what is wrong
            return given | {"vf": usual_v}
        return given | {"vf": usual_v if low_v <= usual_v <= high_v else (low_v + high_v) / 2}

    @classmethod
    def _usual_drop_v(cls, color: object) -> float:
        if not isinstance(color, str) or len(color) > NAME_LENGTH or not colors.parse(color):
            return float(cls.model_fields["vf"].default)
        is_white_anyway = cls.model_fields["color"].default == "white"
        white_v = cls.model_fields["vf"].default if is_white_anyway else _WHITE_V
        return float(colors.usual_drop_v(color) or white_v)

    @model_validator(mode="after")
    def _check_knee(self) -> Self:
        low_v, high_v = self.vf_range or (self.vf, self.vf)
        if not low_v <= self.vf <= high_v:
            span = f"{si(low_v, 'V')} to {si(high_v, 'V')}"
            raise problem_at(("vf",), f"{si(self.vf, 'V')} is outside the vf_range of {span}")
        if low_v - self.rd * self.at <= 0:
            drop = f"rd × at is {si(self.rd * self.at, 'V')}"
            raise problem_at(("rd",), f"{drop}, which must be less than vf, {si(low_v, 'V')}")
        return self

    def led(self) -> Led:
        return Led(self.color, self.vf, self.at, self.rd, self.max_current)


class StringConfig(LedConfig):
    series: Count = Field(default=3, ge=1, le=32, description="LEDs in a string.")
    parallel: Count = Field(default=1, ge=1, le=32, description="Equal strings side by side.")

    def strings(self) -> LedStrings:
        return LedStrings(self.led(), self.series, self.parallel)


class SinkConfig(LedConfig):
    series: Count = Field(default=1, ge=1, le=4, description="LEDs in a row on the sink.")
    parallel: Count = Field(default=1, ge=0, le=32, description="Side by side; 0 is no LED.")

    @model_validator(mode="before")
    @classmethod
    def _none_is_no_led(cls, given: Any) -> Any:
        return {"parallel": 0} if isinstance(given, str) and given.lower() == "none" else given

    def strings(self) -> LedStrings:
        return LedStrings(self.led(), self.series, self.parallel)


def with_defaults(base: type[LedConfig], name: str, color: str, vf: float) -> Any:
    """A section like `base` that has another colour and drop where the file gives none."""
    return create_model(name, __base__=base, color=(Name, color), vf=(_Forward, vf))
