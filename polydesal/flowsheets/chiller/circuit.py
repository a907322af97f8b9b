"""The site's chilled, cooling or hot water, where it passes through a unit."""

from __future__ import annotations

from typing import Any

from pyomo.environ import value

from polydesal.flowsheets.core import require
from polydesal.properties.base import Term
from polydesal.unit_models.base import set_start
from polydesal.unit_models.passages import start_temperature

_PRESSURE = 3e5
"""Pa; enough to keep water liquid at 130 degC."""


class WaterCircuit:
    """States the temperature at both ends of a passage, so that its flow follows from the unit's duty."""

    def __init__(self, ends: tuple[Any, Any], before: Term, after: Term) -> None:
        self._ends, self._temperatures = ends, (before, after)
        ends[0].pressure.fix(_PRESSURE)
        for state, temperature in zip(ends, self._temperatures, strict=True):
            require(state, stated_temperature=state.temperature == temperature)

    def estimate(self, heat: Term) -> None:
        """Start both ends, with the flow that carries this heat."""
        for state, temperature in zip(self._ends, self._temperatures, strict=True):
            start_temperature(state, None, temperature, pressure=_PRESSURE)
        flow = abs(value(heat / (self._ends[1].enth_mass - self._ends[0].enth_mass)))
        for state in self._ends:
            set_start(state.flow_mass, flow)
