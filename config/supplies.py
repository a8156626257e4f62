"""The battery and a chip's own supply, in a board file."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ncpemu.config.fields import Pin, Section, problem_at
from ncpemu.config.quantities import quantity

VBAT_V = (0.0, 60.0)


class BatteryConfig(Section):
    resistance: Annotated[float, quantity("Ω", 0, 10e3)] = Field(
        default=0.0, description="Inside the cell, and on the way to the chips."
    )
    capacity: Annotated[float, quantity("Ah", 1e-6, 50)] | None = Field(
        default=None, description="With it, a report says how long the cell would last."
    )


class SupplyConfig(Section):
    enable: Pin | None = Field(default=None, description="The line that switches the supply.")
    active: Annotated[Literal["high", "low"], BeforeValidator(lambda given: str(given).lower())] = (
        Field(default="high", description="The level of `enable` that turns the supply on.")
    )
    voltage: Annotated[float, quantity("V", *VBAT_V)] | None = Field(
        default=None, description="Of a rail of its own. Without it, the chip is on the battery."
    )

    @model_validator(mode="after")
    def _active_needs_a_line(self) -> Self:
        if self.active == "low" and self.enable is None:
            raise problem_at(("enable",), "is required with `active`")
        return self

    @property
    def on_level(self) -> int:
        return int(self.active == "high")
