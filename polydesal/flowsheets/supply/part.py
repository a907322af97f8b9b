"""What the network asks of each thing on it, be it equipment or a connection."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from polydesal.costing.supply import power_law
from polydesal.flowsheets.supply.inputs import SiteInputs
from polydesal.flowsheets.supply.site import Site
from polydesal.limits import Limit
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Number, Term
from polydesal.unit_models.supply.base import At, Schedule

Flows: TypeAlias = Mapping[str, Number]
"""What a unit gives to each carrier, negative where it draws; and the ``fuel`` that it burns."""
Charge: TypeAlias = tuple[str, Number, Number]
"""An item of the bill, a price in USD, and the quantity an hour that it is paid on."""
Recipe: TypeAlias = tuple[Any, dict[str, Any]]
"""The class of an hourly unit, and its options. An option that changes with the steps is an array."""


@dataclass(frozen=True)
class Fuel:
    """What a unit burns in place of gas: its price in USD/kWh, and its CO2 in kg/kWh."""

    price: float
    co2: float


@dataclass(frozen=True)
class Rating:
    """A plant at its design point, and parabolas of the sea's temperature that multiply its figures."""

    figures: dict[str, float]
    """``steam`` and ``power`` in kJ for each kg of water. A ``unit_cost`` replaces the technology's price."""
    curves: dict[str, np.polynomial.Polynomial] = field(default_factory=dict)
    """The factors on ``output``, ``steam`` and ``power``, against degC."""
    points: tuple[dict[str, float], ...] = ()
    """The rigorous model's factors, each with its ``fit_error``."""
    notes: tuple[str, ...] = ()
    metrics: tuple[str, ...] = ()
    """The figures that are reported too. Only a plant that the optimiser can design has any."""
    cost_law: tuple[float, float] = (1.0, 1.0)
    """The power of the capacity that the investment follows, and that at which ``unit_cost`` holds."""

    def factor(self, name: str, sea: np.ndarray) -> np.ndarray:
        """A figure's factor in each step. Beyond the temperatures that were rated it keeps its last value."""
        curve = self.curves.get(name)
        return np.ones(len(sea)) if curve is None else curve(np.clip(sea, *curve.domain))


@dataclass(eq=False)
class Place:
    """One part in one model: its name and surroundings, and once it is built, its ``unit``."""

    name: str
    part: Any
    inputs: SiteInputs
    site: Site
    rating: Rating | None = None
    useful: bool = True
    """Whether it has a demand to serve."""
    unit: Any = None
    series: dict[str, Number] = field(default_factory=dict)
    """Those of ``Part.series``, to be read as ``at(place.series[name])``."""
    parameter: Callable[[str, float], Term] | None = None
    """Makes a figure a parameter of the model, where a design block may take it over."""
    rating_of: Callable[[str], Rating | None] = lambda name: None
    """The rating of any equipment of the site, by name."""

    @property
    def air(self) -> np.ndarray:
        """The air's temperature in each step, in K."""
        return self.site.series["ambient_temperature_c"] + ZERO_CELSIUS

    def figure(self, name: str, of: str | None = None) -> Term:
        """A figure of the ``rating``, or of that of other equipment."""
        rating = self.rating if of is None else self.rating_of(of)
        assert rating is not None
        number = rating.figures[name]
        return (
            self.parameter(f"{of or self.name}_{name}", number)
            if self.parameter and rating.metrics
            else number
        )

    def recipe(self) -> Recipe:
        """The part's unit, with its carrier among the options."""
        kind, options = self.part.build(self)
        return kind, {"carrier": self.part.carrier, **options}

    def investment(self, capacity: Term) -> Term:
        """What the equipment costs at a capacity, in USD."""
        if self.part.existing:
            return 0.0
        fixed = self.part.fixed_sum(capacity)
        if self.rating and "unit_cost" in self.rating.figures:
            return power_law(capacity, self.figure("unit_cost"), *self.rating.cost_law) + fixed
        return self.part.investment_at(self, capacity) + fixed


class Part:
    """The methods take ``at``, which reads one step of a model or all its steps as arrays, and serve both."""

    def build(self, place: Place) -> Recipe:
        """The hourly unit that models it: ``Converter``, ``FiredUnits``, ``Store`` or one of your own."""
        raise NotImplementedError(f"{type(self).__name__} has no build(place)")

    def series(self, place: Place) -> dict[str, Number]:
        """Any further values by step that its other methods need, such as a price."""
        return {}

    def charges(self, place: Place, at: At, flows: Flows) -> Iterator[Charge]:
        """Its running costs, other than its fuel and its CO2."""
        yield from ()

    def ties(self, place: Place, at: At) -> Iterator[Number]:
        """Flows in kW to be kept small where that costs nothing. They bear a trifle, unreported."""
        yield from ()

    def fuel(self) -> Fuel | None:
        """What it burns, if that is not the site's gas."""
        return None

    def couple(self, place: Place, places: Mapping[str, Place]) -> None:
        """Write any rows that tie its steps to those of other parts."""

    def limits(self, place: Place, places: Mapping[str, Place]) -> Iterator[Limit]:
        """Any rules on its size, which may involve the sizes of others."""
        yield from ()

    def metrics(self, place: Place) -> dict[str, float]:
        """Its figures that are not sums over the year, at the present values."""
        return {}

    def emissions(self, place: Place, flows: Flows) -> Iterator[tuple[float, Number]]:
        """Its CO2, other than that of its fuel: each a factor in kg, with its quantity an hour."""
        yield from ()

    def totals(self, place: Place, at: At, flows: Flows) -> dict[str, Number]:
        """Amounts an hour whose yearly sums are metrics, by the metric's name."""
        return {}

    def columns(self, place: Place, flows: Flows) -> Schedule:
        """What it adds to the schedule, beside its flows."""
        return {}

    def warnings(self, place: Place) -> Iterator[str]:
        """What a reader of the result must know, if it is built."""
        yield from ()

    def bounds(self, place: Place) -> list[str]:
        """The keys that keep it from giving more, with their values."""
        return []
