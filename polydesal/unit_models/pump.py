"""A pump for any liquid."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.unit_models.base import EnergyFlow, ProcessUnitData, set_start
from polydesal.unit_models.streams import add_parameter, package_option, start_state, state_variables


@declare_process_block_class("Pump")
class PumpData(ProcessUnitData):
    """All the power enters the liquid, as pressure or as heat. Fix: the inlet and the outlet's pressure."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("property_package", package_option())
    CONFIG.declare("state_options", ConfigValue(default={}, description="Passed to both state blocks"))
    CONFIG.declare("efficiency", ConfigValue(default=0.8, description="A number, or a variable of the plant"))

    def build(self) -> None:
        super().build()
        time, config = self.flowsheet().time, self.config
        inlet = self.add_inlet("inlet", config.property_package, **config.state_options)
        outlet = self.add_outlet("outlet", config.property_package, **config.state_options)
        efficiency = add_parameter(self, "efficiency", u.dimensionless, "Of pump and motor together")
        self.power = Var(time, initialize=1e3, units=u.W, doc="Electric power")
        thermal = ("temperature", "enth_mass", "pressure")
        kept = [key for key in state_variables(inlet[time.first()]) if key[0] not in thermal]

        @self.Expression(time, doc="Power for each kg/s")
        def specific_work(b: BlockData, t: float) -> Any:
            return (outlet[t].pressure - inlet[t].pressure) / (inlet[t].dens_mass * efficiency)

        @self.Constraint(time, range(len(kept)))
        def material_balance(b: BlockData, t: float, k: int) -> Any:
            return state_variables(outlet[t])[kept[k]] == state_variables(inlet[t])[kept[k]]

        @self.Constraint(time, doc="For each kilogram, so that it holds at zero flow")
        def energy_balance(b: BlockData, t: float) -> Any:
            return outlet[t].enth_mass == inlet[t].enth_mass + b.specific_work[t]

        @self.Constraint(time)
        def power_demand(b: BlockData, t: float) -> Any:
            return b.power[t] == inlet[t].flow_mass * b.specific_work[t]

    def energy_flows(self, time: float) -> list[EnergyFlow]:
        return [EnergyFlow("power", "power", self.power[time])]

    def limits(self, time: float) -> list[Limit]:
        outlet, inlet = self.outlet_state[time].pressure, self.inlet_state[time].pressure
        return [
            Limit("outlet pressure", outlet, inlet, unit="bar", reason="a pump cannot lower the pressure")
        ]

    def estimate(self, time: float, pressure: float | None = None) -> None:
        """``pressure`` starts the outlet, which otherwise keeps its own if that is above the inlet's."""
        inlet, outlet = self.inlet_state[time], self.outlet_state[time]
        start_state(outlet, inlet, pressure=pressure or max(value(outlet.pressure), value(inlet.pressure)))
        set_start(self.power[time], value(inlet.flow_mass * self.specific_work[time]))


Pump: Any  # made by the decorator
