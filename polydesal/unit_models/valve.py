"""A throttle for any fluid, such as a steam let-down."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData

from polydesal.limits import Limit
from polydesal.properties.base import Term
from polydesal.unit_models.base import ProcessUnitData
from polydesal.unit_models.passages import same_matter, start_enthalpy
from polydesal.unit_models.streams import package_option


@declare_process_block_class("Valve")
class ValveData(ProcessUnitData):
    """At constant enthalpy. Fix: the inlet and the outlet's pressure."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("property_package", package_option())
    CONFIG.declare("inlet_options", ConfigValue(default={}, description="Passed to the inlet's state"))
    CONFIG.declare("outlet_options", ConfigValue(default={}, description="Passed to the outlet's state"))

    def build(self) -> None:
        super().build()
        config = self.config
        inlet = self.add_inlet("inlet", config.property_package, **config.inlet_options)
        outlet = self.add_outlet("outlet", config.property_package, **config.outlet_options)
        self.material_balance = same_matter(inlet, outlet)

        @self.Constraint(self.flowsheet().time)
        def energy_balance(b: BlockData, t: float) -> Any:
            return outlet[t].enth_mass == inlet[t].enth_mass

    def limits(self, time: float) -> list[Limit]:
        outlet, inlet = self.outlet_state[time].pressure, self.inlet_state[time].pressure
        return [Limit("outlet pressure", outlet, None, inlet, unit="kPa", reason="a valve cannot raise it")]

    def estimate(self, time: float, pressure: Term | None = None) -> None:
        inlet, outlet = self.inlet_state[time], self.outlet_state[time]
        start_enthalpy(outlet, inlet, inlet.enth_mass, inlet.pressure if pressure is None else pressure)


Valve: Any  # made by the decorator
