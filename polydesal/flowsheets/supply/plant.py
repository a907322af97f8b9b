"""The supply plant, as the studies and the command meet it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any

from pydantic import create_model
from pyomo.environ import ConcreteModel

from polydesal.errors import InputError, SpecificationError
from polydesal.flowsheets.core.flowsheet import Flowsheet
from polydesal.flowsheets.supply.demand import read_site
from polydesal.flowsheets.supply.equations import Equations
from polydesal.flowsheets.supply.firm_capacity import check_reserve
from polydesal.flowsheets.supply.inputs import SiteInputs
from polydesal.flowsheets.supply.layout import place_equipment
from polydesal.flowsheets.supply.loop import LOOP, is_used, loop_rating
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Place, Rating
from polydesal.flowsheets.supply.site import Site
from polydesal.flowsheets.supply.technologies import TECHNOLOGIES, Technology
from polydesal.inputs.tables.summary import DataRead
from polydesal.records import Record
from polydesal.unit_models.supply.fired import FiredUnits


class SupplyPlant(Flowsheet[SiteInputs]):
    """A site with its equipment. Its operation is a choice, so every study of it is an optimisation."""

    Inputs = SiteInputs
    honours_rules = True
    solved: Network | None = None
    """The network that holds the last result."""

    @classmethod
    def inputs_class(cls) -> type[SiteInputs]:
        return _with_tables(tuple(TECHNOLOGIES.items()))

    @cached_property
    def site(self) -> Site:
        """The loads, weather and prices of every step."""
        return read_site(self.inputs)

    @cached_property
    def places(self) -> dict[str, Place]:
        """The equipment that has a use or must be bought, rated as the case specifies it."""
        inputs, site = self.inputs, self.site
        check_reserve(inputs)
        places = place_equipment(inputs, site, _Ratings(self, {}).__getitem__, complete=bool(self.rules))
        burning = [n for n, p in places.items() if p.useful and _burns_gas(p)]
        if burning and "gas" not in inputs.prices.model_fields_set:
            raise SpecificationError(
                f'prices.gas is missing, and [{burning[0]}] burns gas: give it, as in "0.04 USD/kWh"'
            )
        return places

    @property
    def ratings(self) -> dict[str, Rating]:
        """The rating of each technology that has one, and of any loop of hot water."""
        found = {name: place.rating for name, place in self.places.items() if place.rating is not None}
        return found | (
            {LOOP: loop_rating(self.inputs, self.site, found.get)} if is_used(self.inputs, self.site) else {}
        )

    def variant(
        self, changes: dict[str, Any], site: Site | None = None, *, rules: bool = True
    ) -> SupplyPlant:
        """The plant with other stored values of some keys, or on another site, but the same ratings."""
        other, known = self.like(self.inputs.with_values(changes)), self.ratings
        other.site, other.rules = site or self.site, other.rules if rules else ()
        rate = _Ratings(other, known).__getitem__
        other.places = place_equipment(other.inputs, other.site, rate, complete=bool(other.rules))
        return other

    @property
    def model(self) -> ConcreteModel:
        if self.solved is None:
            network = Network(self.inputs, self.site, self.ratings, complete=bool(self.rules))
            self.solved = Equations(network, self.rules).network
        self.solved.write_out()
        return self.solved.model

    def data_read(self) -> DataRead:
        return DataRead(list(self.site.columns), list(self.site.notes))

    def simulate(self) -> Record:
        raise InputError("a supply plant is simulated through polydesal.load(case).simulate()")


class _Ratings(dict[str, Rating | None]):
    """Those that are ``known``, and any other once it is asked for."""

    def __init__(self, plant: SupplyPlant, known: Mapping[str, Rating]) -> None:
        super().__init__(known)
        self._inputs, self._site = plant.inputs, plant.site

    def __missing__(self, name: str) -> Rating | None:
        part = self._inputs.equipment.get(name)
        return self.setdefault(name, part and part.rate(name, self._inputs, self._site))


def _burns_gas(place: Place) -> bool:
    kind, options = place.recipe()
    return place.part.fuel() is None and (kind is FiredUnits or "fuel" in (options.get("needs") or ()))


@cache
def _with_tables(technologies: tuple[tuple[str, type[Technology]], ...]) -> type[SiteInputs]:
    tables: dict[str, Any] = {name: (kind | None, None) for name, kind in technologies}
    return create_model("SupplyInputs", __base__=SiteInputs, __doc__=SiteInputs.__doc__, **tables)
