"""Wind turbines, by their power curve."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from polydesal.costing.supply import REOPT
from polydesal.errors import InputError, SpecificationError
from polydesal.flowsheets.supply.part import Place
from polydesal.flowsheets.supply.quantities import Kilowatts, PerKilowatt
from polydesal.flowsheets.supply.technologies.renewable import Renewable
from polydesal.inputs import Section, Unit, default, default_cost
from polydesal.inputs.tables import read_table
from polydesal.inputs.weather import WeatherYear
from polydesal.properties.algebra import ZERO_CELSIUS

Height = Annotated[float, Unit("m", ge="1 m", le="300 m", example="60 m")]

_COSTS = ((100.0, 250.0, 2000.0), (5776.0, 3807.0, 2896.0))
"""REopt's USD/kW against a turbine's rating in kW."""
_RATED_DENSITY, _AIR_CONSTANT = 1.225, 287.058
_USUAL_TURBINES, _COUNTED_TURBINES = 100, 200
"""The default ceiling, and the number beyond which a farm's size need not be whole."""


class PowerCurve(Section):
    """Of one turbine, in air of 1.225 kg/m3. Outside its speeds the turbine stands still."""

    speed: list[Annotated[float, Unit("m/s", ge=0, le="60 m/s", example="8 m/s")]]
    """At the hub, rising."""
    power: list[Kilowatts]
    """At each speed."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.speed) != len(self.power) or len(self.speed) < 2 or not any(self.power):
            raise ValueError("give two speeds or more, with one power for each, not all zero")
        if (falls := np.flatnonzero(np.diff(self.speed) <= 0)).size:
            raise ValueError(
                f"the speeds must rise, but {self.speed[falls[0] + 1]:g} m/s follows {self.speed[falls[0]]:g}"
            )
        return self


class Wind(Renewable):
    """Identical turbines. The capacity is that of them all, and a whole number of ratings."""

    reserve_key = "wind"
    modelling_keys = ("hub_height", "measured_height", "shear_exponent", "losses")

    max_capacity: Kilowatts | None = None
    """The greatest capacity: that of 100 turbines if left out. Zero leaves them out."""
    unit_cost: PerKilowatt = default_cost("3807 USD/kW", *REOPT)
    """Installed. Left out, it is REopt's for the rating: 5776 at 100 kW, 3807 at 250 and 2896 at 2000."""
    curve: PowerCurve | None = None
    curve_file: str | None = None
    """In place of ``curve``: two columns, of speed and power, in m/s and kW unless their headers say."""
    rating: Annotated[float, Unit("kW", gt="0 kW", example="800 kW")] | None = None
    """Of one turbine; the top of its curve if left out. With neither, any capacity may be built."""
    hub_height: Height | None = None
    """Above the ground."""
    measured_height: Height = default("10 m")
    """Of the weather file's wind."""
    shear_exponent: Annotated[float, Unit("", ge=0, le=0.6, example="0.14")] = 0.14
    """The speed rises with the height to this power."""
    losses: Annotated[float, Unit("", ge=0, lt=1, example="15 %")] = 0.15
    """Wakes, stops and wiring. An assumption."""

    @model_validator(mode="before")
    @classmethod
    def _from_the_file(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not isinstance(path := table.get("curve_file"), str):
            return table
        if "curve" in table:
            raise ValueError("give curve or curve_file, not both")
        read = read_table(path)
        if len(read.columns) != 2:
            raise InputError(
                f"wind.curve_file: {path} must have two columns, speed and power, not {len(read.columns)}"
            )
        order = -1 if read.unit(read.columns[0], "kW", "m/s") in ("W", "kW", "MW") else 1
        columns = zip(("speed", "power"), read.columns[::order], ("m/s", "kW"), strict=True)
        return table | {
            "curve": {
                key: [
                    f"{x!r} {unit}"
                    for x in read.numbers(name, unit, read.unit(name, unit) or unit, minimum=0).tolist()
                ]
                for key, name, unit in columns
            }
        }

    @model_validator(mode="after")
    def _whole_turbines(self) -> Self:
        each = self.turbine_rating
        for size in [self.capacity or 0.0, *(self.capacities or ())] if each else ():
            if each and size < _COUNTED_TURBINES * each and abs(size / each - round(size / each)) > 1e-6:
                raise ValueError(f"{size:g} kW is not a whole number of turbines of {each:g} kW; see rating")
        if self.curve and self.rating and not 0.7 <= max(self.curve.power) / self.rating <= 1.3:
            raise ValueError(
                f"rating is {self.rating:g} kW, but the curve's top is {max(self.curve.power):g} kW"
            )
        if not self._on_offer():
            raise ValueError(
                f"no whole number of turbines of {each:g} kW lies between min_capacity and max_capacity"
            )
        return self

    @model_validator(mode="after")
    def _priced_by_its_rating(self) -> Self:
        if "unit_cost" not in self.model_fields_set and self.turbine_rating is not None:
            listed = float(np.interp(math.log(self.turbine_rating), np.log(_COSTS[0]), _COSTS[1]))
            object.__setattr__(self, "unit_cost", listed / _COSTS[1][1] * self.unit_cost)
        return self

    @property
    def turbine_rating(self) -> float | None:
        return self.rating or (max(self.curve.power) if self.curve else None)

    def _on_offer(self) -> list[tuple[float, float]]:
        each, pieces = self.turbine_rating, []
        ceiling = max(_USUAL_TURBINES * each, self.min_capacity) if each else 1e6
        for low, high in super()._on_offer():
            high = ceiling if high == math.inf else high
            if each is None or self.capacities:
                pieces.append((low, high))
                continue
            first, last = math.ceil(low / each - 1e-9), math.floor(high / each + 1e-9)
            pieces += [(count * each,) * 2 for count in range(first, min(last, _COUNTED_TURBINES) + 1)]
            pieces += [(max(first, _COUNTED_TURBINES + 1) * each, last * each)] * (last > _COUNTED_TURBINES)
        return pieces

    def modelled(self, name: str, year: WeatherYear) -> np.ndarray:
        if self.curve is None or self.hub_height is None:
            absent = "hub_height" if self.curve else "curve_file, or curve,"
            raise SpecificationError(f"{name}.{absent} is missing: give it, or the column {name}_factor")
        density = year.column("pressure") / _AIR_CONSTANT / (year.column("temp_air") + ZERO_CELSIUS)
        speed = year.column("wind_speed") * (self.hub_height / self.measured_height) ** self.shear_exponent
        speed *= (density / _RATED_DENSITY) ** (1 / 3)
        power = np.interp(speed, self.curve.speed, self.curve.power, left=0, right=0)
        return np.asarray((1 - self.losses) * power / self.turbine_rating)

    def metrics(self, place: Place) -> dict[str, float]:
        each = self.turbine_rating
        count = {f"{place.name}_turbines": round(place.unit.capacity.value / each)} if each else {}
        return super().metrics(place) | count

    def warnings(self, place: Place) -> Iterator[str]:
        yield from super().warnings(place)
        if not self.is_given(place):
            yield (
                "the wind is the weather file's, often an airport's, raised to the hub by a power law. "
                "That is no survey of the site, and the yield may be far off"
            )
