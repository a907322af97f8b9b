"""A supply technology from outside the package."""

from polydesal.flowsheets.supply import Machine
from polydesal.flowsheets.supply.quantities import PerKilowatt
from polydesal.inputs import default
from polydesal.unit_models.supply.converter import Converter


class HeatPump(Machine):
    """Makes hot water from power."""

    carrier = "hot_water"

    unit_cost: PerKilowatt = default("500 USD/kW")
    """Installed."""
    cop: float = 3.0
    """Heat over power."""

    def build(self, place):
        return Converter, {"needs": {"power": (1 / self.cop,)}}
