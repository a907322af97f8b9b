"""What every technology is, and the kinds that several share."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator
from pyomo.environ import value

from polydesal.costing.supply import if_built, power_law
from polydesal.flowsheets.supply.economics import Replacement, Upkeep
from polydesal.flowsheets.supply.inputs import SiteInputs
from polydesal.flowsheets.supply.loop import APPROACH, LOOP, Loop
from polydesal.flowsheets.supply.part import Charge, Flows, Part, Place, Rating, Recipe
from polydesal.flowsheets.supply.quantities import (
    Cooling,
    DailyVolume,
    Kilowatts,
    Loss,
    PerVolume,
    Rate,
)
from polydesal.flowsheets.supply.site import Site
from polydesal.flowsheets.supply.water import Distiller
from polydesal.flowsheets.supply.weather import SiteWeather
from polydesal.inputs import Section, Unit, default
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Term
from polydesal.unit_models.supply.base import At, Schedule
from polydesal.unit_models.supply.converter import Converter
from polydesal.unit_models.supply.store import Store


class Technology(Section, Part):
    """Equipment that a supply plant may have: the keys of its table, with its flows and costs as methods.

    The optimiser sizes it, unless it has a ``capacity``. A new one writes ``build``, and usually extends
    ``Machine``, ``Storage`` or ``WaterPlant``, which give the sizes their units.
    """

    carrier: ClassVar[str]
    """What it makes or stores: ``power``, ``steam``, ``hot_water``, ``cooling`` or ``water``."""
    size_unit: ClassVar[str]
    """The unit of its capacity: ``kW``, ``kWh``, ``m2``, ``m3`` or ``m3/day``."""
    by_products: ClassVar[tuple[str, ...]] = ()
    """The other carriers that it can supply."""
    backup: ClassVar[bool] = False
    """A site has it anyway: it is part of the baseline, and may cover peaks that the typical days miss."""
    always_reported: ClassVar[bool] = False
    """Its size is a metric even where the case does not have it."""
    conventional: ClassVar[bool] = False
    """It belongs to an island's baseline of engines."""
    saves_fuel: ClassVar[bool] = False
    """An island that may have it is compared with that baseline."""
    auxiliary: ClassVar[bool] = False
    """It is only a second size of another unit."""

    capacity: float | None = None
    min_capacity: float = 0.0
    max_capacity: float | None = None
    smallest_capacity: float | None = None
    capacities: list[float] | None = None
    existing: bool = False
    """The unit is there already, so its ``capacity`` costs nothing."""
    fixed_cost: Annotated[float, Unit("USD", ge=0, example="50000 USD")] = 0.0
    """Part of the installed cost, whatever the size, if any is built."""
    grant: Annotated[float, Unit("", ge=0, lt=1, example="30 %")] = 0.0
    """The share of the installed cost that others pay."""
    upkeep: Upkeep | None = None
    """A year, in place of ``economics.upkeep``: a share of the installed cost, or as in "20 USD/kW/year"."""
    life: Annotated[float, Unit("year", ge="1 year", le="100 years", example="10 years")] | None = None
    """After which it is replaced; left out, it lasts for ``economics.lifetime``."""
    replacement_cost: Replacement | None = None
    """A share of the installed cost, or a price like ``unit_cost``; all of it if left out."""

    @model_validator(mode="after")
    def _money_keys_agree(self) -> Self:
        if self.replacement_cost is not None and self.life is None:
            raise ValueError("replacement_cost needs a life")
        sizes = [part.size_unit for part in self.parts("").values() if part.price_of_size]
        for key in ("upkeep", "replacement_cost"):
            if (given := self.get(key)) and given.unit not in ("", *(f"USD/({size})" for size in sizes)):
                other = f", or a price for each {' or '.join(dict.fromkeys(sizes))}" * bool(sizes)
                raise ValueError(f'{key} must be a share of the installed cost, as in "2 %"{other}')
        return self

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        if self.existing and self.capacity is None:
            raise ValueError("existing = true needs a capacity")
        given = {key: self.get(key) for key in ("min_capacity", "capacity", "max_capacity")}
        if "max_capacity" not in self.model_fields_set and self.capacity is not None:
            given["max_capacity"] = None
        chain = [(key, size) for key, size in given.items() if size is not None]
        for (low, small), (high, large) in pairwise(chain):
            if small > large * (1 + 1e-9) and large > 0:
                unit = self.size_unit
                raise ValueError(f"{low} ({small:g} {unit}) must be at most {high} ({large:g} {unit})")
        return self

    @model_validator(mode="after")
    def _some_size_is_on_offer(self) -> Self:
        key, offered = "smallest_capacity" if self.capacities is None else "capacities", self._on_offer()
        if self.max_capacity == 0 or self.get(key) is None:
            return self
        if not offered or not offered[-1][1]:
            raise ValueError(f"{key} leaves no size between min_capacity and max_capacity")
        size = self.capacity
        if size and not any(low * (1 - 1e-6) <= size <= high * (1 + 1e-6) for low, high in offered):
            raise ValueError(f"capacity ({size:g} {self.size_unit}) is not a size that {key} allows")
        return self

    @property
    def sizes(self) -> tuple[float, float]:
        """The least and the greatest capacity."""
        return self.pieces[0][0], self.pieces[-1][1]

    @property
    def pieces(self) -> list[tuple[float, float]]:
        """The ranges in which the capacity may lie, in order."""
        if self.max_capacity == 0:
            return [(0.0, 0.0)]
        return self._on_offer() if self.capacity is None else [(self.capacity, self.capacity)]

    def _on_offer(self) -> list[tuple[float, float]]:
        low, high = max(self.min_capacity, self.smallest_capacity or 0.0), self.max_capacity
        if high is None or (self.capacities and "max_capacity" not in self.model_fields_set):
            high = math.inf
        offered = [(low, high)] if self.capacities is None else [(x, x) for x in sorted(set(self.capacities))]
        offered = [piece for piece in offered if low <= piece[0] <= high]
        return [(0.0, 0.0)] * (not self.min_capacity and not (offered and offered[0][0] == 0)) + offered

    @property
    def count(self) -> int:
        """How many identical units there are, each of the capacity."""
        return 1

    def investment(self, capacity: Term) -> Term:
        """The installed cost in USD, at a capacity in ``size_unit``."""
        raise NotImplementedError(f"{type(self).__name__} has no investment(capacity)")

    def investment_at(self, place: Place, capacity: Term) -> Term:
        """The same, for equipment whose cost depends on its surroundings."""
        return self.investment(capacity)

    def parts(self, name: str) -> dict[str, Technology]:
        """The units that its table stands for, each with a size of its own, by name."""
        return {name: self}

    def key(self, name: str, key: str) -> str:
        """The case's key for one of its own; empty if the case has none."""
        return f"{name}.{key}"

    def size_metrics(self, name: str) -> tuple[str, ...]:
        """The metrics to which its capacity counts."""
        return (f"{name}_{self.size_unit.lower().replace('/', '_')}",)

    def products(self) -> tuple[str, ...]:
        """The ``by_products`` that this very equipment has."""
        return self.by_products

    @property
    def follows_loop(self) -> bool:
        """Whether the temperatures of the hot water change its yield or its cost."""
        return False

    def held_keys(self, place: Place) -> dict[str, str]:
        """The case keys that hold the temperature which it now takes from a distiller, once there is none."""
        if not self.follows_loop:
            return {}
        return {
            f"{LOOP}.return_temperature": f"{value(Loop.at(place).served) + APPROACH - ZERO_CELSIUS:.9g} degC"
        }

    def driving_heat(self, inputs: SiteInputs) -> str | None:
        """For a distiller whose rating has a ``driving_temperature``: the carrier that heats it."""
        return None

    def from_weather(self, name: str, weather: SiteWeather | None, given: Collection[str]) -> Schedule:
        """The series that it adds to ``site.series``. ``given`` are the columns of the user's own."""
        return {}

    @property
    def price_of_size(self) -> float:
        """Its ``unit_cost``, where that is what prices it; else zero."""
        return float(getattr(self, "unit_cost", 0.0))

    def fixed_sum(self, capacity: Term) -> Term:
        """What ``fixed_cost`` adds to the installed cost at a capacity."""
        return if_built(capacity, self.fixed_cost)

    def share(self, key: str, usual: float) -> float:
        """``upkeep`` or ``replacement_cost`` over the installed cost. A price counts by ``price_of_size``."""
        if (given := self.get(key)) is None or not given.unit:
            return usual if given is None else given.value
        return given.value / self.price_of_size if given.unit == f"USD/({self.size_unit})" else 0.0

    def rate(self, name: str, inputs: SiteInputs, site: Site) -> Rating | None:
        """Any figures that take a solve to find. It is called once a study, and gives ``place.rating``."""
        return None

    def designer(self, name: str, inputs: SiteInputs, changes: Mapping[str, Any]) -> Distiller | None:
        """The process model that joins the plant's NLP to be designed with it, if it has one."""
        return None

    def warnings(self, place: Place) -> Iterator[str]:
        if self.existing and (idle := [k for k in ("fixed_cost", "grant", "upkeep", "life") if self.get(k)]):
            yield f"{place.name} exists and has no installed cost, so these do not count: {', '.join(idle)}"
        unstated = (
            self.capacity is None and not self.capacities and "max_capacity" not in self.model_fields_set
        )
        if unstated and place.unit.capacity.value >= (1 - 1e-5) * self.sizes[1]:
            yield (
                f"{place.name} ends on its default ceiling of {self.sizes[1]:g} {self.size_unit}; "
                f"set {self.key(place.name, 'max_capacity')}, since a larger one may be cheaper"
            )

    def bounds(self, place: Place) -> list[str]:
        key = "capacity" if self.capacity is not None else "capacities" if self.capacities else "max_capacity"
        return (
            [f"{self.key(place.name, key)} = {self.sizes[1]:g} {self.size_unit}"]
            if self.sizes[1] < math.inf
            else []
        )


class Priced(Technology):
    """Equipment that costs ``unit_cost x reference_capacity x (capacity /
    reference_capacity)^cost_exponent``."""

    unit_cost: float
    reference_capacity: float = 1.0
    cost_exponent: Annotated[float, Unit("", ge=0.3, le=1.5, example="0.87")] = 1.0
    """Below 1, a larger unit is cheaper for its size."""

    @model_validator(mode="after")
    def _has_reference(self) -> Self:
        if self.reference_capacity == 0:
            raise ValueError("reference_capacity must be above zero")
        return self

    def investment(self, capacity: Term) -> Term:
        return power_law(capacity, self.unit_cost, self.cost_exponent, self.reference_capacity)


class Machine(Priced):
    """Equipment that is rated in kW of its product."""

    size_unit = "kW"

    capacity: Kilowatts | None = None
    """Fixes the rating. Of each unit, where there are several."""
    min_capacity: Kilowatts = 0.0
    """The least rating that the optimiser may choose."""
    max_capacity: Kilowatts | None = None
    """The greatest; zero leaves the unit out."""
    smallest_capacity: Kilowatts | None = None
    """None is built, or else one of at least this size."""
    capacities: list[Kilowatts] | None = None
    """The sizes on offer: none is built, or else one of these."""
    reference_capacity: Kilowatts = default("1 kW")
    """The rating at which ``unit_cost`` holds."""


class Chiller(Machine):
    """Equipment that is rated in kW of cooling."""

    carrier = "cooling"

    capacity: Cooling | None = None
    """Fixes the rating."""
    min_capacity: Cooling = 0.0
    """The least rating that the optimiser may choose."""
    max_capacity: Cooling | None = None
    """The greatest; zero leaves the unit out."""
    smallest_capacity: Cooling | None = None
    """None is built, or else one of at least this size."""
    capacities: list[Cooling] | None = None
    """The sizes on offer: none is built, or else one of these."""
    reference_capacity: Cooling = default("1 kW")
    """The rating at which ``unit_cost`` holds."""


class Storage(Priced):
    """A store, which loses a share of its content each hour."""

    loss: Loss
    max_charge_rate: Rate | None = None
    """Greatest inflow, as a share of the capacity an hour."""
    max_discharge_rate: Rate | None = None
    """Greatest outflow, as a share of the capacity an hour."""

    def build(self, place: Place) -> Recipe:
        rates = {"charge_rate": self.max_charge_rate, "discharge_rate": self.max_discharge_rate}
        return Store, {"loss": self.loss, **rates}


class WaterPlant(Technology):
    """A plant that never stops: it runs between ``turndown`` and full load, and any surplus overflows."""

    carrier = "water"
    size_unit = "m3/day"

    capacity: DailyVolume | None = None
    """Fixes the output at ``seawater.temperature``."""
    min_capacity: DailyVolume = 0.0
    """The least that the optimiser may choose."""
    max_capacity: DailyVolume | None = None
    """The greatest; zero leaves the plant out."""
    smallest_capacity: DailyVolume | None = None
    """None is built, or else one of at least this size."""
    capacities: list[DailyVolume] | None = None
    """The sizes on offer: none is built, or else one of these."""
    turndown: Annotated[float, Unit("", ge=0, lt=1, example="40 %")] = 0.0
    """Least output, over the greatest in that step."""
    max_ramp: Rate | None = None
    """Greatest change of output an hour, as a share of the capacity."""
    running_cost: PerVolume = 0.0
    """Chemicals, membranes and the like."""

    def build(self, place: Place) -> Recipe:
        rating, sea = place.rating, place.site.series["seawater_temperature_c"]
        if rating is None:
            raise NotImplementedError(
                f"{type(self).__name__} needs rate(name, inputs, site), or build(place)"
            )
        carriers = {"steam": self.driving_heat(place.inputs) or "steam", "power": "power"}
        drawn = [name for name in carriers if rating.figures.get(name)]
        return Converter, {
            "needs": {carriers[name]: (place.figure(name), rating.factor(name, sea)) for name in drawn},
            "availability": rating.factor("output", sea),
            "turndown": self.turndown,
            "ramp": self.max_ramp,
        }

    def charges(self, place: Place, at: At, flows: Flows) -> Iterator[Charge]:
        yield f"{place.name} running", 3.6 * self.running_cost, flows["water"]
