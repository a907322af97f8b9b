"""A store of cooling."""

from __future__ import annotations

from polydesal.flowsheets.supply.quantities import (
    Loss,
    PerStoredCold,
    StoredCold,
)
from polydesal.flowsheets.supply.technologies.base import Storage
from polydesal.inputs import ASSUMED, default, default_cost


class ColdStore(Storage):
    """A tank of chilled water. The defaults are assumptions."""

    carrier = "cooling"
    size_unit = "kWh"

    capacity: StoredCold | None = None
    """Fixes the size."""
    min_capacity: StoredCold = 0.0
    """The least size that the optimiser may choose."""
    max_capacity: StoredCold | None = None
    """The greatest; zero leaves the store out."""
    smallest_capacity: StoredCold | None = None
    """None is built, or else one of at least this size."""
    capacities: list[StoredCold] | None = None
    """The sizes on offer: none is built, or else one of these."""
    reference_capacity: StoredCold = default("1 kWh")
    """The size at which ``unit_cost`` holds."""
    unit_cost: PerStoredCold = default_cost("30 USD/kWh", *ASSUMED)
    """Installed."""
    loss: Loss = default("0.2 %/h")
    """Of the content."""
