"""Fired units whose flows are free variables, which a relaxation ties to their curves and their size."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from pyomo.environ import Var

from polydesal.properties.base import Number
from polydesal.unit_models.supply.base import RESERVE, At, column, set_values
from polydesal.unit_models.supply.fired import FiredUnitsData


@declare_process_block_class("FiredFlows")
class FiredFlowsData(FiredUnitsData):
    """It has a variable for each of its curves, and only the rows that count its starts and stops."""

    def build(self) -> None:
        super().build()
        names = [*self.curves.shape(1.0), *[RESERVE] * self.config.reserve]
        self.amounts = {name: Var(self.time, initialize=0.0) for name in names}
        """The kW of all the units together, by the name of the curve; and any reserve."""
        for name, variable in self.amounts.items():
            self.add_component(f"{name}_kw", variable)
            self.typical[f"{name}_kw"] = self.config.scale

    def flows(self, at: At) -> dict[str, Number]:
        return {self.carrier if name == "output" else name: at(flow) for name, flow in self.amounts.items()}

    def add_equations(self) -> None:
        if self.switches and not self.idle:
            self._add_switching()
        else:
            self.starts.fix(0)

    def follow(self, schedule: Mapping[str, np.ndarray]) -> None:
        set_values(self.on, schedule.get(self.on_column, 0.0))
        for name, flow in self.amounts.items():
            named = column(self.local_name, self.carrier if name == "output" else name)
            set_values(flow, schedule.get(named, 0.0))


FiredFlows: Any  # made by the decorator
