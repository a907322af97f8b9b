"""A heat pump that makes hot water from the air or the sea."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pyomo.environ import value

from polydesal.correlations.refrigeration import heat_pump_power
from polydesal.costing.supply import REOPT
from polydesal.flowsheets.supply.loop import LOOP, Loop, driven_by, supply_temperature
from polydesal.flowsheets.supply.part import Place, Recipe
from polydesal.flowsheets.supply.quantities import Kilowatts, PerKilowatt
from polydesal.flowsheets.supply.technologies.base import Machine
from polydesal.inputs import Unit, default, default_cost
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.unit_models.supply.base import At, formula
from polydesal.unit_models.supply.converter import Converter

_LARGEST_LIFT = 90.0
"""K from source to sink, beyond which one stage of compression is not usual."""


class HeatPump(Machine):
    """Rated in kW of heat. Its COP is a share of Carnot's, with 5 K of approach on each side."""

    carrier = "hot_water"
    saves_fuel = True

    max_capacity: Kilowatts = default("1000 MW")
    """The greatest rating; zero leaves it out."""
    unit_cost: PerKilowatt = default_cost("640 USD/kW", *REOPT)
    """Installed. REopt's, for an air-source unit in a building; industrial ones cost more."""
    source: Literal["air", "sea"] = "air"
    """What it cools."""
    carnot_share: Annotated[float, Unit("", ge=0.1, le=0.8, example="0.45")] | None = None
    """Left out, 0.4 on air and 0.5 on the sea."""
    temperature: Annotated[float, Unit("K", ge="25 degC", le="125 degC", example="60 degC")] | None = None
    """Of the water that it delivers. Left out, the supply temperature of ``[hot_water]``."""

    @property
    def follows_loop(self) -> bool:
        return self.temperature is None

    def build(self, place: Place) -> Recipe:
        share = self.carnot_share or (0.4 if self.source == "air" else 0.5)
        power = formula(heat_pump_power, self._source(place), self._sink(place), share)
        return Converter, {"needs": {"power": (power,)}}

    def metrics(self, place: Place) -> dict[str, float]:
        """The COP of the year; or if it never runs, that of an even load."""
        at, unit = At(place.unit.steps), place.unit
        heat = place.site.weights * (at(unit.output) if at(unit.output).any() else 1.0)
        return {f"{place.name}_cop": float(heat.sum() / np.sum(heat * unit.need("power", at)))}

    def warnings(self, place: Place) -> Iterator[str]:
        yield from super().warnings(place)
        sink = At(place.unit.steps)(self._sink(place))
        if (lift := sink - self._source(place).min()) > _LARGEST_LIFT:
            yield (
                f"{place.name} lifts heat by up to {lift:.3g} K, which takes a special machine; "
                "check its cost and carnot_share"
            )
        if (
            driven_by(LOOP, place.inputs, place.site)
            and sink < (needed := value(Loop.at(place).supply)) - 1e-6
        ):
            yield (
                f"{place.name}.temperature is below the {needed - ZERO_CELSIUS:.3g} degC that the "
                "distiller's loop needs, so its COP is too high; leave the key out"
            )

    def _source(self, place: Place) -> np.ndarray:
        return (
            place.air if self.source == "air" else place.site.series["seawater_temperature_c"] + ZERO_CELSIUS
        )

    def _sink(self, place: Place) -> object:
        if self.temperature is not None:
            return self.temperature
        loop = Loop.at(place)
        return formula(supply_temperature, loop.served, loop.spread)
