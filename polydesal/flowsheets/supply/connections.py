"""The parts without a capacity: purchases, sales, the ways out for a surplus, and unmet demand."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from polydesal.flowsheets.supply.demand import exports
from polydesal.flowsheets.supply.inputs import SiteInputs
from polydesal.flowsheets.supply.part import Charge, Flows, Part, Place, Recipe
from polydesal.flowsheets.supply.site import Site
from polydesal.properties.base import Number
from polydesal.unit_models.supply.base import RESERVE, At
from polydesal.unit_models.supply.converter import M3_DAY_PER_KG_S, Converter

GRID, EXPORT, BOUGHT, LETDOWN, DUMP = "grid", "export", "bought", "letdown", "heat_dump"
TOTALS = {GRID: "import_mwh", EXPORT: "export_mwh", DUMP: "heat_dump_mwh"}
"""The metric of a connection's yearly flow. It is zero where the site has no such connection."""


@dataclass
class Connection(Part):
    """A flow into a carrier, or with a ``sign`` of -1 out of it."""

    carrier: str
    sign: int = 1
    options: dict[str, Any] = field(default_factory=dict)

    def build(self, place: Place) -> Recipe:
        return Converter, {"sign": self.sign, **self.options}

    def totals(self, place: Place, at: At, flows: Flows) -> dict[str, Number]:
        return {TOTALS[place.name]: self.sign * flows[self.carrier] / 1e3} if place.name in TOTALS else {}


@dataclass(kw_only=True)
class Trade(Connection):
    """A connection with a price for an hour of one kW or kg/s, and a case key that may limit it."""

    item: str
    price: Number
    key: str
    co2: float = 0.0

    @property
    def key_unit(self) -> str:
        """The unit in which the limit is given."""
        return "m3/day" if self.carrier == "water" else "kW"

    def build(self, place: Place) -> Recipe:
        most = place.inputs.get(self.key)
        return Converter, {
            "sign": self.sign,
            "max_flow": most and most / (M3_DAY_PER_KG_S if self.carrier == "water" else 1),
        }

    def series(self, place: Place) -> dict[str, Number]:
        return {"price": self.price}

    def charges(self, place: Place, at: At, flows: Flows) -> Iterator[Charge]:
        yield self.item, at(place.series["price"]), flows[self.carrier]

    def emissions(self, place: Place, flows: Flows) -> Iterator[tuple[float, Number]]:
        if self.co2:
            yield self.co2, flows[self.carrier]

    def bounds(self, place: Place) -> list[str]:
        most = place.inputs.get(self.key)
        return [] if most is None else [f"{self.key} = {most:g} {self.key_unit}"]


class Unmet(Connection):
    """Demand that is not delivered."""


def connections(
    inputs: SiteInputs, site: Site, carriers: Collection[str], *, surplus_water: bool
) -> dict[str, Connection]:
    """Those of a site with these carriers, by name."""
    found: dict[str, Connection] = {}
    if not inputs.grid.islanded and inputs.grid.max_import != 0:
        price = site.series["grid_price_usd_kwh"]
        found[GRID] = Trade(
            "power", item="grid", price=price, key="grid.max_import", co2=inputs.emissions.grid
        )
    if exports(inputs, site.series):
        price = site.series["export_price_usd_kwh"]
        found[EXPORT] = Trade("power", -1, item="export", price=price, key="grid.max_export")
    if "hot_water" in carriers:
        found[LETDOWN] = Connection("hot_water", options={"needs": {"steam": (1.0,)}})
        found[DUMP] = Connection("hot_water", -1)
    if "water" in carriers and inputs.prices.water is not None and inputs.bought_water.max_flow != 0:
        found[BOUGHT] = Trade(
            "water", item="bought water", price=3.6 * inputs.prices.water, key="bought_water.max_flow"
        )
    if "water" in carriers and surplus_water:
        found["overflow"] = Connection("water", -1)
    if RESERVE in carriers:
        found["spare"] = Connection(RESERVE, -1)
    return found
