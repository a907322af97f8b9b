"""A compression chiller."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from polydesal.correlations.refrigeration import compression_cop
from polydesal.flowsheets.supply.part import Place, Recipe
from polydesal.flowsheets.supply.quantities import (
    PerCooling,
)
from polydesal.flowsheets.supply.technologies.base import Chiller
from polydesal.inputs import ASSUMED, Unit, default_cost
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Number
from polydesal.unit_models.supply.converter import Converter

_CHILLED_WATER = ZERO_CELSIUS + 7
_COLDEST_CONDENSER = ZERO_CELSIUS + 15


class ElectricChiller(Chiller):
    """Rated in kW of cooling. Its COP follows the air's temperature. The defaults are assumptions."""

    backup = True

    unit_cost: PerCooling = default_cost("150 USD/kW", *ASSUMED)
    """Installed."""
    cop: Annotated[float, Unit("", gt=0, le=15, example="4.5")] = 4.5
    """Cooling over power, at ``rated_ambient``."""
    rated_ambient: Annotated[float, Unit("K", ge="15 degC", le="60 degC")] | None = None
    """The air's temperature at which ``cop`` holds. Left out, the COP is constant."""

    def build(self, place: Place) -> Recipe:
        cop: Number = self.cop
        if self.rated_ambient is not None:
            in_use = compression_cop(_CHILLED_WATER, np.maximum(place.air, _COLDEST_CONDENSER))
            cop = cop * in_use / compression_cop(_CHILLED_WATER, self.rated_ambient)
        return Converter, {"needs": {"power": (1 / cop,)}}
