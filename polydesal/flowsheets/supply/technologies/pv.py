"""Photovoltaic arrays."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from polydesal.correlations import sun
from polydesal.costing.supply import ATB
from polydesal.flowsheets.supply.part import Place
from polydesal.flowsheets.supply.quantities import Area, Azimuth, Kilowatts, PerKilowatt, Tilt
from polydesal.flowsheets.supply.technologies.base import Technology
from polydesal.flowsheets.supply.technologies.renewable import Renewable
from polydesal.inputs import Unit, default, default_cost
from polydesal.inputs.quantities import Efficiency
from polydesal.inputs.weather import WeatherYear
from polydesal.limits import Limit

_ON_THE_GROUND = 1.15
"""On the default cost, which is that on a roof."""
_OF_ONE_ARRAY = {"capacity", "min_capacity", "max_capacity", "existing", "tilt", "azimuth"}
_MOST_KWH_KW = 3200.0


class Array(Renewable):
    """Rated in kW DC. The defaults are those of REopt and PVWatts."""

    reserve_key = "pv"
    modelling_keys = ("tilt", "azimuth", "losses", "dc_ac_ratio", "inverter_efficiency")

    max_capacity: Kilowatts = default("1000 MW")
    """The greatest rating; zero leaves the array out."""
    unit_cost: PerKilowatt = default_cost("1920 USD/kW", *ATB)
    """Installed. The default is for a roof, and is 15 % higher on the ground."""
    mount: Literal["roof", "rack", "tracker"] = "roof"
    """A tracker turns about a level axis from north to south."""
    tilt: Tilt = 20.0
    """Degrees from the horizontal."""
    azimuth: Azimuth | None = None
    """Degrees from north, through east. Left out, the array faces the equator."""
    losses: Annotated[float, Unit("", ge=0, lt=1, example="14 %")] = 0.14
    """Dirt, shade, wiring and the like."""
    degradation: Annotated[float, Unit("", ge=0, le=0.2, example="0.5 %")] = 0.0
    """The output lost each year. The year that is modelled has the discounted mean output of them all."""
    dc_ac_ratio: Annotated[float, Unit("", ge=0.5, le=3, example="1.2")] = 1.2
    """The array's rating over the inverter's."""
    inverter_efficiency: Efficiency = 0.96
    """Nominal."""
    specific_area: Annotated[float, Unit("m2/kW", gt=0, example="9.3 m2/kW")] | None = None
    """The space that it takes: 9.3 m2/kW of roof or 24 of land, if left out."""

    @model_validator(mode="after")
    def _a_tracker_turns(self) -> Self:
        if self.mount == "tracker" and (
            ("tilt" in self.model_fields_set and self.tilt) or self.azimuth not in (None, 0, 180)
        ):
            raise ValueError(
                "a tracker turns about a level axis from north to south: leave out tilt and azimuth"
            )
        return self

    @model_validator(mode="after")
    def _dearer_on_the_ground(self) -> Self:
        if self.mount != "roof" and "unit_cost" not in self.model_fields_set:
            object.__setattr__(self, "unit_cost", _ON_THE_GROUND * self.unit_cost)
        return self

    @property
    def area_per_kw(self) -> float:
        return self.specific_area or (9.3 if self.mount == "roof" else 24.0)

    def key(self, name: str, key: str) -> str:
        return "{0}.arrays.{2}.{key}".format(*name.partition("_"), key=key)

    def size_metrics(self, name: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(("pv_kw", f"{name}_kw")))

    def modelled(self, name: str, year: WeatherYear) -> np.ndarray:
        if self.mount == "tracker":
            plane = sun.on_tracker(year.sun, 0.4, backtrack=True, max_angle=45)
        else:
            plane = sun.on_plane(year.sun, self.tilt, year.facing(self.azimuth))
        return sun.pv_output(
            plane,
            year.column("temp_air"),
            year.column("wind_speed"),
            noct=49 if self.mount == "roof" else 45,
            losses=self.losses,
            ratio=self.dc_ac_ratio,
            inverter=self.inverter_efficiency,
        )

    def factor(self, place: Place) -> np.ndarray:
        return super().factor(place) * place.inputs.economics.mean_output(self.degradation, self.life)

    def limits(self, place: Place, places: Mapping[str, Place]) -> Iterator[Limit]:
        arrays = [other for other in places.values() if isinstance(other.part, Array)]
        if place is arrays[0] and (most := place.inputs.get("pv.max_area")) is not None:
            area = sum(array.part.area_per_kw * array.unit.capacity for array in arrays)
            yield Limit("pv.max_area", area, upper=most, unit="m2")

    def warnings(self, place: Place) -> Iterator[str]:
        yield from super().warnings(place)
        if (produced := place.site.weights @ self.factor(place)) > _MOST_KWH_KW and self.is_given(place):
            yield f"{place.name}_factor gives {produced:.0f} kWh a year for each kW, more than any array does"


class Pv(Array):
    """PV, rated in kW DC. The defaults are those of REopt and PVWatts."""

    max_area: Area | None = None
    """The space for all the arrays together."""
    arrays: dict[str, Array] = Field(default_factory=dict)
    """Further arrays by name, as in ``[pv.arrays.west]``. Each takes the keys of ``[pv]`` that it leaves out,
    but not its sizes or its angles."""

    @model_validator(mode="before")
    @classmethod
    def _arrays_inherit(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not isinstance(arrays := table.get("arrays"), dict):
            return table
        for name in arrays:
            if not re.fullmatch("[a-z][a-z0-9]*", name) or name in ("curtailed", "power", "reserve"):
                raise ValueError(
                    f'"{name}" cannot name an array: use lower-case letters and digits, as in west2'
                )
        shared = {
            key: entry for key, entry in table.items() if key in Array.model_fields.keys() - _OF_ONE_ARRAY
        }
        return table | {"arrays": {n: shared | a if isinstance(a, dict) else a for n, a in arrays.items()}}

    def parts(self, name: str) -> dict[str, Technology]:
        return {name: self} | {f"{name}_{own}": array for own, array in self.arrays.items()}

    def key(self, name: str, key: str) -> str:
        return f"{name}.{key}"
