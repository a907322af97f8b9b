"""A dehumidifier known by its effectiveness or its approach, and what it shares with the finned coil."""

from __future__ import annotations

from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import humid_air, seawater, water
from polydesal.properties.algebra import smooth_positive
from polydesal.properties.base import Number
from polydesal.unit_models.air_contact import J_KG, AirPassageData
from polydesal.unit_models.base import set_start
from polydesal.unit_models.heat_exchanger import needed_conductance, no_cross_limits
from polydesal.unit_models.passages import same_matter, start_temperature
from polydesal.unit_models.streams import package_option, start_state

TOO_DRY = "the air is too dry to condense on this coolant; raise the spray's temperature or flow"


class DehumidifierBaseData(AirPassageData):
    """Seawater cools the air in counterflow. The condensate, with all the mist, is the product."""

    CONFIG = AirPassageData.CONFIG()
    CONFIG.declare("water_package", package_option())

    def build(self) -> None:
        super().build()
        time, air, dried = self.flowsheet().time, self.air_inlet_state, self.air_outlet_state
        cold = self.add_inlet("coolant_inlet", self.config.seawater_package)
        warm = self.add_outlet("coolant_outlet", self.config.seawater_package)
        product = self.add_outlet("product_outlet", self.config.water_package, phase="liquid")
        self.coolant_balance = same_matter(cold, warm)
        self.coolant_pressure_drop = Var(time, initialize=3e4, units=u.Pa, doc="In the tubes")

        @self.Expression(time, doc="Heat that the coolant takes up")
        def heat_duty(b: BlockData, t: float) -> Any:
            return cold[t].flow_mass * (warm[t].enth_mass - cold[t].enth_mass)

        @self.Constraint(time)
        def water_balance(b: BlockData, t: float) -> Any:
            return product[t].flow_mass == air[t].flow_dry_air * (air[t].humidity - dried[t].humidity)

        @self.Constraint(time)
        def energy_balance(b: BlockData, t: float) -> Any:
            leaving = dried[t].enthalpy_flow() + product[t].enthalpy_flow()
            return air[t].enthalpy_flow() == leaving + b.heat_duty[t]

        @self.Constraint(time)
        def coolant_pressure(b: BlockData, t: float) -> Any:
            return warm[t].pressure == cold[t].pressure - b.coolant_pressure_drop[t]

        @self.Constraint(time)
        def drain_pressure(b: BlockData, t: float) -> Any:
            return product[t].pressure == dried[t].pressure

    def limits(self, time: float) -> list[Limit]:
        least = 1e-5 * self.air_inlet_state[time].flow_dry_air
        return [
            Limit("condensate", self.product_outlet_state[time].flow_mass, least, unit="kg/s", reason=TOO_DRY)
        ]

    def start_liquids(self, time: float, coolant_temperature: float, product_temperature: float) -> None:
        """Start the other outlets, once the air's has been."""
        air, dried, cold = (
            self.air_inlet_state[time],
            self.air_outlet_state[time],
            self.coolant_inlet_state[time],
        )
        pressure = cold.pressure - self.coolant_pressure_drop[time]
        start_state(self.coolant_outlet_state[time], cold, temperature=coolant_temperature, pressure=pressure)
        flow = air.flow_dry_air * smooth_positive(air.humidity - dried.humidity, 1e-4)
        product = self.product_outlet_state[time]
        start_temperature(product, None, product_temperature, flow_mass=flow, pressure=dried.pressure)


@declare_process_block_class("Dehumidifier")
class DehumidifierData(DehumidifierBaseData):
    """The air leaves saturated, and the condensate half way between that and the inlet's dew point.

    Fix: both inlets, both pressure drops, ``coefficient``, and ``effectiveness`` or ``approach``.
    """

    def build(self) -> None:
        super().build()
        time, air, dried = self.flowsheet().time, self.air_inlet_state, self.air_outlet_state
        cold = self.coolant_inlet_state
        self.effectiveness = Var(
            time, initialize=0.9, doc="Heat duty over the most that either stream allows"
        )
        self.approach = Var(time, initialize=5.0, units=u.K, doc="Leaving air above entering coolant")
        self.coefficient = Var(
            initialize=60.0, units=u.W / u.m**2 / u.K, doc="On the air's side; for the area"
        )

        self.dew_point = Var(time, initialize=330.0, bounds=(250, 500), units=u.K, doc="Of the entering air")

        @self.Constraint(time)
        def condensation_begins(b: BlockData, t: float) -> Any:
            return b.dew_point[t] == air[t].temperature_dew

        @self.Constraint(time)
        def saturated_outlet(b: BlockData, t: float) -> Any:
            temperature, humidity, pressure, _ = dried[t].arguments()
            return humidity == humid_air.saturation_humidity(temperature, pressure)

        @self.Constraint(time)
        def product_temperature(b: BlockData, t: float) -> Any:
            return 2 * b.product_outlet_state[t].temperature == b.dew_point[t] + dried[t].temperature

        @self.Constraint(time)
        def cold_end(b: BlockData, t: float) -> Any:
            return dried[t].temperature == cold[t].temperature + b.approach[t]

        @self.Constraint(time)
        def heat_transfer(b: BlockData, t: float) -> Any:
            return b.heat_duty[t] == b.effectiveness[t] * b._greatest_duty(t)

        @self.Expression(time, doc="On the air's side, by the log mean from the dew point down")
        def area(b: BlockData, t: float) -> Any:
            hot_end = b.dew_point[t] - cold[t].temperature - b._rise_at_dew_point(t)
            return needed_conductance(b.heat_duty[t], hot_end, b.approach[t]) / b.coefficient

    def _superheat(self, t: float) -> Number:
        """W that the air gives up before its dew point."""
        air = self.air_inlet_state[t]
        temperature, _, _, vapor = air.arguments()
        above = temperature - self.dew_point[t] / u.K
        return air.flow_dry_air * humid_air.humid_heat(temperature, vapor) * above * J_KG

    def _rise_at_dew_point(self, t: float) -> Number:
        cold = self.coolant_inlet_state[t]
        return (self.heat_duty[t] - self._superheat(t)) / (cold.flow_mass * cold.cp_mass)

    def _greatest_duty(self, t: float) -> Number:
        """The less of cooling the air to the coolant, and of warming the coolant to the air's dew point."""
        air, cold = self.air_inlet_state[t], self.coolant_inlet_state[t]
        lowest, dew, pressure = cold.temperature / u.K, self.dew_point[t] / u.K, air.pressure / u.Pa
        of_air = air.flow_dry_air * (
            air.enth_dry_air - _left_over(air.humidity, dew, lowest, pressure) * J_KG
        )
        warmest = seawater.enthalpy(dew, cold.salinity, cold.pressure / u.Pa) * J_KG
        of_coolant = cold.flow_mass * (warmest - cold.enth_mass) + self._superheat(t)
        return of_air - smooth_positive(of_air - of_coolant, 2e-3 * of_coolant)

    def limits(self, time: float) -> list[Limit]:
        reason = (
            "the coolant cannot take up this heat; raise its flow or the approach, or lower the effectiveness"
        )
        air, warm = self.air_inlet_state[time], self.coolant_outlet_state[time]
        return [
            *super().limits(time),
            Limit("effectiveness", self.effectiveness[time], None, 1.0, reason=reason),
            *no_cross_limits(air.temperature - warm.temperature, self.approach[time], reason),
        ]

    def estimate(self, time: float) -> None:
        air, cold, approach = self.air_inlet_state[time], self.coolant_inlet_state[time], self.approach[time]
        pressure, lowest = value(air.pressure - self.pressure_drop[time]), cold.temperature.value
        set_start(self.dew_point[time], value(air.temperature_dew))
        dew, greatest = self.dew_point[time].value, value(self._greatest_duty(time))
        leaving = np.linspace(lowest, max(dew, lowest + 0.1), 200)
        left = _left_over(air.humidity.value, dew, leaving, pressure)
        duties = air.flow_dry_air.value * (value(air.enth_dry_air) - left)
        wanted = self.effectiveness[time].value * greatest
        set_start(approach, np.interp(-wanted, -duties, leaving) - lowest)
        temperature = lowest + approach.value
        duty = np.interp(temperature, leaving, duties)
        set_start(self.effectiveness[time], duty / greatest)
        humidity = humid_air.saturation_humidity(temperature, pressure)
        start_state(
            self.air_outlet_state[time], air, temperature=temperature, humidity=humidity, pressure=pressure
        )
        warmed = lowest + min(duty, greatest) / value(cold.flow_mass * cold.cp_mass)
        self.start_liquids(time, warmed, (dew + temperature) / 2)


def _left_over(humidity: Number, dew_point: Number, temperature: Number, pressure: Number) -> Number:
    """J/kg of dry air in the air and its condensate, once the air is saturated at this temperature."""
    vapor = humid_air.saturation_humidity(temperature, pressure)
    drained = (humidity - vapor) * water.LIQUID.enthalpy((temperature + dew_point) / 2, pressure)
    return humid_air.enthalpy(temperature, vapor, pressure, vapor) + drained


Dehumidifier: Any  # made by the decorator
