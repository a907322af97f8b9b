"""A chiller that runs on heat."""

from __future__ import annotations

from typing import Annotated

from polydesal.flowsheets.supply.part import Place, Recipe
from polydesal.flowsheets.supply.quantities import (
    Grade,
    PerCooling,
)
from polydesal.flowsheets.supply.technologies.base import Chiller
from polydesal.inputs import ASSUMED, Unit, default_cost
from polydesal.inputs.quantities import Fraction
from polydesal.unit_models.supply.converter import Converter


class AbsorptionChiller(Chiller):
    """Rated in kW of cooling. The defaults are assumptions for a single-effect machine."""

    unit_cost: PerCooling = default_cost("300 USD/kW", *ASSUMED)
    """Installed."""
    cop: Annotated[float, Unit("", gt=0, le=2, example="0.7")] = 0.7
    """Cooling over heat."""
    grade: Grade = "hot-water"
    """The heat that drives it."""
    auxiliary_power: Fraction = 0.02
    """For pumps and fans, over the cooling."""

    def build(self, place: Place) -> Recipe:
        return Converter, {
            "needs": {self.grade.replace("-", "_"): (1 / self.cop,), "power": (self.auxiliary_power,)}
        }
