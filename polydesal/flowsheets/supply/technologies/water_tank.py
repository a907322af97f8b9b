"""A store of fresh water."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated

from polydesal.flowsheets.supply.part import Place
from polydesal.flowsheets.supply.quantities import (
    Loss,
    PerVolume,
    Volume,
)
from polydesal.flowsheets.supply.technologies.base import Storage
from polydesal.inputs import ASSUMED, Unit, default, default_cost
from polydesal.limits import Limit


class WaterTank(Storage):
    """Fresh water. The cost is an assumption."""

    carrier = "water"
    size_unit = "m3"
    conventional = True

    capacity: Volume | None = None
    """Fixes the size."""
    min_capacity: Volume = 0.0
    """The least size that the optimiser may choose."""
    max_capacity: Volume | None = None
    """The greatest; zero leaves the tank out."""
    smallest_capacity: Volume | None = None
    """None is built, or else one of at least this size."""
    capacities: list[Volume] | None = None
    """The sizes on offer: none is built, or else one of these."""
    reference_capacity: Volume = default("1 m3")
    """The size at which ``unit_cost`` holds."""
    unit_cost: PerVolume = default_cost("250 USD/m3", *ASSUMED)
    """Installed."""
    loss: Loss = default("0 %/h")
    """Of the content."""
    min_supply: Annotated[float, Unit("h", ge="0 days", le="365 days", example="2 days")] = 0.0
    """The least size, as the time for which it meets the mean demand."""

    def limits(self, place: Place, places: Mapping[str, Place]) -> Iterator[Limit]:
        if self.min_supply:
            least = 3.6 * self.min_supply * place.site.mean(place.site.demand("water"))
            yield Limit(f"{place.name}.min_supply", place.unit.capacity, least, unit="m3")
