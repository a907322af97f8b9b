"""A converged plant with its operation, as the search keeps and ranks it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from polydesal.flowsheets.core.equations import Snapshot
from polydesal.flowsheets.supply.tariff.calculator import Usage
from polydesal.records import ActiveLimit
from polydesal.unit_models.supply.base import Schedule


@dataclass(frozen=True, eq=False)
class Plan:
    """A converged solution."""

    objective: float
    """The annual cost with the penalties on what is unmet, by which plans are ranked."""
    annual_cost: float
    sizes: dict[str, float]
    bounds: dict[str, tuple[float, float]]
    """The ranges within which some of them were held."""
    schedule: Schedule
    prices: dict[str, np.ndarray]
    """The marginal price of each carrier in each step, for an hour of one kW or kg/s."""
    usage: list[Usage]
    """What each of the grid's bills is for."""
    total_prices: dict[str, float]
    """What one more unit of each yearly total adds to the objective."""
    active_limits: list[ActiveLimit]
    added: list[float | None]
    """The values of the variables that a rule has added."""
    inner_design: dict[str, Any]
    """The optimised keys of the distiller."""
    inner_state: Snapshot | None
    figures: dict[str, float]
    """Those of its rating, by the name of their parameter."""
    sound: bool
    """Whether it meets every demand and limit."""

    is_bent: bool
    """Whether a limit or the aim may make the units run for anything but the least bills."""

    def is_better(self, other: Plan | None, gain: float = 0.0) -> bool:
        """Whether it is sound where the other is not, or else has an objective lower by this share."""
        if other is None or self.sound != other.sound:
            return other is None or self.sound
        return self.objective < other.objective - gain * abs(other.objective)
