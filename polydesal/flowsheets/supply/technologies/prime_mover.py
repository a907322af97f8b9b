"""Generating sets with heat recovery: what turbines and engines share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.interpolate import make_interp_spline

from polydesal.correlations import part_load
from polydesal.correlations.part_load import PartLoad
from polydesal.flowsheets.supply.demand import exports
from polydesal.flowsheets.supply.inputs import Emission
from polydesal.flowsheets.supply.part import Charge, Flows, Fuel, Place, Recipe
from polydesal.flowsheets.supply.quantities import (
    AirTemperature,
    Factor,
    GasTemperature,
    Hours,
)
from polydesal.flowsheets.supply.technologies.base import Machine
from polydesal.inputs import Amount, Section, Unit, default
from polydesal.inputs.quantities import Efficiency, EnergyPrice, Fraction
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Number, Term
from polydesal.unit_models.supply.base import At, Schedule
from polydesal.unit_models.supply.fired import FiredUnits

_POOR_FIT = 0.01
_SMALLEST_KW = 20.0


class _Columns(Section):
    @model_validator(mode="after")
    def _equal_lengths(self) -> Self:
        (first, points), *others = ((name, entry) for name, entry in self if entry is not None)
        if len(points) < 2 or len(set(points)) < len(points):
            raise ValueError(f"{first} needs at least two values, all different")
        for name, listed in others:
            if len(listed) != len(points):
                raise ValueError(
                    f"{name} has {len(listed)} values: give one for each {first} ({len(points)})"
                )
        return self


class PartLoadTable(_Columns):
    """A vendor's part-load table, as factors on the rated values."""

    load: list[Efficiency]
    """Power over what the unit can give in that weather."""
    efficiency: list[Factor]
    """On the electric efficiency."""
    steam: list[Factor] | None = None
    """On ``steam_efficiency``."""
    hot_water: list[Factor] | None = None
    """On ``hot_water_efficiency``."""


class Derating(_Columns):
    """The effect of the air's temperature, as factors on the rated values."""

    temperature: list[AirTemperature]
    """Of the air."""
    capacity: list[Factor]
    """On the rating."""
    efficiency: list[Factor] | None = None
    """On the electric efficiency."""
    steam: list[Factor] | None = None
    """On ``steam_efficiency``."""


class PrimeMover(Machine):
    """Identical generating sets with heat recovery. Efficiencies are on the fuel's lower heating value."""

    carrier = "power"
    by_products = ("steam", "hot_water")
    conventional = True
    merit: ClassVar[int] = 0
    """An operating rule loads the kind with the highest first."""

    units: Annotated[int, Field(ge=1, le=20)] = 1
    """How many. Those that run share the load equally."""
    efficiency: Efficiency | None = None
    steam_efficiency: Fraction
    hot_water_efficiency: Fraction
    other_losses: Fraction
    part_load: Literal["published", "constant"] | PartLoadTable = "published"
    """The built-in curves, constant efficiencies, or a vendor's table."""
    derating: Derating | None = None
    min_load: Fraction | None = None
    """Least power of a running unit over what it can give; the lowest point of its curves if left out."""
    min_up_time: Hours = 0.0
    """A unit that starts runs at least this long."""
    min_down_time: Hours = 0.0
    """A unit that stops rests at least this long."""
    start_cost: Annotated[float, Unit("USD", ge=0, example="40 USD")] = 0.0
    """For each start of a unit."""
    running_cost: EnergyPrice = 0.0
    """Upkeep for each kWh of power."""
    fuel_price: Annotated[Amount, Unit("USD/kWh", "USD/L", ge=0, example="1.2 USD/L")] | None = None
    """Of a fuel of its own, in place of the site's gas: for each litre, or on the lower heating value."""
    fuel_heating_value: Annotated[float, Unit("kWh/L", ge="1 kWh/L", le="15 kWh/L", example="36 MJ/L")] = (
        default("9.96 kWh/L")
    )
    """The lower one, of that fuel. The default is diesel's."""
    fuel_co2: Emission = default("0.267 kg/kWh")
    """Of that fuel. The default is diesel's."""
    exhaust_temperature: GasTemperature = default("500 degC")
    """Before the heat recovery, at every load."""
    min_stack_temperature: GasTemperature = default("148.8 degC")
    """The steam is cut back so that the exhaust leaves no colder than this."""

    @model_validator(mode="after")
    def _conserves_energy(self) -> Self:
        efficiency = self.rated_efficiency(self.sizes[1])
        if efficiency + self.steam_efficiency + self.hot_water_efficiency > 1:
            raise ValueError(
                f"efficiency ({efficiency:.3g}), steam_efficiency ({self.steam_efficiency:.3g}) and "
                f"hot_water_efficiency ({self.hot_water_efficiency:.3g}) must add up to at most 1"
            )
        if self.steam_efficiency and self.exhaust_temperature <= self.min_stack_temperature:
            raise ValueError("exhaust_temperature must be above min_stack_temperature")
        if self.fuel_price is None and (keys := {"fuel_heating_value", "fuel_co2"} & self.model_fields_set):
            raise ValueError(f"{min(keys)} needs fuel_price; without it the sets burn the site's gas")
        return self

    def rated_efficiency(self, rating: Term) -> Term:
        """The electric efficiency of a unit of this rating, at full load."""
        return part_load.turbine_efficiency(rating) if self.efficiency is None else self.efficiency

    def curves(self) -> PartLoad:
        """The fuel, power and heat of one unit against its load."""
        heats = {"steam": self.steam_efficiency, "hot_water": self.hot_water_efficiency}
        heats = {name: share for name, share in heats.items() if share}
        table = self.part_load
        if table == "constant":
            curves = part_load.constant_efficiency(heats)
        elif table == "published":
            curves = self._published(heats)
        else:
            assert isinstance(table, PartLoadTable)
            ones = [1.0] * len(table.load)
            shares = {name: [share * f for f in table.get(name) or ones] for name, share in heats.items()}
            curves = part_load.fitted(table.load, table.efficiency, shares)
        return curves if self.min_load is None else curves.above(self.min_load)

    @property
    def count(self) -> int:
        return self.units

    def build(self, place: Place) -> Recipe:
        curves, output = self.curves(), self._derated("capacity", place.air)
        fuel = output / self._derated("efficiency", place.air)
        factors = {
            "output": output,
            "fuel": fuel,
            "hot_water": fuel,
            "steam": fuel * self._derated("steam", place.air),
        }
        if self.steam_efficiency:
            factors["steam"] = factors["steam"] * self._share_of_steam(curves, factors, place.air)
        return FiredUnits, {
            "curves": curves,
            "efficiency": self.rated_efficiency,
            "factors": {name: factors[name] for name in curves.shape(1.0)},
            "count": self.units,
            "min_up": self.min_up_time,
            "min_down": self.min_down_time,
            "reserve": place.inputs.reserve is not None,
        }

    def products(self) -> tuple[str, ...]:
        return self.by_products if self.steam_efficiency or self.hot_water_efficiency else ()

    def fuel(self) -> Fuel | None:
        if (price := self.fuel_price) is None:
            return None
        return Fuel(price.value / (self.fuel_heating_value if price.unit == "USD/L" else 1), self.fuel_co2)

    def charges(self, place: Place, at: At, flows: Flows) -> Iterator[Charge]:
        yield f"{place.name} running", self.running_cost, flows["power"]
        yield f"{place.name} starts", self.start_cost / at.steps.hours, at(place.unit.starts)

    def totals(self, place: Place, at: At, flows: Flows) -> dict[str, Number]:
        totals = {f"{place.name}_starts": at(place.unit.starts) / at.steps.hours}
        if self.fuel_price is not None and self.fuel_price.unit == "USD/L":
            totals[f"{place.name}_fuel_l"] = flows["fuel"] / self.fuel_heating_value
        return totals

    def columns(self, place: Place, flows: Flows) -> Schedule:
        """The temperature after the heat recovery, for exhaust of constant specific heat."""
        with np.errstate(invalid="ignore", divide="ignore"):
            cooled = flows.get("steam", 0.0) / self._exhaust_heat(flows)
        stack = self.exhaust_temperature - cooled * (self.exhaust_temperature - place.air)
        return {f"{place.name}_stack_temperature_c": stack - ZERO_CELSIUS}

    def warnings(self, place: Place) -> Iterator[str]:
        yield from super().warnings(place)
        size = place.unit.capacity.value
        if size < _SMALLEST_KW and self.pieces[0][0] < self.pieces[0][1]:
            yield (
                f"{place.name} is sized at {size:.3g} kW a unit, far below the sets that its prices "
                f"are for; set {place.name}.smallest_capacity or {place.name}.capacities"
            )
        if (error := place.unit.curves.fit_error) > _POOR_FIT:
            yield f"the curves fitted to {place.name}.part_load miss it by up to {error:.1%}"
        air, table = place.air, self.derating
        if table and (air.min() < min(table.temperature) - 1e-9 or air.max() > max(table.temperature) + 1e-9):
            coldest, hottest = air.min() - ZERO_CELSIUS, air.max() - ZERO_CELSIUS
            yield f"{place.name}.derating is extrapolated: the air is at {coldest:g} to {hottest:g} degC"

    def bounds(self, place: Place) -> list[str]:
        least, demand = (
            place.unit.curves.samples["output"][0] * place.unit.capacity.value,
            place.site.demand("power"),
        )
        stuck = not exports(place.inputs, place.site.series) and (demand[demand > 0] < least).any()
        return super().bounds(place) + [f"{place.name}.min_load ({least:.4g} kW)"] * int(stuck)

    def _derated(self, name: str, air: np.ndarray) -> np.ndarray:
        table = self.derating
        if table is None or table.get(name) is None:
            return np.ones(len(air))
        order = np.argsort(table.temperature)
        line = make_interp_spline(np.array(table.temperature)[order], np.array(table.get(name))[order], k=1)
        return np.maximum(line(air), 0.01)

    def _share_of_steam(
        self, curves: PartLoad, factors: Mapping[str, np.ndarray], air: np.ndarray
    ) -> np.ndarray:
        """What the stack's least temperature allows. The largest rating has the least heat in its exhaust."""
        per_fuel = {"output": self.rated_efficiency(self.sizes[1])}
        flows = {
            name.replace("output", "power"): per_fuel.get(name, 1.0)
            * np.outer(factors[name], curve[::-20][:-1])
            for name, curve in curves.samples.items()
            if name != "load"
        }
        span = (self.exhaust_temperature - self.min_stack_temperature) / (self.exhaust_temperature - air)
        return np.clip(span * (self._exhaust_heat(flows) / flows["steam"]).min(axis=1), 0, 1)

    def _exhaust_heat(self, flows: Flows) -> Number:
        return flows["fuel"] * (1 - self.other_losses) - flows["power"] - flows.get("hot_water", 0.0)

    def _published(self, heats: dict[str, float]) -> PartLoad:
        raise NotImplementedError
