"""A distiller that is designed together with the plant around it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field

from polydesal.errors import SpecificationError
from polydesal.flowsheets.supply.inputs import SiteInputs
from polydesal.flowsheets.supply.loop import LOOP
from polydesal.flowsheets.supply.part import Charge, Flows, Place, Rating
from polydesal.flowsheets.supply.quantities import Grade
from polydesal.flowsheets.supply.site import Site
from polydesal.flowsheets.supply.technologies.base import WaterPlant
from polydesal.flowsheets.supply.water import Distiller
from polydesal.inputs.quantities import EnergyPrice
from polydesal.inputs.schema import ByDottedName
from polydesal.unit_models.supply.base import At


class Med(WaterPlant):
    """A MED or MED-TVC train, designed and priced by the MED model within the same optimisation."""

    train: dict[str, Any]
    """The keys of a ``med`` case, without ``distillate`` and ``[seawater]``."""
    vary: Annotated[dict[str, list[Any]], ByDottedName] = Field(default_factory=dict)
    """Keys of ``train`` to optimise, each with ``[lowest, highest]``; ``effects`` may be among them."""
    grade: Grade | None = None
    """The heat that drives it; hot water only without an ejector. Left out, it is hot water if the case has
    no ejector and has collectors or a heat pump that make it, and else steam."""
    exergy_price: EnergyPrice = 0.0
    """What the exergy of the train's steam is worth, beyond the fuel that raises it. Only this makes steam
    of a higher pressure dearer."""

    def driving_heat(self, inputs: SiteInputs) -> str:
        if self.grade is not None:
            return self.grade.replace("-", "_")
        sources = (part for part in inputs.equipment.values() if part.saves_fuel and part.carrier == LOOP)
        fed = any(getattr(part, "grade", "hot-water") == "hot-water" for part in sources)
        return LOOP if fed and not self.train.get("ejector") else "steam"

    def charges(self, place: Place, at: At, flows: Flows) -> Iterator[Charge]:
        yield from super().charges(place, at, flows)
        if self.exergy_price:
            yield f"{place.name} steam exergy", self.exergy_price * at(place.figure("exergy")), flows["water"]

    def warnings(self, place: Place) -> Iterator[str]:
        if "ejector.motive_pressure" in self.vary and not (self.exergy_price or self.existing):
            yield (
                f"steam costs the same at any pressure, so the motive pressure of {place.name} has no true "
                f"optimum; give {place.name}.exergy_price, or fix it at the pressure of the site's steam"
            )
        yield from super().warnings(place)

    def rate(self, name: str, inputs: SiteInputs, site: Site) -> Rating:
        distiller = self.designer(name, inputs, {})
        train = distiller.plant.inputs
        if self.driving_heat(inputs) == LOOP:
            if train.ejector is not None or train.heating.first_feed_temperature is not None:
                needs = "an ejector" if train.ejector else "heating.first_feed_temperature"
                raise SpecificationError(f'{name}.train has {needs}, which needs {name}.grade = "steam"')
            if train.hot_water:
                raise SpecificationError(
                    f"{name}.train.heating: give steam_temperature in place of the water_ keys. "
                    f"The hot water returns 5 K above it, and is supplied {LOOP}.spread above that"
                )
        distiller.simulate()
        return distiller.rating(site)

    def designer(self, name: str, inputs: SiteInputs, changes: Mapping[str, Any]) -> Distiller:
        vary = {} if self.existing else self.vary
        money = {key: table for key, table in inputs.written.items() if key == "money"}
        return Distiller(name, money | self.train, vary, inputs.seawater, changes, existing=self.existing)
