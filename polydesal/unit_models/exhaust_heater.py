"""A one-pass heater with an engine's exhaust in its tubes, sized for a pressure drop."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import humid_air
from polydesal.properties.algebra import smooth_positive
from polydesal.properties.base import Term
from polydesal.unit_models.base import set_start
from polydesal.unit_models.heat_exchanger import HeatExchangerData
from polydesal.unit_models.passages import start_at_root

_BORE, _END_HEADS, _PRANDTL = 0.025, 1.5, 0.7
_OTHER_RESISTANCE = 1.5e-3
"""Of soot, wall, scale and the liquid, m2 K/W. Like the bore and the ends' velocity heads, an assumption."""


@declare_process_block_class("ExhaustHeater")
class ExhaustHeaterData(HeatExchangerData):
    """Faster gas needs less area and costs more pressure, by Colburn's analogy in smooth tubes.

    Fix: the inlets, the duty or one outlet's temperature, and ``pressure_drop`` or ``gas_flux``.
    """

    def build(self) -> None:
        super().build()
        time, hot, stack = self.flowsheet().time, self.hot_inlet_state, self.hot_outlet_state
        self.hot_pressure_loss.unfix()
        self.pressure_drop = Var(time, initialize=2e3, units=u.Pa, doc="Of the gas")
        self.gas_flux = Var(
            time, initialize=15.0, bounds=(0.01, None), units=u.kg / u.m**2 / u.s, doc="In a tube"
        )

        @self.Expression(time, doc="Fanning's, with the viscosity of air at the gas's mean temperature")
        def friction_factor(b: BlockData, t: float) -> Any:
            viscosity = humid_air.viscosity((hot[t].temperature + stack[t].temperature) / u.K / 2, 0.0)
            return 0.046 * (b.gas_flux[t] / (u.kg / u.m**2 / u.s) * _BORE / viscosity) ** -0.2

        @self.Expression(time, doc="Inside the tubes")
        def area(b: BlockData, t: float) -> Any:
            capacity = (hot[t].cp_mass + stack[t].cp_mass) / 2
            film = b.friction_factor[t] / 2 * b.gas_flux[t] * capacity / _PRANDTL ** (2 / 3)
            needed = smooth_positive(b.conductance(t), 1e-3 * u.W / u.K)
            return needed * (1 / film + _OTHER_RESISTANCE * u.m**2 * u.K / u.W)

        @self.Constraint(time)
        def gas_friction(b: BlockData, t: float) -> Any:
            return b.pressure_drop[t] == b._friction(t)

        @self.Constraint(time)
        def back_pressure(b: BlockData, t: float) -> Any:
            return b.hot_pressure_loss * hot[t].pressure == b.pressure_drop[t]

    def _friction(self, t: float) -> Term:
        hot, stack, flux = self.hot_inlet_state[t], self.hot_outlet_state[t], self.gas_flux[t]
        heads = self.friction_factor[t] * self.area[t] * flux / hot.flow_mass + _END_HEADS
        return heads * flux**2 / 4 * (1 / hot.dens_mass + 1 / stack.dens_mass)

    def limits(self, time: float) -> list[Limit]:
        (hot, stack), duty = self.ends("hot", time), self.heat_duty[time]
        most = hot.flow_mass * (hot.enth_mass - hot.enthalpy_at(self.cold_inlet_state[time].temperature))
        short = "the exhaust has too little heat; lower the liquid's flow or temperature"
        needless = "the liquid arrives hotter than it is to leave"
        wet = "the exhaust would condense, which is not modelled"
        return [
            Limit("heat duty", duty, 0.0, unit="kW", reason=needless, margin=1e3),
            Limit("heat duty", duty, None, most, unit="kW", reason=short, margin=1e3),
            Limit("stack temperature", stack.temperature, stack.temperature_dew, None, "range", "degC", wet),
        ]

    def estimate(self, time: float, duty: Term | None = None) -> None:
        drop = self.pressure_drop[time]
        set_start(self.hot_pressure_loss, drop.value / self.hot_inlet_state[time].pressure.value)
        super().estimate(time, duty)
        start_at_root(self.gas_flux[time], self._friction(time) ** 0.5 - drop.value**0.5)
        set_start(drop, value(self._friction(time)))


ExhaustHeater: Any  # made by the decorator
