"""One effect of a multi-effect distiller: brine boiling on tubes that hold vapour or hot water."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import Bool, ConfigValue, In
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.correlations.heat_transfer import evaporator_coefficient, passage_loss
from polydesal.limits import Limit
from polydesal.properties import seawater, water
from polydesal.properties.base import Term
from polydesal.unit_models import holdup
from polydesal.unit_models.base import EnergyFlow, set_start
from polydesal.unit_models.streams import add_parameter, start_state, total_flows
from polydesal.unit_models.tube_bundle import (
    LEAST_DIFFERENCE,
    TubeBundleData,
    approach_equation,
    estimate_transfer_units,
)

SATURATED_BRINE = 0.26
"""kg/kg at which sodium chloride crystallises."""


@declare_process_block_class("Effect")
class EffectData(TubeBundleData):
    """Fix: the inlets and ``area``. Heating vapour condenses fully, so its flow or its pressure is a result.

    Flashing and boiling share one balance. The vapour leaves at the brine's temperature, superheated by
    the boiling point elevation, and loses ``vapor_loss`` of saturation temperature on its way out.
    """

    CONFIG = TubeBundleData.CONFIG()
    CONFIG.declare(
        "inlets", ConfigValue(default=("feed_inlet",), domain=tuple, description="Of saline water")
    )
    CONFIG.declare(
        "heating_phase",
        ConfigValue(
            default="any", domain=In(["vapor", "wet", "any", "liquid"]), description="liquid: hot water"
        ),
    )
    CONFIG.declare(
        "forced_heating",
        ConfigValue(default=False, domain=Bool, description="If dynamic: the steam's flow is imposed"),
    )
    CONFIG.declare("non_equilibrium", ConfigValue(default=0.0, description="K of brine superheat"))
    CONFIG.declare("vapor_loss", ConfigValue(default=0.0, description="K lost in the demister and the line"))
    CONFIG.declare("passage_area", ConfigValue(description="m2 in which the vapour loses a velocity head"))
    CONFIG.declare("heat_loss", ConfigValue(default=0.0, description="Fraction of the duty"))
    CONFIG.declare(
        "inlet_salinity_bpe",
        ConfigValue(default=False, domain=Bool, description="A published shortcut that understates the BPE"),
    )

    def build(self) -> None:
        super().build()
        config, time = self.config, self.flowsheet().time
        self.add_inlet("heating_inlet", config.water_package, phase=config.heating_phase)
        self.add_outlet("heating_outlet", config.water_package, phase="liquid")
        for name in config.inlets:
            self.add_inlet(name, config.seawater_package)
        self.add_outlet("brine_outlet", config.seawater_package)
        self.add_outlet("vapor_outlet", config.water_package, phase="vapor")
        self._losses = {
            "non_equilibrium": add_parameter(self, "non_equilibrium", u.K, "Brine above its boiling point"),
            "vapor_loss": add_parameter(self, "vapor_loss", u.K, "Saturation temperature lost by the vapour"),
            "heat_loss": add_parameter(self, "heat_loss", u.dimensionless, "Share of the duty that is lost"),
        }
        if config.passage_area is not None:
            self._losses["passage_area"] = add_parameter(
                self, "passage_area", u.m**2, "On the vapour's way out"
            )
        self.temperature_sat = Var(
            time, initialize=330.0, bounds=(250, 500), units=u.K, doc="At the pressure of the shell"
        )
        if config.dynamic:
            holdup.add_pool(self)
        self._add_balances()
        self._add_equilibrium()
        self._add_tubes()

    def saline_inlets(self, time: float) -> list[Any]:
        """The states of the feed and brine that enter."""
        return [self.terminals[name].state[time] for name in self.config.inlets]

    def heating_temperature(self, time: float) -> Term:
        """Where the vapour condenses, or where the hot water leaves."""
        return self.heating_outlet_state[time].temperature

    def driving_difference(self, time: float) -> Term:
        """The least temperature difference across the tubes."""
        return self.heating_temperature(time) - self.brine_outlet_state[time].temperature

    def _add_balances(self) -> None:
        time, brine, vapor = self.flowsheet().time, self.brine_outlet_state, self.vapor_outlet_state

        @self.Constraint(time, ["water", "salt"])
        def material_balance(b: BlockData, t: float, name: str) -> Any:
            leaving = total_flows([brine[t], vapor[t]])[name]
            return total_flows(b.saline_inlets(t))[name] == leaving + b.accumulation(name, t)

        @self.Constraint(time)
        def energy_balance(b: BlockData, t: float) -> Any:
            entering = sum(inlet.enthalpy_flow() for inlet in b.saline_inlets(t))
            leaving = brine[t].enthalpy_flow() + vapor[t].enthalpy_flow()
            heat = (1 - self._losses["heat_loss"]) * b.heat_duty[t]
            return entering + heat == leaving + b.accumulation("energy", t)

    def _add_equilibrium(self) -> None:
        time, brine, vapor = self.flowsheet().time, self.brine_outlet_state, self.vapor_outlet_state

        @self.Expression(time)
        def boiling_point_elevation(b: BlockData, t: float) -> Any:
            salinity = brine[t].salinity
            if b.config.inlet_salinity_bpe:
                entering = total_flows(b.saline_inlets(t))
                salinity = entering["salt"] / (entering["salt"] + entering["water"])
            return seawater.boiling_point_elevation(brine[t].temperature / u.K, salinity) * u.K

        @self.Constraint(time)
        def boiling_point(b: BlockData, t: float) -> Any:
            superheat = b.boiling_point_elevation[t] + self._losses["non_equilibrium"]
            return brine[t].temperature == b.temperature_sat[t] + superheat

        @self.Constraint(time)
        def shell_pressure(b: BlockData, t: float) -> Any:
            return brine[t].pressure == water.saturation_pressure(b.temperature_sat[t] / u.K) * u.Pa

        @self.Constraint(time)
        def vapor_pressure(b: BlockData, t: float) -> Any:
            return vapor[t].temperature_sat == b.temperature_sat[t] - b._vapor_loss(t)

        @self.Constraint(time)
        def vapor_enthalpy(b: BlockData, t: float) -> Any:
            enthalpy = water.VAPOR.enthalpy(brine[t].temperature / u.K, brine[t].pressure / u.Pa)
            return vapor[t].enth_mass == enthalpy * (u.J / u.kg)

    def _vapor_loss(self, time: float) -> Term:
        loss = self._losses["vapor_loss"]
        if "passage_area" not in self._losses:
            return loss
        flux = self.vapor_outlet_state[time].flow_mass / self._losses["passage_area"] / (u.kg / u.m**2 / u.s)
        state = self.temperature_sat[time] / u.K, self.brine_outlet_state[time].pressure / u.Pa
        return loss + passage_loss(flux, *state) * u.K

    def _add_tubes(self) -> None:
        time, brine = self.flowsheet().time, self.brine_outlet_state
        hot, spent = self.heating_inlet_state, self.heating_outlet_state

        @self.Expression(time, doc="Overall heat-transfer coefficient")
        def coefficient(b: BlockData, t: float) -> Any:
            temperatures = b.heating_temperature(t) / u.K, brine[t].temperature / u.K
            return b.corrected(evaporator_coefficient(b.config.correlation, *temperatures))

        @self.Constraint(time)
        def tube_mass_balance(b: BlockData, t: float) -> Any:
            return spent[t].flow_mass == hot[t].flow_mass

        @self.Constraint(time)
        def tube_pressure(b: BlockData, t: float) -> Any:
            return spent[t].pressure == hot[t].pressure

        @self.Constraint(time)
        def tube_energy_balance(b: BlockData, t: float) -> Any:
            return b.heat_duty[t] == hot[t].flow_mass * (hot[t].enth_mass - spent[t].enth_mass)

        @self.Constraint(time)
        def heat_transfer(b: BlockData, t: float) -> Any:
            conductance = b.coefficient[t] * b.area
            if b.config.heating_phase == "liquid":
                return approach_equation(brine[t].temperature, hot[t], spent[t], conductance / b._hot_rate(t))
            if b.config.dynamic and not b.config.forced_heating:
                return b.heat_duty[t] == conductance * holdup.one_way(b.driving_difference(t))
            return b.heat_duty[t] == conductance * b.driving_difference(t)

        if self.config.heating_phase != "liquid":

            @self.Constraint(time, doc="The condensate leaves saturated")
            def full_condensation(b: BlockData, t: float) -> Any:
                return spent[t].temperature == hot[t].temperature_sat

    def _hot_rate(self, time: float) -> Term:
        """W/K of the hot water."""
        hot, spent = self.heating_inlet_state[time], self.heating_outlet_state[time]
        mean = (hot.temperature + spent.temperature) / (2 * u.K)
        return hot.flow_mass * water.LIQUID.specific_heat(mean, hot.pressure / u.Pa) * (u.J / u.kg / u.K)

    def energy_flows(self, time: float) -> list[EnergyFlow]:
        return [EnergyFlow("heat loss", "heat", -self._losses["heat_loss"] * self.heat_duty[time])]

    def limits(self, time: float) -> list[Limit]:
        brine = self.brine_outlet_state[time]
        dry = "the effect boils dry; lower the recovery or give it more feed"
        return [
            Limit("brine flow", brine.flow_mass, 0.0, unit="kg/s", reason=dry),
            Limit("brine salinity", brine.salinity, upper=SATURATED_BRINE, unit="g/kg", reason=dry),
            Limit(
                "vapour flow",
                self.vapor_outlet_state[time].flow_mass,
                0.0,
                unit="kg/s",
                reason="its heat cannot even bring its feed to the boil; raise the recovery, preheat the "
                "feed or use fewer effects",
            ),
            Limit(
                "driving temperature difference",
                self.driving_difference(time),
                0.0,
                unit="K",
                reason="the heating side is colder than the brine, as boiling point elevation and losses "
                "use up the temperature step; use fewer effects or a wider temperature span",
                margin=LEAST_DIFFERENCE,
            ),
        ]

    def estimate(
        self, time: float, temperature: float | None = None, vapor_flow: float | None = None
    ) -> None:
        """The brine's ``temperature`` and the ``vapor_flow`` come from a plant's short-cut sums, if any."""
        hot, spent = self.heating_inlet_state[time], self.heating_outlet_state[time]
        brine, vapor = self.brine_outlet_state[time], self.vapor_outlet_state[time]
        by_water = self.config.heating_phase == "liquid"
        source = value(hot.temperature if by_water else hot.temperature_sat)
        temperature = temperature or (value(brine.temperature) if brine.temperature.fixed else source - 4)
        entering = {name: value(flow) for name, flow in total_flows(self.saline_inlets(time)).items()}
        total = sum(entering.values())
        vapor_flow = min(0.3 * total if vapor_flow is None else vapor_flow, total - entering["salt"] / 0.3)
        salinity = entering["salt"] / (total - vapor_flow)
        start_state(brine, flow_mass=total - vapor_flow, salinity=salinity, temperature=temperature)

        saturation = temperature - value(self.boiling_point_elevation[time] + self._losses["non_equilibrium"])
        set_start(self.temperature_sat[time], saturation)
        set_start(vapor.flow_mass, vapor_flow)
        set_start(brine.pressure, water.saturation_pressure(saturation))
        start_state(
            vapor,
            enth_mass=water.VAPOR.enthalpy(temperature, value(brine.pressure)),
            pressure=water.saturation_pressure(saturation - value(self._vapor_loss(time))),
        )

        if by_water:
            gain = value(brine.enthalpy_flow() + vapor.enthalpy_flow())
            gain -= sum(value(inlet.enthalpy_flow()) for inlet in self.saline_inlets(time))
            enthalpy = value(hot.enth_mass - gain / (1 - self._losses["heat_loss"]) / hot.flow_mass)
        else:
            enthalpy = water.LIQUID.enthalpy(source, value(hot.pressure))
        start_state(spent, hot, enth_mass=enthalpy)
        duty = value(hot.flow_mass * (hot.enth_mass - spent.enth_mass))
        set_start(self.heat_duty[time], duty)
        if by_water:
            conductance = estimate_transfer_units(temperature, hot, spent) * value(self._hot_rate(time))
        else:
            conductance = duty / (value(self.driving_difference(time)) or 1e-3)
        set_start(self.area, conductance / value(self.coefficient[time]))


Effect: Any  # made by the decorator
