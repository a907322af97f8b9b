"""Reverse osmosis, and the hybrid of membranes and a distiller."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

from polydesal.flowsheets.supply.inputs import SiteInputs
from polydesal.flowsheets.supply.part import Place, Rating, Recipe
from polydesal.flowsheets.supply.quantities import (
    DailyVolume,
    PerDailyVolume,
)
from polydesal.flowsheets.supply.site import Site
from polydesal.flowsheets.supply.technologies.base import Priced, WaterPlant
from polydesal.flowsheets.supply.water import rate_case
from polydesal.inputs import ASSUMED, Unit, default, default_cost


class ReverseOsmosis(WaterPlant, Priced):
    """A membrane plant, whose hourly figures come from rating a case of that plant."""

    bundled_case: ClassVar[str] = "ro"
    conventional = True

    rating_file: str | None = None
    """A case file of the plant, in place of the bundled one, which is taken to draw from a well or through
    ultrafiltration."""
    specific_energy: Annotated[float, Unit("kWh/m3", ge=0, example="3.5 kWh/m3")] | None = None
    """A constant use of power, in place of a rated case."""
    reference_capacity: DailyVolume = default("1 m3/day")
    """The capacity at which ``unit_cost`` holds."""
    unit_cost: PerDailyVolume = default_cost("1500 USD/(m3/day)", *ASSUMED)
    """Installed. An assumption."""

    def build(self, place: Place) -> Recipe:
        kind, options = super().build(place)
        return kind, options | {
            "sheds": bool(place.inputs.get("reserve.shed_ro")) and "power" in options["needs"]
        }

    def rate(self, name: str, inputs: SiteInputs, site: Site) -> Rating:
        if self.specific_energy is not None:
            return Rating({"power": 3.6 * self.specific_energy})
        key = f"{name}.rating_file" if self.rating_file else name
        bundled: Any = {"extends": self.bundled_case, "ro": {"feed_class": "sea-well"}}
        return rate_case(name, key, self.rating_file or bundled, inputs.seawater, site)


class Hybrid(ReverseOsmosis):
    """Membranes with a distiller, whose hourly figures come from rating a case of that plant."""

    bundled_case = "nf-ro-med"
    conventional = False
