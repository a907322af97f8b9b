"""A gas-fired boiler."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import Constraint, Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import gas
from polydesal.properties.base import Term
from polydesal.unit_models.base import ProcessUnitData, set_start
from polydesal.unit_models.passages import same_matter, start_at_root
from polydesal.unit_models.streams import add_parameter, package_option, start_state

_J_KG = u.J / u.kg


@declare_process_block_class("Boiler")
class BoilerData(ProcessUnitData):
    """Burns fuel in a set excess of air. What the water does not take leaves with the flue gas.

    Fix: the inlets but for their flows, the steam's state, and ``heat_duty`` or the water's flow. The gas
    side is written for each kilogram of fuel, so that it holds while the burner is off.
    """

    CONFIG = ProcessUnitData.CONFIG()
    for _fluid in ("air", "fuel", "flue", "water"):
        CONFIG.declare(f"{_fluid}_package", package_option())
    CONFIG.declare("efficiency", ConfigValue(default=0.9, description="On the lower heating value"))
    CONFIG.declare("air_ratio", ConfigValue(default=1.15, description="Oxygen supplied over oxygen needed"))

    def build(self) -> None:
        super().build()
        time, config = self.flowsheet().time, self.config
        air, fuel = (self.add_inlet(f"{name}_inlet", config[f"{name}_package"]) for name in ("air", "fuel"))
        flue = self.add_outlet("flue_outlet", config.flue_package)
        feed = self.add_inlet("water_inlet", config.water_package, phase="liquid")
        steam = self.add_outlet("water_outlet", config.water_package, phase="wet")
        self._given = {
            name: add_parameter(self, name, u.dimensionless, doc)
            for name, doc in (("efficiency", "On the lower heating value"), ("air_ratio", "Over that needed"))
        }
        self.heat_duty = Var(time, initialize=1e5, units=u.W, doc="That the water takes")
        self.water_balance = same_matter(feed, steam)
        laws = {
            "water_pressure": lambda t: steam[t].pressure == feed[t].pressure,
            "water_heating": lambda t: (
                self.heat_duty[t] == feed[t].flow_mass * (steam[t].enth_mass - feed[t].enth_mass)
            ),
            "firing": lambda t: self.heat_duty[t] == self._given["efficiency"] * self.heat_release(t),
            "air_supply": lambda t: air[t].flow_mass == self._air_per_fuel(t) * fuel[t].flow_mass,
            "gas_balance": lambda t: flue[t].flow_mass == air[t].flow_mass + fuel[t].flow_mass,
            "flue_pressure": lambda t: flue[t].pressure == air[t].pressure,
            "flue_energy": lambda t: self._surplus(t) == 0,
        }
        for name, law in laws.items():
            self.add_component(name, Constraint(time, rule=lambda _, t, law=law: law(t)))

        @self.Constraint(time, config.flue_package.config.species)
        def stoichiometry(b: BlockData, t: float, name: str) -> Any:
            return flue[t].mass_frac_comp[name] == b._product_share(t, name)

    def heat_release(self, time: float) -> Term:
        """The fuel's flow times its lower heating value, in W."""
        fuel = self.fuel_inlet_state[time]
        return fuel.flow_mass * gas.lower_heating_value(fuel.fractions()) * _J_KG

    def limits(self, time: float) -> list[Limit]:
        flue, reason = self.flue_outlet_state[time], "no boiler cools its gas so far; lower its efficiency"
        feed = self.water_inlet_state[time].temperature
        return [Limit("flue temperature", flue.temperature, feed, unit="degC", reason=reason)]

    def estimate(self, time: float) -> None:
        air, fuel, flue = self._gases(time)
        feed, steam = self.water_inlet_state[time], self.water_outlet_state[time]
        start_state(steam, pressure=feed.pressure)
        rise = value(steam.enth_mass - feed.enth_mass)
        set_start(self.heat_duty[time], rise * feed.flow_mass.value)
        for state in (feed, steam):
            set_start(state.flow_mass, self.heat_duty[time].value / rise)
        useful = self._given["efficiency"] * gas.lower_heating_value(fuel.fractions())
        set_start(fuel.flow_mass, value(self.heat_duty[time] / useful))
        set_start(air.flow_mass, value(self._air_per_fuel(time) * fuel.flow_mass))
        start_state(flue, flow_mass=air.flow_mass + fuel.flow_mass, pressure=air.pressure)
        for name, share in flue.mass_frac_comp.items():
            set_start(share, value(self._product_share(time, name)))
        start_at_root(flue.temperature, self._surplus(time))

    def _gases(self, time: float) -> tuple[Any, Any, Any]:
        return self.air_inlet_state[time], self.fuel_inlet_state[time], self.flue_outlet_state[time]

    def _air_per_fuel(self, time: float) -> Term:
        supplied, needed = (gas.burnt(state.fractions())["O2"] for state in self._gases(time)[:2])
        return -self._given["air_ratio"] * needed / supplied

    def _product_share(self, time: float, name: str) -> Term:
        of_air, of_fuel = (gas.burnt(state.fractions())[name] for state in self._gases(time)[:2])
        return (self._air_per_fuel(time) * of_air + of_fuel) / (self._air_per_fuel(time) + 1)

    def _surplus(self, time: float) -> Term:
        """The energy that is not accounted for, for each kilogram of fuel."""
        (air, fuel, flue), ratio = self._gases(time), self._air_per_fuel(time)
        taken = self._given["efficiency"] * gas.lower_heating_value(fuel.fractions()) * _J_KG
        return ratio * air.enth_mass + fuel.enth_mass - taken - (1 + ratio) * flue.enth_mass


Boiler: Any  # made by the decorator
