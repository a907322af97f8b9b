"""A gas engine on its vendor's heat balance, corrected for load and back pressure."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.correlations.engine import OttoCycle, fuel_share
from polydesal.limits import Limit
from polydesal.properties import gas
from polydesal.properties.base import Term
from polydesal.unit_models.base import EnergyFlow, ProcessUnitData, set_start
from polydesal.unit_models.passages import same_matter
from polydesal.unit_models.streams import package_option


@declare_process_block_class("GasEngine")
class GasEngineData(ProcessUnitData):
    """The vendor's point has the exhaust at the air's pressure. Jacket heat that is not drawn off is lost.

    Fix: the ``rated_`` variables, ``load``, ``idle_fuel``, ``compression_ratio``, ``boost_pressure``; air and
    fuel but for their flows; the exhaust's temperature and pressure; and, with a ``water_package``, the
    jacket's inlet and its outlet's temperature.
    """

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("air_package", package_option("Of the air"))
    CONFIG.declare("fuel_package", package_option("Of the fuel"))
    CONFIG.declare("flue_package", package_option("Of the exhaust"))
    CONFIG.declare("water_package", ConfigValue(description="Of the jacket water, if its heat is used"))

    def build(self) -> None:
        super().build()
        config = self.config
        self.add_inlet("air_inlet", config.air_package)
        self.add_inlet("fuel_inlet", config.fuel_package)
        self.add_outlet("exhaust_outlet", config.flue_package)
        for name in ("power", "fuel", "jacket_heat"):
            self.add_component(
                f"rated_{name}", Var(initialize=1e6, units=u.W, doc="The vendor's, at full load")
            )
        self.rated_exhaust_flow = Var(initialize=1.0, units=u.kg / u.s, doc="The vendor's, at full load")
        self.load = Var(
            self.flowsheet().time, initialize=1.0, doc="Share of the rated power, before derating"
        )
        self.idle_fuel = Var(initialize=0.1, doc="Share of the rated fuel that is burnt at no load")
        self.compression_ratio = Var(initialize=OttoCycle.compression_ratio)
        self.boost_pressure = Var(initialize=OttoCycle.boost_pressure, units=u.Pa, doc="At full load")
        self._add_heat_balance()
        self._add_combustion()
        if config.water_package is not None:
            self._add_jacket()

    def _add_heat_balance(self) -> None:
        time = self.flowsheet().time

        def against_vendor(t: float, figure: Any) -> Term:
            """A figure of the Otto cycle at the back pressure, over the same without."""
            boost = fuel_share(self.load[t], self.idle_fuel) * self.boost_pressure / u.Pa
            cycle = OttoCycle(self.compression_ratio, boost)
            actual, free = (
                state[t].pressure / u.Pa for state in (self.exhaust_outlet_state, self.air_inlet_state)
            )
            return figure(cycle, actual) / figure(cycle, free)

        @self.Expression(time, doc="Fuel, exhaust and jacket heat over their rated values")
        def firing(b: BlockData, t: float) -> Any:
            return fuel_share(b.load[t], b.idle_fuel) * against_vendor(t, OttoCycle.fresh_fraction)

        @self.Expression(time, doc="Electric output")
        def power(b: BlockData, t: float) -> Any:
            return b.load[t] * b.rated_power * against_vendor(t, OttoCycle.mean_effective_pressure)

        @self.Expression(time, doc="Power lost to back pressure")
        def derating(b: BlockData, t: float) -> Any:
            return b.load[t] * b.rated_power - b.power[t]

        @self.Expression(time, doc="All that the cooling water takes up")
        def jacket_heat(b: BlockData, t: float) -> Any:
            return b.firing[t] * b.rated_jacket_heat

    def _add_combustion(self) -> None:
        time, air, fuel = self.flowsheet().time, self.air_inlet_state, self.fuel_inlet_state
        exhaust = self.exhaust_outlet_state

        @self.Constraint(time)
        def fuel_demand(b: BlockData, t: float) -> Any:
            heating_value = gas.lower_heating_value(fuel[t].fractions()) * (u.J / u.kg)
            return fuel[t].flow_mass == b.firing[t] * b.rated_fuel / heating_value

        @self.Constraint(time)
        def exhaust_flow(b: BlockData, t: float) -> Any:
            return exhaust[t].flow_mass == b.firing[t] * b.rated_exhaust_flow

        @self.Constraint(time)
        def mass_balance(b: BlockData, t: float) -> Any:
            return air[t].flow_mass == exhaust[t].flow_mass - fuel[t].flow_mass

        @self.Constraint(time, gas.FLUE_GAS)
        def stoichiometry(b: BlockData, t: float, name: str) -> Any:
            products = sum(gas.burnt(state[t].species_flows())[name] for state in (air, fuel))
            return exhaust[t].mass_frac_comp[name] == products / exhaust[t].flow_mass

    def _add_jacket(self) -> None:
        cold = self.add_inlet("jacket_inlet", self.config.water_package, phase="liquid")
        hot = self.add_outlet("jacket_outlet", self.config.water_package, phase="liquid")
        self.jacket_balance = same_matter(cold, hot)

        @self.Constraint(self.flowsheet().time)
        def jacket_pressure(b: BlockData, t: float) -> Any:
            return hot[t].pressure == cold[t].pressure

    def _released(self, time: float) -> Term:
        """What the fuel leaves in the engine, after the power and the exhaust."""
        entering = self.air_inlet_state[time].enthalpy_flow() + self.fuel_inlet_state[time].enthalpy_flow()
        return entering - self.exhaust_outlet_state[time].enthalpy_flow() - self.power[time]

    def _drawn(self, time: float) -> Term:
        if self.config.water_package is None:
            return 0 * u.W
        return self.jacket_outlet_state[time].enthalpy_flow() - self.jacket_inlet_state[time].enthalpy_flow()

    def energy_flows(self, time: float) -> list[EnergyFlow]:
        return [
            EnergyFlow("power", "power", -self.power[time]),
            EnergyFlow("loss", "heat", self._drawn(time) - self._released(time)),
        ]

    def limits(self, time: float) -> list[Limit]:
        oxygen, jacket = self.exhaust_outlet_state[time].mass_frac_comp["O2"], self.jacket_heat[time]
        rich = "the exhaust flow is too small for the fuel"
        surplus = "power, exhaust and jacket heat come to more than the fuel"
        limits = [
            Limit("oxygen left", oxygen, -0.005, unit="%", reason=rich),  # a stoichiometric engine's rounding
            Limit("loss to the surroundings", self._released(time) - jacket, 0.0, unit="kW", reason=surplus),
        ]
        if self.config.water_package is not None:
            short = "the engine has too little heat for this plant; lower the spray's flow or temperature"
            limits.append(
                Limit("jacket heat drawn", self._drawn(time), None, jacket, unit="kW", reason=short)
            )
        return limits

    def estimate(self, time: float) -> None:
        air, fuel, exhaust = self.air_inlet_state, self.fuel_inlet_state, self.exhaust_outlet_state
        flows = (fuel, self.fuel_demand), (exhaust, self.exhaust_flow), (air, self.mass_balance)
        for state, equation in flows:
            set_start(state[time].flow_mass, value(equation[time].expr.args[1]))
        for name, share in exhaust[time].fractions().items():
            set_start(share, value(self.stoichiometry[time, name].expr.args[1]))
        if self.config.water_package is not None:
            cold, hot = self.jacket_inlet_state[time], self.jacket_outlet_state[time]
            set_start(hot.flow_mass, cold.flow_mass.value)
            set_start(hot.pressure, cold.pressure.value)
            cold.estimate()
            hot.estimate()


GasEngine: Any  # made by the decorator
