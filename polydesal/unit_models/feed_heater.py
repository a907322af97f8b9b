"""A heater that warms seawater with heat from outside the plant."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.unit_models.base import EnergyFlow, ProcessUnitData, set_start
from polydesal.unit_models.streams import package_option, start_state
from polydesal.unit_models.tube_bundle import warming_limits


@declare_process_block_class("FeedHeater")
class FeedHeaterData(ProcessUnitData):
    """Fix: the inlet, ``source_temperature``, and the outlet's temperature or ``heat_duty``."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("seawater_package", package_option())

    def build(self) -> None:
        super().build()
        time = self.flowsheet().time
        cold = self.add_inlet("inlet", self.config.seawater_package)
        warm = self.add_outlet("outlet", self.config.seawater_package)
        self.heat_duty = Var(time, initialize=1e5, units=u.W, doc="Heat supplied")
        self.source_temperature = Var(time, initialize=400.0, units=u.K, doc="Of the heat supplied")

        @self.Constraint(time, ["flow_mass", "salinity", "pressure"])
        def feed_passes(b: BlockData, t: float, name: str) -> Any:
            return warm[t].component(name) == cold[t].component(name)

        @self.Constraint(time)
        def energy_balance(b: BlockData, t: float) -> Any:
            return b.heat_duty[t] == cold[t].flow_mass * (warm[t].enth_mass - cold[t].enth_mass)

    def energy_flows(self, time: float) -> list[EnergyFlow]:
        return [EnergyFlow("heat", "heat", self.heat_duty[time], self.source_temperature[time])]

    def limits(self, time: float) -> list[Limit]:
        states = self.inlet_state[time], self.outlet_state[time]
        return warming_limits(self.source_temperature[time], *states, "change its outlet temperature")

    def estimate(self, time: float, temperature: float | None = None) -> None:
        """``temperature`` starts the outlet."""
        cold, warm = self.inlet_state[time], self.outlet_state[time]
        start_state(warm, cold, temperature=temperature or cold.temperature.value + 10)
        set_start(self.heat_duty[time], value(cold.flow_mass * (warm.enth_mass - cold.enth_mass)))


FeedHeater: Any  # made by the decorator
