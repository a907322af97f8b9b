"""A flash box: distillate falls to an effect's pressure, and what flashes joins that effect's vapour."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.properties import water
from polydesal.unit_models.base import ProcessUnitData, set_start
from polydesal.unit_models.streams import package_option, start_state


@declare_process_block_class("FlashBox")
class FlashBoxData(ProcessUnitData):
    """Adiabatic and at equilibrium, at the pressure of ``vapor_inlet``. Fix: the inlets."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("water_package", package_option())
    CONFIG.declare(
        "inlets", ConfigValue(default=("condensate_inlet",), domain=tuple, description="Of liquid")
    )

    def build(self) -> None:
        super().build()
        package, time = self.config.water_package, self.flowsheet().time
        liquids = [self.add_inlet(name, package, phase="liquid") for name in self.config.inlets]
        vapor = self.add_inlet("vapor_inlet", package, phase="vapor")
        mixed = self.add_outlet("vapor_outlet", package, phase="vapor")
        pool = self.add_outlet("distillate_outlet", package, phase="liquid")
        self.flashed = Var(
            time, initialize=0.01, units=u.kg / u.s, doc="Vapour that the distillate gives off"
        )

        @self.Constraint(time)
        def liquid_mass_balance(b: BlockData, t: float) -> Any:
            return sum(liquid[t].flow_mass for liquid in liquids) == pool[t].flow_mass + b.flashed[t]

        @self.Constraint(time)
        def liquid_energy_balance(b: BlockData, t: float) -> Any:
            leaving = pool[t].enthalpy_flow() + b.flashed[t] * vapor[t].enth_mass_sat_vap
            return sum(liquid[t].enthalpy_flow() for liquid in liquids) == leaving

        @self.Constraint(time)
        def vapor_mass_balance(b: BlockData, t: float) -> Any:
            return mixed[t].flow_mass == vapor[t].flow_mass + b.flashed[t]

        @self.Constraint(time)
        def vapor_energy_balance(b: BlockData, t: float) -> Any:
            return (
                mixed[t].enthalpy_flow()
                == vapor[t].enthalpy_flow() + b.flashed[t] * vapor[t].enth_mass_sat_vap
            )

        @self.Constraint(time, ["vapor_outlet", "distillate_outlet"])
        def one_pressure(b: BlockData, t: float, name: str) -> Any:
            return b.terminals[name].state[t].pressure == vapor[t].pressure

        @self.Constraint(time)
        def equilibrium(b: BlockData, t: float) -> Any:
            return pool[t].temperature == vapor[t].temperature_sat

    def estimate(self, time: float) -> None:
        liquids = [self.terminals[name].state[time] for name in self.config.inlets]
        vapor = self.vapor_inlet_state[time]
        saturated = water.LIQUID.enthalpy(vapor.temperature_sat.value, vapor.pressure.value)
        surplus = sum(liquid.flow_mass.value * (liquid.enth_mass.value - saturated) for liquid in liquids)
        flashed = surplus / (value(vapor.enth_mass_sat_vap) - saturated)
        set_start(self.flashed[time], flashed)
        left = sum(liquid.flow_mass.value for liquid in liquids) - flashed
        start_state(self.distillate_outlet_state[time], vapor, flow_mass=left, enth_mass=saturated)
        start_state(self.vapor_outlet_state[time], vapor, flow_mass=vapor.flow_mass.value + flashed)


FlashBox: Any  # made by the decorator
