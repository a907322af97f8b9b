"""A water-cooled vapour-compression chiller."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.correlations import refrigeration
from polydesal.limits import Limit
from polydesal.properties.base import Term
from polydesal.unit_models.base import EnergyFlow, set_start
from polydesal.unit_models.heat_exchanger import TwoStreamData
from polydesal.unit_models.streams import add_parameter


@declare_process_block_class("ElectricChiller")
class ElectricChillerData(TwoStreamData):
    """A fixed share of Carnot's COP. ``hot`` is the water that is chilled, ``cold`` the cooling water.

    Fix: the inlets, and ``heat_duty`` (the cooling) or the chilled water's outlet.
    """

    CONFIG = TwoStreamData.CONFIG()
    CONFIG.declare("carnot_fraction", ConfigValue(default=refrigeration.CARNOT_FRACTION))
    CONFIG.declare("approach", ConfigValue(default=refrigeration.APPROACH))

    def add_duties(self) -> None:
        super().add_duties()
        time = self.flowsheet().time
        fraction = add_parameter(self, "carnot_fraction", u.dimensionless, "Of the refrigerant's ideal COP")
        approach = add_parameter(self, "approach", u.K, "Between each water stream and the refrigerant")
        self.power = Var(time, initialize=2e4, units=u.W, doc="Electric power")

        @self.Expression(time, doc="Cooling over power")
        def cop(b: BlockData, t: float) -> Any:
            waters = b.hot_outlet_state[t].temperature, b.cold_inlet_state[t].temperature
            return refrigeration.compression_cop(*waters, fraction, approach)

        @self.Expression(time, doc="From the chilled water to the cooling water")
        def lift(b: BlockData, t: float) -> Any:
            return b.cold_inlet_state[t].temperature - b.hot_outlet_state[t].temperature

        @self.Constraint(time)
        def power_demand(b: BlockData, t: float) -> Any:
            return b.power[t] == b.heat_duty[t] / b.cop[t]

    def heat_gain(self, side: str, time: float) -> Term:
        return super().heat_gain(side, time) + (self.power[time] if side == "cold" else 0)

    def energy_flows(self, time: float) -> list[EnergyFlow]:
        return [EnergyFlow("power", "power", self.power[time])]

    def limits(self, time: float) -> list[Limit]:
        reason = "the cooling water is colder than the chilled water, so no chiller is needed"
        return [Limit("lift", self.lift[time], 0.0, unit="K", reason=reason)]

    def estimate(self, time: float, duty: Term | None = None) -> None:
        super().estimate(time, duty)
        set_start(self.power[time], value(self.heat_duty[time] / self.cop[time]))
        super().estimate(time, self.heat_duty[time])


ElectricChiller: Any  # made by the decorator
