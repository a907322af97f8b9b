"""A field of solar collectors."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator
from pyomo.environ import units as u
from pyomo.environ import value

from polydesal.correlations import sun
from polydesal.correlations.collectors import COLLECTORS, Collector
from polydesal.errors import SpecificationError
from polydesal.flowsheets.supply.loop import APPROACH, DRIVING, LOOP, Loop, driven_by
from polydesal.flowsheets.supply.part import Flows, Place, Recipe
from polydesal.flowsheets.supply.quantities import Area, Azimuth, Grade, Tilt
from polydesal.flowsheets.supply.technologies.base import Priced
from polydesal.flowsheets.supply.weather import SiteWeather
from polydesal.inputs import ASSUMED, Unit, default, default_cost
from polydesal.inputs.quantities import Efficiency
from polydesal.properties.algebra import ZERO_CELSIUS, smooth_positive
from polydesal.properties.base import Number, Term
from polydesal.unit_models.supply.base import At, Schedule, formula
from polydesal.unit_models.supply.converter import Converter

_ABOVE_STEAM = 15.0
"""K by which a trough's fluid is hotter than the steam that it raises."""
_COLDEST = ZERO_CELSIUS + 25
"""No loop is colder, so light that cannot make up for the losses here gives no heat."""
_CURVE = ("optical_efficiency", "linear_loss", "quadratic_loss")


class SolarHeat(Priced):
    """Collectors by the curve of ISO 9806, sized in m2. Heat that has no use is not collected."""

    carrier = "hot_water"
    size_unit = "m2"
    saves_fuel = True

    capacity: Area | None = None
    """Fixes the area: gross for plates and tubes, and the aperture for troughs."""
    min_capacity: Area = 0.0
    """The least area that the optimiser may choose."""
    max_capacity: Area | None = None
    """The greatest; zero leaves the field out."""
    smallest_capacity: Area | None = None
    """None is built, or else one of at least this size."""
    capacities: list[Area] | None = None
    """The sizes on offer: none is built, or else one of these."""
    reference_capacity: Area = default("1 m2")
    """The area at which ``unit_cost`` holds."""
    unit_cost: Annotated[float, Unit("USD/m2", ge=0, example="400 USD/m2")] = default_cost(
        "400 USD/m2", *ASSUMED
    )
    """Installed. An assumption: published figures differ sixfold."""
    collector: Literal[
        "large-flat-plate",
        "flat-plate",
        "evacuated-tube",
        "vacuum-flat-plate",
        "small-trough",
        "large-trough",
    ] = "large-flat-plate"
    """It supplies the curve, and the effect of the light's angle."""
    optical_efficiency: Efficiency | None = None
    """In place of the collector's own."""
    linear_loss: Annotated[float, Unit("W/(m2 K)", ge=0, le="30 W/(m2 K)", example="2 W/(m2 K)")] | None = (
        None
    )
    """In place of the collector's own."""
    quadratic_loss: (
        Annotated[float, Unit("W/(m2 K^2)", ge=0, le="1 W/(m2 K^2)", example="0.009 W/(m2 K^2)")] | None
    ) = None
    """In place of the collector's own."""
    tilt: Tilt = 25.0
    """Degrees from the horizontal. A trough turns about a level axis from north to south."""
    azimuth: Azimuth | None = None
    """Degrees from north, through east. Left out, the field faces the equator."""
    ground_cover: Annotated[float, Unit("", gt=0, le=1, example="0.3")] = 2 / 7
    """Of troughs: the aperture's width over the rows' spacing."""
    field_factor: Efficiency = 0.9
    """What dirt and pipes leave. An assumption."""
    grade: Grade = "hot-water"
    """Only a trough can raise steam."""
    temperature: Annotated[float, Unit("K", ge="25 degC", le="400 degC", example="70 degC")] | None = None
    """Of the fluid, as the curve takes it. Left out, it follows the hot water, or a distiller's steam."""

    @model_validator(mode="after")
    def _suits_its_collector(self) -> Self:
        tracks = COLLECTORS[self.collector].tracks
        if self.grade == "steam" and not tracks:
            raise ValueError(f"a {self.collector} gives only hot water; steam needs a trough")
        if unused := self.model_fields_set & ({"tilt", "azimuth"} if tracks else {"ground_cover"}):
            raise ValueError(f"{min(unused)} does not apply to a {self.collector}")
        return self

    @property
    def curve(self) -> Collector:
        own: dict[str, Any] = {key: self.get(key) for key in _CURVE if self.get(key) is not None}
        return replace(COLLECTORS[self.collector], **own)

    @property
    def follows_loop(self) -> bool:
        return self.temperature is None and self.grade == "hot-water"

    def from_weather(self, name: str, weather: SiteWeather | None, given: Collection[str]) -> Schedule:
        if weather is None:
            raise SpecificationError(f"[{name}] needs weather.file")
        year = weather.year
        if self.curve.tracks:
            plane = sun.on_tracker(year.sun, self.ground_cover, backtrack=False, max_angle=90)
        else:
            plane = sun.on_plane(year.sun, self.tilt, year.facing(self.azimuth))
        return {f"{name}_absorbed_w_m2": weather.on_steps(self.curve.absorbed(plane, self.ground_cover))}

    def fluid_temperature(self, place: Place) -> Any:
        """In K, as a number or a ``Formula``."""
        if self.temperature is not None:
            return self.temperature
        if self.grade == "hot-water":
            loop, share = Loop.at(place), 0.0 if self.curve.on_inlet else 0.5
            return formula(
                lambda served, spread: served + 2 * APPROACH + share * spread, loop.served, loop.spread
            )
        if (distiller := driven_by("steam", place.inputs, place.site)) is None:
            if not (place.useful and self.sizes[1]):  # it gives nothing
                return _COLDEST
            raise SpecificationError(
                f"{place.name}.temperature is missing: no distiller sets that of its steam. "
                'Give it, as in "200 degC"'
            )
        return formula(lambda steam: steam + _ABOVE_STEAM, place.figure(DRIVING, distiller))

    def held_keys(self, place: Place) -> dict[str, str]:
        if self.grade == "steam" and self.temperature is None:
            return {
                f"{place.name}.temperature": f"{self.metrics(place)[f'{place.name}_temperature_c']:.9g} degC"
            }
        return super().held_keys(place)

    def build(self, place: Place) -> Recipe:
        curve, fluid = self.curve, self.fluid_temperature(place)
        absorbed = place.site.series[f"{place.name}_absorbed_w_m2"]
        least_loss = curve.lost(np.maximum((self.temperature or _COLDEST) - place.air, 0))
        share = self.field_factor / 1e3 * (absorbed > least_loss)

        def kw_per_m2(share: Number, absorbed: Number, air: Number, fluid: Term) -> Number:
            return share * smooth_positive(absorbed - curve.lost(fluid - air), 1.0)

        return Converter, {
            "carrier": self.grade.replace("-", "_"),
            "availability": formula(kw_per_m2, share, absorbed, place.air, fluid),
            "size_units": u.m**2,
        }

    def totals(self, place: Place, at: At, flows: Flows) -> dict[str, Number]:
        used = flows[place.unit.carrier] / 1e3
        return {
            f"{place.name}_mwh": used,
            f"{place.name}_curtailed_mwh": place.unit.greatest(at) / 1e3 - used,
        }

    def columns(self, place: Place, flows: Flows) -> Schedule:
        spare = place.unit.greatest(At(place.unit.steps)) - flows[place.unit.carrier]
        return {f"{place.name}_curtailed_kw": np.maximum(spare, 0)}

    def metrics(self, place: Place) -> dict[str, float]:
        at = At(place.unit.steps)
        return {
            f"{place.name}_yield_kwh_m2": float(
                np.sum(place.site.weights * at(place.unit.config.availability))
            ),
            f"{place.name}_temperature_c": at(self.fluid_temperature(place)) - ZERO_CELSIUS,
        }

    def warnings(self, place: Place) -> Iterator[str]:
        yield from super().warnings(place)
        if (
            self.temperature is not None
            and self.grade == "hot-water"
            and driven_by(LOOP, place.inputs, place.site)
        ):
            needed = value(Loop.at(place).served) + 2 * APPROACH
            if self.temperature < needed:
                yield (
                    f"{place.name}.temperature is too low to heat the distiller, whose loop needs at least "
                    f"{needed - ZERO_CELSIUS:.3g} degC in the field, so the yield is too high; "
                    "leave the key out"
                )
        if place.site.steps.hours > 1:
            yield (
                f"steps of {place.site.steps.hours:g} h charge {place.name} losses in dark hours too, "
                "so its yield is too low"
            )
