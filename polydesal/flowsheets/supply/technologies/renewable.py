"""What sun and wind share: the weather sets the most that they give, and the rest is curtailed."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import ClassVar

import numpy as np

from polydesal.errors import SpecificationError
from polydesal.flowsheets.supply.part import Charge, Flows, Place, Recipe
from polydesal.flowsheets.supply.technologies.base import Machine
from polydesal.flowsheets.supply.weather import SiteWeather
from polydesal.inputs.quantities import EnergyPrice
from polydesal.inputs.weather import WeatherYear
from polydesal.properties.base import Number
from polydesal.unit_models.supply.base import RESERVE, At, Schedule
from polydesal.unit_models.supply.converter import Converter

_NOTHING = 1e-5
"""A factor below which there is taken to be no output."""


class Renewable(Machine):
    """Gives up to its capacity times the series ``<name>_factor``."""

    carrier = "power"
    saves_fuel = True
    reserve_key: ClassVar[str]
    """The key of ``[reserve]`` that says how much of its output must be covered."""
    modelling_keys: ClassVar[tuple[str, ...]]
    """Those that a column of the user's own makes needless."""

    running_cost: EnergyPrice = 0.0
    """Upkeep for each kWh that is used."""

    def modelled(self, name: str, year: WeatherYear) -> np.ndarray:
        """Its factor in each step of the weather."""
        raise NotImplementedError

    def from_weather(self, name: str, weather: SiteWeather | None, given: Collection[str]) -> Schedule:
        if f"{name}_factor" in given:
            return {}
        if weather is None:
            own = f", or the column {name}_factor" * (name == self.reserve_key)
            raise SpecificationError(f"[{self.key(name, '').rstrip('.')}] needs weather.file{own}")
        return {f"{name}_factor": weather.on_steps(self.modelled(name, weather.year))}

    def factor(self, place: Place) -> np.ndarray:
        """The most that it can give in each step, over its capacity."""
        factor = place.site.series[f"{place.name}_factor"]
        return np.where(factor > _NOTHING, factor, 0.0)

    def build(self, place: Place) -> Recipe:
        covered = place.inputs.get(f"reserve.{self.reserve_key}")
        return Converter, {
            "availability": self.factor(place),
            "needs": {RESERVE: (covered,)} if covered else {},
        }

    def charges(self, place: Place, at: At, flows: Flows) -> Iterator[Charge]:
        yield f"{place.name} running", self.running_cost, flows["power"]

    def totals(self, place: Place, at: At, flows: Flows) -> dict[str, Number]:
        used, kind = flows["power"] / 1e3, self.reserve_key
        return {f"{kind}_mwh": used, f"{kind}_curtailed_mwh": place.unit.greatest(at) / 1e3 - used}

    def columns(self, place: Place, flows: Flows) -> Schedule:
        spare = place.unit.greatest(At(place.unit.steps)) - flows["power"]
        return {
            f"{place.name}_factor": self.factor(place),
            f"{place.name}_curtailed_kw": np.maximum(spare, 0),
        }

    def metrics(self, place: Place) -> dict[str, float]:
        return {f"{place.name}_yield_kwh_kw": float(place.site.weights @ self.factor(place))}

    def is_given(self, place: Place) -> bool:
        """Whether its factor is a column of the user's own."""
        return any(read.column == f"{place.name}_factor" for read in place.site.columns)

    def warnings(self, place: Place) -> Iterator[str]:
        yield from super().warnings(place)
        unused = [f"{place.name}.{key}" for key in self.modelling_keys if key in self.model_fields_set]
        if unused and self.is_given(place):
            yield f"the column {place.name}_factor gives the output, so {', '.join(unused)} did not change it"
