"""A combustor that burns a gaseous fuel completely."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import units as u
from pyomo.environ import value

from polydesal.limits import Limit
from polydesal.properties import gas
from polydesal.properties.base import Term
from polydesal.unit_models.base import EnergyFlow, ProcessUnitData, set_start
from polydesal.unit_models.passages import start_at_root
from polydesal.unit_models.streams import add_parameter, package_option, start_state


@declare_process_block_class("Combustor")
class CombustorData(ProcessUnitData):
    """No dissociation. Fix: the air, the fuel's state, and the fuel's flow or the outlet's temperature."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("air_package", package_option("Of the air"))
    CONFIG.declare("fuel_package", package_option("Of the fuel"))
    CONFIG.declare("flue_package", package_option("Of the products, which it must all have"))
    CONFIG.declare("heat_loss", ConfigValue(default=0.02, description="Share of the lower heating value"))
    CONFIG.declare("pressure_loss", ConfigValue(default=0.05, description="Share of the air's pressure"))

    def build(self) -> None:
        super().build()
        time, config = self.flowsheet().time, self.config
        air = self.add_inlet("air_inlet", config.air_package)
        fuel = self.add_inlet("fuel_inlet", config.fuel_package)
        outlet = self.add_outlet("outlet", config.flue_package)
        self._kept_heat = 1 - add_parameter(self, "heat_loss", u.dimensionless, "Share of the heating value")
        self._kept_pressure = 1 - add_parameter(self, "pressure_loss", u.dimensionless, "Share of the air's")

        @self.Expression(time, doc="Fuel flow times its lower heating value")
        def heat_release(b: BlockData, t: float) -> Any:
            return fuel[t].flow_mass * gas.lower_heating_value(fuel[t].fractions()) * (u.J / u.kg)

        @self.Expression(time, config.flue_package.config.species, doc="Flow of each product")
        def product_flow(b: BlockData, t: float, name: str) -> Any:
            return gas.burnt(air[t].species_flows())[name] + gas.burnt(fuel[t].species_flows())[name]

        @self.Expression(time, doc="Oxygen supplied over oxygen needed")
        def air_ratio(b: BlockData, t: float) -> Any:
            return -gas.burnt(air[t].species_flows())["O2"] / gas.burnt(fuel[t].species_flows())["O2"]

        @self.Constraint(time)
        def mass_balance(b: BlockData, t: float) -> Any:
            return outlet[t].flow_mass == air[t].flow_mass + fuel[t].flow_mass

        @self.Constraint(time, config.flue_package.config.species)
        def stoichiometry(b: BlockData, t: float, name: str) -> Any:
            return outlet[t].species_flows()[name] == b.product_flow[t, name]

        @self.Constraint(time)
        def energy_balance(b: BlockData, t: float) -> Any:
            return b._surplus(t) == 0

        @self.Constraint(time)
        def outlet_pressure(b: BlockData, t: float) -> Any:
            return outlet[t].pressure == b._kept_pressure * air[t].pressure

    def energy_flows(self, time: float) -> list[EnergyFlow]:
        return [EnergyFlow("loss", "heat", (self._kept_heat - 1) * self.heat_release[time])]

    def limits(self, time: float) -> list[Limit]:
        air, fuel, outlet = self._states(time)
        cold = "the combustor cannot cool the air; raise the turbine's inlet temperature"
        rich = "the air has too little oxygen for the fuel that this temperature needs"
        weak = "the fuel needs a booster, whose power is not counted"
        return [
            Limit("outlet temperature", outlet.temperature, air.temperature, unit="degC", reason=cold),
            Limit("oxygen left", outlet.mass_frac_comp["O2"], 0.0, unit="%", reason=rich),
            Limit("fuel pressure", fuel.pressure, outlet.pressure, None, "range", "bar", weak),
        ]

    def estimate(self, time: float, temperature: Term | None = None) -> None:
        """``temperature`` starts the outlet's, from which the fuel flow follows unless it is fixed."""
        air, fuel, outlet = self._states(time)
        if not fuel.flow_mass.fixed:
            set_start(outlet.temperature, value(outlet.temperature if temperature is None else temperature))
            surplus = []
            for share in (0.0, 0.01):  # the balance is linear in the fuel flow
                set_start(fuel.flow_mass, share * air.flow_mass.value)
                self._start_products(time)
                surplus.append(value(self._surplus(time)))
            set_start(fuel.flow_mass, fuel.flow_mass.value * surplus[0] / (surplus[0] - surplus[1]))
        self._start_products(time)
        start_at_root(outlet.temperature, self._surplus(time))

    def _states(self, time: float) -> tuple[Any, Any, Any]:
        return self.air_inlet_state[time], self.fuel_inlet_state[time], self.outlet_state[time]

    def _surplus(self, time: float) -> Term:
        air, fuel, outlet = self._states(time)
        lost = (1 - self._kept_heat) * self.heat_release[time]
        return air.enthalpy_flow() + fuel.enthalpy_flow() - lost - outlet.enthalpy_flow()

    def _start_products(self, time: float) -> None:
        air, fuel, outlet = self._states(time)
        flow = value(air.flow_mass + fuel.flow_mass)
        start_state(outlet, flow_mass=flow, pressure=self._kept_pressure * air.pressure)
        for name, share in outlet.fractions().items():
            set_start(share, value(self.product_flow[time, name]) / flow)


Combustor: Any  # made by the decorator
