"""A store of heat."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import model_validator
from pyomo.environ import value

from polydesal.costing.supply import power_law
from polydesal.errors import SpecificationError
from polydesal.flowsheets.supply.loop import Loop
from polydesal.flowsheets.supply.part import Place, Recipe
from polydesal.flowsheets.supply.quantities import (
    Grade,
    KilowattHours,
    Loss,
    PerKilowattHour,
    PerVolume,
)
from polydesal.flowsheets.supply.technologies.base import Storage
from polydesal.inputs import ASSUMED, default, default_cost
from polydesal.properties.base import Term

_KWH_PER_M3_K = 1.163


class HeatStore(Storage):
    """A tank of hot water or a steam accumulator. The defaults are assumptions."""

    carrier = "hot_water"
    always_reported = True
    size_unit = "kWh"

    capacity: KilowattHours | None = None
    """Fixes the size."""
    min_capacity: KilowattHours = 0.0
    """The least size that the optimiser may choose."""
    max_capacity: KilowattHours | None = None
    """The greatest; zero leaves the store out."""
    smallest_capacity: KilowattHours | None = None
    """None is built, or else one of at least this size."""
    capacities: list[KilowattHours] | None = None
    """The sizes on offer: none is built, or else one of these."""
    reference_capacity: KilowattHours = default("1 kWh")
    """The size at which ``unit_cost`` holds."""
    unit_cost: PerKilowattHour = default_cost("30 USD/kWh", *ASSUMED)
    """Installed."""
    volume_cost: PerVolume | None = None
    """In place of ``unit_cost``: a m3 of the tank holds 1.163 kWh for each K of ``hot_water.spread``."""
    loss: Loss = default("0.2 %/h")
    """Of the content."""
    grade: Grade = "hot-water"
    """A hot-water tank serves heating and hot-water chillers only; it cannot drive an ejector."""
    integration: Literal["exact", "euler"] = "exact"
    """``euler`` takes a step's loss from the content at its start, as published studies do."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.volume_cost is not None and ("unit_cost" in self.model_fields_set or self.grade == "steam"):
            raise ValueError('volume_cost is for grade = "hot-water", and in place of unit_cost')
        return self

    @property
    def follows_loop(self) -> bool:
        return self.volume_cost is not None

    @property
    def price_of_size(self) -> float:
        return self.unit_cost if self.volume_cost is None else 0.0

    def investment_at(self, place: Place, capacity: Term) -> Term:
        if self.volume_cost is None:
            return self.investment(capacity)
        per_kwh = self.volume_cost / _KWH_PER_M3_K / Loop.at(place).spread
        return power_law(capacity, per_kwh, self.cost_exponent, self.reference_capacity)

    def metrics(self, place: Place) -> dict[str, float]:
        if self.volume_cost is None:
            return {}
        return {f"{place.name}_m3": value(place.unit.capacity / _KWH_PER_M3_K / Loop.at(place).spread)}

    def build(self, place: Place) -> Recipe:
        euler, hours = self.integration == "euler", place.site.steps.hours
        if euler and self.loss * hours >= 1:
            raise SpecificationError(
                f"{place.name}.loss empties the store within a step of {hours:g} h; "
                f'set {place.name}.integration = "exact"'
            )
        kind, options = super().build(place)
        return kind, options | {"carrier": self.grade.replace("-", "_"), "euler": euler}
