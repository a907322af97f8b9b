"""The ``[controller]`` table of the plants that a receding horizon operates."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from polydesal.errors import SpecificationError
from polydesal.inputs.quantities import EnergyPrice, Fraction, Unit
from polydesal.inputs.schema import Section, default

Horizon = Annotated[float, Unit("h", gt="0 h", le="336 h", example="48 h")]


class Controller(Section):
    """How ``control`` operates the plant."""

    kind: Literal["mpc", "follow-power", "follow-heat", "store-rule", "perfect-foresight"] = "mpc"
    """Receding-horizon optimisation, one of three rules, or the optimum over all steps at once."""
    prediction_horizon: Horizon = default("48 h")
    """How far each plan looks ahead."""
    control_horizon: Horizon | None = None
    """How much of each plan is applied; half of it, and at most 24 h, if left out."""
    terminal_value: Annotated[float, Unit("", ge=0, example="1.5")] = 1.0
    """Worth of what a plan leaves in the stores, as a factor on the usual marginal price of its carrier."""
    initial_level: Fraction = 0.0
    """How full the stores are before the first step."""
    forecast: Literal["perfect", "persistence", "noisy"] = "perfect"
    """Of loads and weather: the truth, the last day repeated, or the true loads with a random error."""
    noise: Fraction = 0.1
    """Standard deviation of the relative error of a noisy forecast, far ahead."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Of the noise."""
    unmet_energy_price: EnergyPrice = default("10 USD/kWh")
    """Charged for power, heat or cooling that the operation fails to deliver."""
    unmet_water_price: Annotated[float, Unit("USD/m3", ge=0, example="2 USD/m3")] = default("100 USD/m3")
    """Charged for water that it fails to deliver."""
    horizons: list[Horizon] = Field(default_factory=list)
    """Prediction horizons to compare with the rules and with perfect foresight."""
    study_days: Annotated[int, Field(ge=1)] | None = None
    """That comparison runs on this many days, those most like the whole series; on all if left out."""

    @model_validator(mode="after")
    def _applies_part_of_a_plan(self) -> Self:
        if self.control_horizon is not None and self.control_horizon > self.prediction_horizon:
            raise SpecificationError(
                f"controller.control_horizon ({self.control_horizon:g} h) must be at most "
                f"controller.prediction_horizon ({self.prediction_horizon:g} h)"
            )
        return self
