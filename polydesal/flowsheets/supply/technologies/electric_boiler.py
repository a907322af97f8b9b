"""A boiler that runs on power."""

from __future__ import annotations

from polydesal.flowsheets.supply.part import Place, Recipe
from polydesal.flowsheets.supply.quantities import Grade, Kilowatts, PerKilowatt
from polydesal.flowsheets.supply.technologies.base import Machine
from polydesal.inputs import ASSUMED, default, default_cost
from polydesal.inputs.quantities import Efficiency
from polydesal.unit_models.supply.converter import Converter


class ElectricBoiler(Machine):
    """Rated in kW of heat. The defaults are assumptions."""

    carrier = "hot_water"
    saves_fuel = True

    max_capacity: Kilowatts = default("1000 MW")
    """The greatest rating; zero leaves it out."""
    unit_cost: PerKilowatt = default_cost("120 USD/kW", *ASSUMED)
    """Installed."""
    efficiency: Efficiency = 0.99
    """Heat over power."""
    grade: Grade = "steam"
    """What it makes. Steam can be let down to hot water."""

    def build(self, place: Place) -> Recipe:
        return Converter, {
            "carrier": self.grade.replace("-", "_"),
            "needs": {"power": (1 / self.efficiency,)},
        }
