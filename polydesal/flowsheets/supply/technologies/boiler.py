"""A gas boiler."""

from __future__ import annotations

from typing import Annotated, Literal

from polydesal.correlations import part_load
from polydesal.costing.supply import HOTEL_STUDY
from polydesal.flowsheets.supply.part import Place, Recipe
from polydesal.flowsheets.supply.quantities import (
    PerKilowatt,
)
from polydesal.flowsheets.supply.technologies.base import Machine
from polydesal.inputs import Unit, default_cost
from polydesal.inputs.quantities import Efficiency
from polydesal.unit_models.supply.converter import Converter
from polydesal.unit_models.supply.fired import FiredUnits


class Boiler(Machine):
    """A gas boiler that raises steam. The cost is that of Ghamari and Hajabdollahi (2022)."""

    carrier = "steam"
    backup = always_reported = True

    unit_cost: PerKilowatt = default_cost("205 USD/kW", *HOTEL_STUDY)
    """Installed."""
    cost_exponent: Annotated[float, Unit("", ge=0.3, le=1.5, example="0.87")] = 0.87
    """Below 1, a larger unit is cheaper for its size."""
    efficiency: Efficiency = 0.8
    """At the rating, on the lower heating value."""
    part_load: Literal["constant", "published"] = "constant"
    """The published curve is that of a boiler that turns down badly."""

    def build(self, place: Place) -> Recipe:
        if self.part_load == "published":
            return FiredUnits, {
                "curves": part_load.published_boiler(),
                "efficiency": lambda _: self.efficiency,
            }
        return Converter, {"needs": {"fuel": (1 / self.efficiency,)}}
